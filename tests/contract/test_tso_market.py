"""The TSO's market as parties and the other services meet it."""

import pytest

import sluss_esmp
from sluss_core.intervals import DAY, MINUTE
from sluss_core.messages import Inbox
from sluss_core.messages.dso import SubscriptionRequested
from sluss_core.messages.tso import AnswerSubscription, ReportImbalance, SubscriptionAnswered
from sluss_core.power import MW
from sluss_esmp import Acknowledgement, AllocationResult, MeritOrderList
from tests.harness import TSO, small_market
from tests.unit.tso_market.desk import FIRST_HOUR, Desk, bought, traded


def svenska_kraftnat(reference, name):
    """A desk that has taken this example, unchanged, on the morning before its delivery."""
    xml = (reference / f"esmp/examples/SVK_{name}_ReserveBid_MarketDocument.xml").read_bytes()
    document = sluss_esmp.read(xml)
    bids = sluss_esmp.bids_of(document, submitted=document.created)
    roles = {"operator": "operator", TSO: "tso", "99999": "provider"}
    zone = small_market().control_area.zone_name(bids[0].zone)
    market = small_market(
        parties=[{"id": party, "name": party, "role": role} for party, role in roles.items()],
        areas=[{"id": "north", "eic": "46Y-NORTH-SYN", "zone": zone}],
    )
    eve = market.calendar.day(market.calendar.day_of(bids[0].interval.start) - DAY)
    desk = Desk(market, eve.start + 9 * 60 * MINUTE)
    desk.register("ZZZ", "99999", bids[0].zone)
    assert desk.submit("99999", xml).one(Acknowledgement).accepted
    return desk, bids, zone


def run_period(desk, zone, start, need_mw):
    desk.submit(TSO, ReportImbalance(start=start, needs_w={zone: need_mw * MW}))
    return desk.advance(start - 7.5 * MINUTE)


def test_simple_example_is_acknowledged_ranked_and_activated(reference):
    desk, bids, zone = svenska_kraftnat(reference, "Simple")
    sent = run_period(desk, zone, bids[0].interval.start, -27)
    assert sent.all(MeritOrderList)[0].series[0].mrid == bids[0].mrid
    (trade,) = traded(sent)
    assert (trade.bid.mrid, trade.power_w, str(trade.price)) == (bids[0].mrid, 27 * MW, "-5.39")
    assert desk.respond(sent).one(AllocationResult).series[0].bid == bids[0].mrid


@pytest.mark.parametrize(
    ("name", "need_mw", "activated_mw"),
    [
        # Down 27 at 5.39, 10-43 at 7.42, 44 at 23.39 and 5-45 at 25.39.
        ("Complex_Exclusive", -100, [0, 0, 0, 45]),
        ("Complex_Multipart", -100, [0, 11, 44, 45]),
        ("Complex_Inclusive", -86, [27, 10, 44, 5]),
        ("Complex_Inclusive", -85, [0, 0, 0, 0]),
        ("Simple_PeriodShift", -27, [27, 0, 0]),
        ("Simple_TechLinked", 26, [26, 26, 26, 26]),
        # At most 15 minutes, then 30 of rest.
        ("Simple_MaxDurationAndRestingTime", 26, [26, 0, 0, 26]),
        # The second needs the first activated; the third needs it not to be.
        ("Simple_ConditionallyLinked", 30, [30, 30, 0]),
        ("Non-Standard_Simple_SlowerActivation", 10, [0]),
    ],
)
def test_other_examples_bind_the_selection(reference, name, need_mw, activated_mw):
    desk, bids, zone = svenska_kraftnat(reference, name)
    activated = {}
    for number, start in enumerate(sorted({bid.interval.start for bid in bids})):
        sent = run_period(desk, zone, start, 0 if number and need_mw < 0 else need_mw)
        desk.respond(sent)
        activated |= bought(sent)
    assert [activated.get(bid.mrid, 0) for bid in bids] == activated_mw


def test_subscription_is_granted_or_denied_once_and_only_a_granted_one_revoked():
    desk = Desk()

    def answer(name, word):
        return desk.submit(TSO, AnswerSubscription(dso="local", id=name, answer=word))

    for name in ("monday", "tuesday"):
        request = SubscriptionRequested(
            id=name, area="uppland", dso="local", substation="town", interval=FIRST_HOUR, power_w=MW
        )
        assert desk.deliver(request, Inbox.DSO_MARKET).envelopes[0].audience == (TSO,)
    assert answer("monday", "revoked").broken_rules == ["subscription.answer"]
    for name, word in [("monday", "granted"), ("monday", "revoked"), ("tuesday", "denied")]:
        answered = answer(name, word).one(SubscriptionAnswered, Inbox.DSO_MARKET)
        assert (answered.request.id, answered.answer) == (name, word)
    for name in ("monday", "tuesday", "never"):
        assert answer(name, "granted").broken_rules == ["subscription.answer"]
