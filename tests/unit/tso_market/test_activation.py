"""Scheduled and direct activation, and what follows from each response."""

from dataclasses import replace

import pytest

from sluss_core.bids import ActivationType
from sluss_core.intervals import DAY, MINUTE
from sluss_core.messages.qualification import CheckPurchase, ReleasePurchase
from sluss_core.messages.tso import BalancingCleared, OrderProgressed, ReportImbalance, Transfer
from sluss_core.power import MW
from sluss_esmp import Activation, AllocationResult, BidAvailability, Period, response_to
from tests.harness import TSO
from tests.unit.tso_market.desk import (
    SCHEDULED,
    Desk,
    H,
    between,
    bid,
    bought,
    prices,
    quarter,
    traded,
)


@pytest.fixture
def desk():
    return Desk()


def zones(sent):
    cleared = sent.all(BalancingCleared)[-1]
    return {
        z.zone: (z.activated_w / MW, z.unmet_w / MW, z.price)
        for z in cleared.zones
        if z.need_w or z.activated_w
    }


def test_scheduled_activation_orders_at_the_marginal_price_and_a38_follows_the_a41(desk):
    desk.offer(bid("cheap", 10, 20), bid("dear", 10, 50))
    sent = desk.schedule(SE3=14)
    order = sent.one(Activation)
    assert (order.type, order.created, order.interval) == ("A39", SCHEDULED, quarter())
    assert (bought(sent), prices(sent)) == ({"cheap": 10, "dear": 4}, {"cheap": 50, "dear": 50})
    result = desk.respond(sent).one(AllocationResult)
    points = {series.bid: series.periods[0].points[0] for series in result.series}
    assert (points["cheap"].quantity, points["cheap"].price, points["cheap"].bid_price) == (
        10,
        50,
        20,
    )
    assert not traded(desk.advance(H + DAY))


def test_for_down_regulation_the_provider_pays_the_lowest_accepted_price(desk):
    desk.offer(bid("high", -5, 30), bid("low", -5, 12))
    assert prices(desk.schedule(SE3=-8)) == {"high": -12, "low": -12}


def test_border_splits_the_price_and_direct_activation_gets_only_what_is_left_of_it(desk):
    desk.offer(bid("north", 99, 10, zone="SE2"), bid("south", 99, 60))
    sent = desk.schedule(SE3=15)
    assert sent.one(BalancingCleared).flows == (
        Transfer(source="SE2", target="SE3", power_w=15 * MW),
    )
    desk.respond(sent)
    assert zones(desk.direct(12, -5)) == {"SE2": (5, 0, 10), "SE3": (7, 0, 60)}


def test_reported_capacity_replaces_the_market_files(desk):
    desk.offer(bid("north", 99, 10, zone="SE2"))
    capacity = Transfer(source="SE2", target="SE3", power_w=3 * MW)
    desk.submit(TSO, ReportImbalance(start=H, needs_w={"SE3": 10 * MW}, capacities=[capacity]))
    assert zones(desk.advance(SCHEDULED)) == {"SE2": (3, 0, 10), "SE3": (0, 7, 10)}


@pytest.mark.parametrize(
    ("start", "zone", "rule"),
    [
        (H, "SE9", "activation.zone"),
        (H + MINUTE, "SE3", "activation.period"),
        (H - DAY, "SE3", "activation.period"),
        (H.replace(year=2999), "SE3", "activation.horizon"),
    ],
)
def test_need_that_cannot_be_scheduled_is_refused(desk, start, zone, rule):
    assert desk.submit(TSO, ReportImbalance(start=start, needs_w={zone: MW})).broken_rules == [rule]


def test_a_period_is_scheduled_once(desk):
    desk.schedule(SE3=1)
    report = ReportImbalance(start=H, needs_w={"SE3": MW})
    assert desk.submit(TSO, report).broken_rules == ["activation.period"]


def test_direct_activation_waits_the_full_activation_time_and_runs_through_the_next_period(desk):
    slow = {"activation_type": ActivationType.NON_STANDARD, "activation_time": 20 * MINUTE}
    scheduled_only = bid("scheduled", 9, 40, activation_type=ActivationType.SCHEDULED)
    desk.offer(
        scheduled_only, bid("slow", 9, 1, **slow), bid("block", 9, 5, least=9), bid("a", 9, 90)
    )
    desk.offer(bid("small", 3, 6, least=3, provider="beta"))
    first = desk.schedule(SE3=2)
    assert bought(first) == {"scheduled": 2}
    desk.respond(first)
    sent = desk.direct(3, -4)
    assert (sent.one(Activation).type, traded(sent)[0].interval) == ("A40", between(9, 30))
    assert prices(sent) == {"small": 40}, "it pays no less than the scheduled activation did"


def test_direct_activation_cannot_sell_scheduled_volume_again(desk):
    desk.offer(bid("a", 10, 5))
    desk.respond(desk.schedule(SE3=7))
    assert zones(desk.direct(7, -4)) == {"SE3": (3, 4, 5)}


def test_objection_caps_the_bid_and_the_rest_comes_from_the_next(desk):
    desk.room_mw = {"behind": 4}
    desk.offer(bid("north", 2, 1, zone="SE2"), bid("behind", 10, 5), bid("next", 10, 30))
    sent = desk.schedule(SE3=10)
    assert bought(sent) == {"north": 2, "behind": 4, "next": 4}
    assert set(prices(sent).values()) == {30}
    checked = {trade.id for check in sent.all(CheckPurchase) for trade in check.trades}
    released = {trade for release in sent.all(ReleasePurchase) for trade in release.trades}
    assert checked - released == set(desk.trades)
    assert sent.one(BidAvailability).series[0].mrid == "behind"


def test_without_qualifications_answer_nothing_is_ordered(desk):
    desk.offer(bid("a", 10, 5))
    desk.silent = True
    desk.schedule(SE3=5)
    sent = desk.advance(SCHEDULED + 2 * MINUTE)
    assert zones(sent) == {"SE3": (0, 5, None)}
    assert sent.one(BalancingCleared).reasons[0].rule == "activation.unchecked"
    assert sent.all(ReleasePurchase)
    assert not desk.answer_qualification().all(Activation)


def test_slow_check_moves_the_start_of_a_direct_order(desk):
    desk.offer(bid("a", 10, 5))
    desk.silent = True
    desk.direct(5, -7)
    desk.advance(H - 6 * MINUTE)
    assert traded(desk.answer_qualification())[0].interval == between(7, 30)


def test_unavailable_bid_is_withdrawn_and_the_next_is_called_at_its_own_price(desk):
    desk.offer(bid("a", 5, 10), bid("b", 5, 20), bid("c", 9, 70))
    sent = desk.respond(desk.schedule(SE3=10), unavailable=["a"])
    assert (bought(sent), prices(sent)["c"]) == ({"a": 0, "c": 5}, 70)
    assert traded(sent)[-1].interval == quarter()
    assert zones(sent) == {"SE3": (10, 0, 20)}
    assert sent.one(BidAvailability).series[0].mrid == "a"
    desk.respond(sent)
    assert bought(desk.direct(9, -3)) == {"c": 4}
    desk.advance(H + DAY)
    assert desk.fate("a").reasons[0].rule == "activation.unavailable"


def test_after_two_minutes_of_silence_the_order_is_withdrawn_and_a_late_a41_refused(desk):
    desk.offer(bid("a", 5, 10))
    desk.offer(bid("b", 5, 20, provider="beta"))
    first = desk.schedule(SE3=5)
    assert not traded(desk.advance(SCHEDULED + 1.99 * MINUTE))
    sent = desk.advance(SCHEDULED + 2 * MINUTE)
    assert bought(sent) == {"a": 0, "b": 5}
    withdrawal, replacement = sent.all(Activation)
    assert (withdrawal.order, withdrawal.order_revision) == (first.one(Activation).order, 2)
    assert replacement.interval == between(2, 15)
    assert sent.all(OrderProgressed)[0].state == "unanswered"
    assert desk.respond(first).broken_rules == ["tso-order.response"]


def test_replacement_keeps_within_the_border_that_standing_orders_use(desk):
    desk.offer(
        bid("n1", 15, 1, zone="SE2"), bid("n2", 50, 2, zone="SE2"), bid("a", 10, 3), bid("b", 50, 9)
    )
    sent = desk.schedule(SE3=30)
    assert bought(desk.respond(sent, unavailable=["a"])) == {"a": 0, "b": 10}


def test_response_must_match_the_order_and_come_from_its_provider(desk):
    desk.offer(bid("a", 5, 10))
    order = desk.schedule(SE3=5).one(Activation)
    good = response_to(order, mrid="good", created=desk.now)
    series = good.series[0]
    assert desk.submit("beta", good).broken_rules == ["tso-order.unknown"]
    assert desk.submit("alfa", replace(good, mrid="x", order="?")).broken_rules == [
        "tso-order.unknown"
    ]
    less = (Period.flat(quarter(), MW),)
    for n, change in enumerate([{"mrid": "other"}, {"status": "A10"}, {"periods": less}]):
        bad = replace(good, mrid=f"bad-{n}", series=(replace(series, **change),))
        assert desk.submit("alfa", bad).broken_rules == ["tso-order.response"]
    assert not desk.submit("alfa", replace(good, mrid="at-last")).broken_rules


def test_block_that_is_exported_directly_gets_its_zones_scheduled_price(desk):
    only_scheduled = {"zone": "SE2", "activation_type": ActivationType.SCHEDULED}
    desk.offer(bid("first", 5, 50, **only_scheduled), bid("block", 10, 20, least=10, zone="SE2"))
    desk.respond(desk.schedule(SE2=5))
    assert prices(desk.direct(10, -5)) == {"block": 50}
