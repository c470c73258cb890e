"""Bids in the TSO's book: admission, updates, merit orders and fates."""

from dataclasses import replace

import pytest

from sluss_core.bids import BidStatus, Condition, Product
from sluss_core.intervals import DAY, HOUR, MINUTE, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import Milestone, Receipt
from sluss_core.messages.qualification import BidsQualified, QualifyBids, ReleaseBids, Verdict
from sluss_core.power import MW
from sluss_esmp import ZONES, BidAvailability, MeritOrderList
from sluss_tso_market import records
from tests.unit.tso_market.desk import OVERLOAD, Desk, H, bid, bought, exchange_bid


@pytest.fixture
def desk():
    return Desk()


def test_one_faulty_bid_refuses_the_document_and_each_fault_is_named(desk):
    sent = desk.offer(bid("good", 5, 10), bid("part", 1.5, 10), bid("dear", 5, 10001))
    reasons = sent.one(Receipt).reasons
    assert [(r.subject, r.rule) for r in reasons] == [
        ("part", "bid.volume-step"),
        ("dear", "bid.price"),
    ]
    assert all(reason.line for reason in reasons)
    assert bought(desk.schedule(SE3=5)) == {}


def test_bids_change_until_the_gate_and_not_after(desk):
    desk.offer(bid("a", 5, 10), bid("b", 5, 20))
    assert not desk.offer(bid("a", 0, 10), bid("b", 8, 30), at=H - 46 * MINUTE).broken_rules
    assert desk.offer(bid("b", 0, 30), at=H - 45 * MINUTE).broken_rules == ["bid.gate-closed"]
    assert bought(desk.schedule(SE3=20)) == {"b": 8}
    assert desk.fate("a").milestone is Milestone.CANCELLED


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (bid("a", 5, 10, 1), "tso.update"),
        (bid("a", 5, 10, group="other"), "tso.update"),
        (bid("unheard-of", 0, 10), "tso.unknown-bid"),
        (bid("x", 5, 10, Interval.of(H, 2 * HOUR), product=Product.CONGESTION), "tso.bid-length"),
        (bid("x", 5, 10, Interval.of(H, HOUR), product=Product.INTRADAY), "tso.product"),
        (exchange_bid("x", 5, 10), "tso.product"),
        (bid("x", 5, 10, resting_time=2 * DAY), "tso.bid-duration"),
        (
            bid(
                "x",
                5,
                10,
                3,
                status=BidStatus.CONDITIONALLY_AVAILABLE,
                conditions=(Condition("a", "A55"),),
            ),
            "tso.link",
        ),
    ],
)
def test_what_a_provider_may_not_send(desk, change, rule):
    desk.offer(bid("a", 5, 10))
    assert desk.offer(change).broken_rules == [rule]


def test_a_group_changes_as_a_whole(desk):
    a, b, c = (bid(name, 5, 10, exclusive_group="g") for name in "abc")
    desk.offer(a, b)
    for partial in (replace(a, power_w=0), replace(a, exclusive_group=None), c):
        assert desk.offer(partial).broken_rules == ["tso.whole-group"]
    assert not desk.offer(a, replace(b, power_w=0), c).broken_rules


def test_merit_order_is_published_by_zone_and_direction_with_ties_to_the_earlier_bid(desk):
    desk.unqualified = {"unsafe"}
    desk.offer(
        bid("z-first", 5, 20), bid("cheap", 5, 10), bid("unsafe", 5, 1), bid("later", 5, 1, 1)
    )
    desk.offer(bid("a-second", 5, 20), bid("north", 5, 7, zone="SE2"), at=H - HOUR)
    desk.offer(
        bid("low", -5, 3), bid("high", -5, 9), bid("off", 5, 1, status=BidStatus.UNAVAILABLE)
    )
    assert not desk.advance(H - 41 * MINUTE).all(MeritOrderList)
    lists = desk.advance(H - 40 * MINUTE).all(MeritOrderList)
    assert [(each.domain, [(s.priority, s.mrid) for s in each.series]) for each in lists] == [
        (ZONES["SE2"], [(1, "north")]),
        (ZONES["SE3"], [(1, "high"), (2, "low")]),
        (ZONES["SE3"], [(1, "cheap"), (2, "z-first"), (3, "a-second")]),
    ]


def test_unqualified_bid_gets_a_b45_and_returns_with_a_revised_verdict(desk):
    desk.unqualified = {"a"}
    notice = desk.offer(one := bid("a", 5, 10)).one(BidAvailability)
    assert notice.interval == one.interval
    assert "the feeder is full" in notice.series[0].reasons[0].text
    desk.deliver(BidsQualified(request=None, verdicts=[Verdict(key=one.key)]))
    assert bought(desk.schedule(SE3=5)) == {"a": 5}


def test_verdict_on_an_earlier_version_does_not_qualify_the_update(desk):
    desk.silent = True
    desk.offer(bid("a", 5, 10))
    (stale,) = desk.unanswered
    desk.offer(bid("a", 50, 10))
    desk.unanswered, desk.silent = [stale], False
    assert bought(desk.schedule(SE3=5)) == {}


def test_new_revision_of_a_group_cancels_its_open_bids_only(desk):
    desk.offer(one := bid("a", 5, 10), bid("b", 5, 20))
    assert not desk.register("a").all(ReleaseBids)
    assert desk.register("a", revision=2).one(ReleaseBids).keys == (one.key,)
    assert "revision 2" in desk.fate("a").reasons[0].text
    assert bought(desk.schedule(SE3=10)) == {"b": 5}


def test_forwarded_bid_competes_and_a_late_one_ends_with_the_reason(desk):
    origin = "2027-01-14T08:00:00Z|alfa|hour"
    sent = desk.hand_over(bid("q1", 5, 10, origin=origin), at=H - 2 * HOUR)
    assert sent.one(QualifyBids, Inbox.QUALIFICATION).bids[0].origin == origin
    desk.hand_over(bid("late", 5, 1), at=H - 30 * MINUTE)
    assert [step.milestone for step in desk.journey("late")] == ["offered", "cancelled"]
    assert desk.fate("late").reasons[0].rule == "bid.gate-closed"
    assert bought(desk.schedule(SE3=9)) == {"q1": 5}


def test_every_bid_ends_with_one_fate_that_says_why(desk):
    desk.unqualified = {"unsafe"}
    offers = [bid("sold", 9, 10), bid("dear", 5, 99), bid("big", 50, 1, least=50)]
    desk.offer(*offers, bid("down", -5, 1), bid("unsafe", 5, 1))
    desk.respond(desk.schedule(SE3=6))
    desk.advance(H + HOUR)
    assert (desk.fate("sold").milestone, desk.fate("sold").power_w) == (Milestone.SOLD, 6 * MW)
    why = {mrid: desk.fate(mrid).reasons[0].text for mrid in ("dear", "big", "down", "unsafe")}
    assert why["dear"] == "it asked 99 EUR/MWh, and the up price in SE3 was 10"
    assert "minimum of 50 MW" in why["big"]
    assert why["down"].startswith("no down-regulation")
    assert why["unsafe"] == OVERLOAD.text


def test_finished_periods_leave_the_state(desk):
    desk.offer(bid("a", 5, 10))
    desk.respond(desk.schedule(SE3=5))
    desk.advance(H + 3 * DAY)
    desk.schedule(96 * 4, SE3=0)
    tables = {table for table, rows in desk.store.changes.items() if any(rows.values())}
    assert {table for table in tables if not table.startswith("_")} == {"groups", "periods"}
    assert len(desk.state[records.PERIODS].values()) == 1
