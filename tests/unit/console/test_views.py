"""What the console's views make of the journal."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest

from sluss_core.bids import Bid, Product
from sluss_core.intervals import HOUR, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import BidsProgressed, Milestone, Step, Traded
from sluss_core.messages.dso import AlarmEnded, AlarmRaised, NeedsAssessed
from sluss_core.messages.register import Light, Resource, ResourcesQualified, ResourceStatus
from sluss_core.power import MW, Direction
from sluss_core.trades import Purpose, Trade
from sluss_gateway.console.views import bids, register
from sluss_gateway.console.views.alarms import standing_alarms
from sluss_gateway.console.views.mail import Mail, Topic
from sluss_gateway.console.views.paging import PAGE_ROWS
from sluss_gateway.intake import own_envelope
from sluss_gateway.journal import Journal
from sluss_gateway.service import service
from sluss_runtime.context import Context
from sluss_runtime.envelope import JOURNAL_PARTITION
from sluss_runtime.state import Draft, State
from tests.harness import SE3, NoRows, small_market, utc
from tests.unit.console.test_charts import period

MARKET, START = small_market(), utc("2027-01-14T07:00")


class CountedRows(Draft):
    read = 0

    def scan(self, *arguments):
        rows = super().scan(*arguments)
        self.read += len(rows)
        return rows


@pytest.fixture
def store():
    return CountedRows(NoRows())


def tell(store, message, party, **changes):
    sent = own_envelope(message, JOURNAL_PARTITION, START, str(len(Journal(State(store)))))
    sent = replace(sent, sender=Inbox.DSO_MARKET, audience=(party,), **changes)
    ctx = Context(MARKET, store, sent, START)
    service.record(ctx)
    store.absorb(ctx.state.draft)


def offer(mrid, provider="alfa", hour=0):
    bid = Bid(
        mrid=mrid,
        provider=provider,
        group="heat",
        product=Product.DAY_AHEAD,
        direction=Direction.UP,
        interval=Interval.of(START + hour * HOUR, HOUR),
        power_w=MW,
        minimum_w=MW,
        price=Decimal("80.10"),
        currency="SEK",
        zone=SE3,
        submitted=START,
    )
    return Step(key=bid.key, milestone=Milestone.OFFERED, power_w=MW, bid=bid)


def progress(store, *steps, provider="alfa"):
    tell(store, BidsProgressed(provider=provider, steps=steps), provider)


def status(name, light=Light.GREEN):
    resource = Resource(
        id=name,
        metering_point=f"meter-{name}",
        up_w=1000,
        down_w=0,
        full_activation_time=timedelta(minutes=5),
        consent=True,
    )
    return ResourceStatus(resource=resource, revision=1, light=light, safe_up_w=0, safe_down_w=0)


def qualify(store, statuses, removed=(), provider="alfa"):
    news = ResourcesQualified(
        area="uppland", provider=provider, resources=statuses, removed=removed
    )
    tell(store, news, provider)


def every_page(fetch):
    listing = fetch("")
    rows = list(listing.rows)
    while listing.next:
        listing = fetch(listing.next)
        rows += listing.rows
    return rows


@pytest.mark.parametrize("count", [0, PAGE_ROWS, PAGE_ROWS + 1, 2 * PAGE_ROWS + 7])
def test_pages_hold_each_bid_once_in_either_direction(store, count):
    names = [f"bid-{number:03}" for number in range(count)]
    for part in (0, 1):  # thirty bids to a start, which two entries share
        progress(store, *[offer(n, hour=at // 30) for at, n in enumerate(names)][part::2])
    progress(store, offer("theirs", "alfa-2"), provider="alfa-2")
    day = MARKET.calendar.day(date(2027, 1, 14))

    for within, expected in ((day, names), (None, names[::-1])):
        found = every_page(lambda cursor, w=within: bids.journeys(State(store), "alfa", w, cursor))
        assert [journey.bid.mrid for journey in found] == expected


def test_a_day_ends_at_local_midnight(store):
    progress(store, offer("last", hour=15), offer("next", hour=16))
    day = MARKET.calendar.day(date(2027, 1, 14))
    assert [j.bid.mrid for j in bids.journeys(State(store), "alfa", day, "").rows] == ["last"]


def test_a_journey_keeps_its_own_steps_in_order(store):
    first, lookalike = offer("a"), offer("a|b")
    progress(store, first, lookalike, Step(key=first.key, milestone=Milestone.QUALIFIED))
    progress(store, Step(key=first.key, milestone=Milestone.BOUGHT, power_w=MW))

    journey = bids.journey(State(store), first.key)
    assert [dated.step.milestone for dated in journey.steps] == ["offered", "qualified", "bought"]
    assert journey.bid == first.bid


def test_an_order_that_falls_through_no_longer_counts_as_bought(store):
    offered = offer("a")
    progress(store, offered, Step(key=offered.key, milestone=Milestone.BOUGHT, power_w=MW))
    trade = Trade(
        id="t",
        order="o",
        area="uppland",
        buyer="local",
        purpose=Purpose.SUBSCRIPTION,
        bid=offered.bid,
        group_revision=1,
        interval=offered.bid.interval,
        power_w=MW,
        price=offered.bid.price,
        at=START,
    )
    for power_w in (MW, 0):
        tell(store, Traded(trades=(replace(trade, power_w=power_w),)), "alfa")
        assert bids.journey(State(store), offered.key).bought_w == power_w


def test_the_bids_of_one_start_share_a_row(store):
    progress(store, *(offer(str(n), hour=n % 2) for n in range(100)))
    assert len(store.changes["console-steps"]) == 2


def test_search_finds_what_a_plain_filter_finds(store):
    statuses = [status(f"Värme-{n:04}", list(Light)[n % 3]) for n in range(4100)]
    qualify(store, statuses)
    qualify(store, [status("Värme-0007")], provider="beta")

    for text, light in (("ÄRME-0", Light.RED), ("99", None), ("green", None), ("", Light.YELLOW)):
        expected = [
            s
            for s in statuses
            if text.lower() in s.resource.id.lower() and light in (None, s.light)
        ]
        found = every_page(
            lambda cursor, t=text, li=light: register.resources(State(store), "alfa", t, li, cursor)
        )
        assert [row.status for row in found] == expected


def test_a_late_page_reads_no_more_than_its_rows(store):
    qualify(store, [status(f"r{n:04}") for n in range(1000)])
    store.read = 0
    listing = register.resources(State(store), "alfa", "", None, "r0900")
    assert (listing.rows[0].status.resource.id, store.read) == ("r0900", PAGE_ROWS + 1)


def test_lights_are_counted_through_changes_and_removals(store):
    qualify(store, [status("a"), status("b"), status("c", Light.YELLOW)])
    qualify(store, [status("a", Light.RED)], removed=("c",))
    assert register.lights(State(store), "alfa") == {"green": 1, "yellow": 0, "red": 1}


def test_an_alarm_shows_to_its_dso_alone_until_it_ends(store):
    place = {"area": "uppland", "substation": "town", "day": START.date(), "direction": "up"}
    alarm = AlarmRaised(**place, periods=(Interval.of(START, HOUR),), peak_w=MW, overrun_w=MW)
    tell(store, alarm, "local")
    assert Mail(State(store), "local").all(AlarmRaised, Topic.ALARM) == [alarm]
    assert not Mail(State(store), "regional").has(Topic.ALARM)

    tell(store, AlarmEnded(**place), "local")
    assert not Mail(State(store), "local").has(Topic.ALARM)


def test_an_alarm_shrinks_with_purchases_and_ends_with_its_last_period(store):
    place = {"area": "uppland", "substation": "town", "day": START.date()}
    hours = tuple(Interval.of(START + n * HOUR, HOUR) for n in range(3))
    raised = AlarmRaised(**place, direction="up", periods=hours, peak_w=9 * MW, overrun_w=9 * MW)
    relieved = (period(0, 100, 9), replace(period(1, 102, 3), temporary_w=MW), period(2, 99, 4))
    tell(store, raised, "local")
    tell(store, NeedsAssessed(**place, periods=relieved), "local")
    mail = Mail(State(store), "local")

    (left,) = standing_alarms(mail, START.date(), START)
    assert (left.periods, left.peak_w, left.overrun_w) == (hours[1:2], 2 * MW, MW)
    assert standing_alarms(mail, START.date(), START + 2 * HOUR) == []


def test_an_entry_that_cannot_be_projected_stays_in_the_journal_and_out_of_the_views(store):
    message = BidsProgressed(provider="alfa", steps=(offer("a"),))
    broken = message.model_dump_json().replace("}]}", "},{}]}").encode()
    tell(store, message, "alfa", body=broken)

    assert [e.envelope.body for e in Journal(State(store)).mailbox("alfa", 0, 10)] == [broken]
    assert bids.journey(State(store), offer("a").key) is None
