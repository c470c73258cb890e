"""Purchases for congestion: by effect, by node, by hand, and on the exchange."""

from dataclasses import replace
from decimal import Decimal

import pytest

from sluss_core.bids import Product
from sluss_core.intervals import HOUR, MINUTE
from sluss_core.messages.common import Milestone
from sluss_core.messages.exchange import BuyOnExchange, ExchangeAnswered
from sluss_core.messages.qualification import QualifyBids, ReleasePurchase
from sluss_core.messages.tso import (
    ActivateBid,
    CongestionBidsListed,
    CongestionRelieved,
    ListCongestionBids,
)
from sluss_core.power import MW
from sluss_core.trades import Purpose
from sluss_esmp import Activation, MeritOrderList
from tests.harness import TSO
from tests.unit.tso_market.desk import (
    FIRST_HOUR,
    Desk,
    H,
    between,
    bid,
    bought,
    exchange_bid,
    prices,
    quarter,
    traded,
)

SPREAD = {"town": 10, "town/west": 6, "town/east": 4, "town/east/e1": 1}


@pytest.fixture
def desk():
    return Desk()


def by_hand(desk, one, mw=None, buyer=TSO, at=None, **fields):
    power_w = mw and round(mw * MW)
    return desk.submit(buyer, ActivateBid(bid=one.key, power_w=power_w, **fields), at)


def listed(sent):
    (listing,) = [each for each in sent.all(CongestionBidsListed) if each.area == "uppland"]
    return [
        ("/".join(node.path), [(o.bid.split("|")[2], o.power_w / MW) for o in node.up])
        for node in listing.nodes
    ]


def exchange_answers(desk, sent, **answer):
    return desk.deliver(ExchangeAnswered(trade=sent.one(BuyOnExchange).trade.id, **answer))


def test_relief_is_bought_by_effect_paid_as_bid_and_sets_no_balancing_price(desk):
    desk.offer(bid("weak", 10, 20), bid("strong", 5, 60), bid("faint", 99, 0), bid("harmful", 9, 1))
    desk.ratings["line"] = {"weak": 0.1, "strong": 0.8, "faint": 0.01, "harmful": -0.3}
    sent = desk.relieve("line", 4.5, quarter(), "local")
    assert (bought(sent), prices(sent)) == ({"strong": 5, "weak": 5}, {"strong": 60, "weak": 20})
    assert {trade.buyer for trade in traded(sent)} == {"local"}
    assert sent.one(CongestionRelieved).relieved_w == 4.5 * MW
    desk.respond(sent)
    assert prices(desk.schedule(SE3=5)) == {"faint": 0}


def test_a_rise_in_flow_is_bought_from_down_bids(desk):
    desk.offer(bid("up", 10, 1), bid("down", -10, 20))
    desk.ratings["line"] = {"up": 1, "down": 0.5}
    sent = desk.relieve("line", -2, quarter())
    assert (bought(sent), sent.one(CongestionRelieved).relieved_w) == ({"down": 4}, -2 * MW)


def test_long_need_takes_each_quarters_bids_and_one_order_of_a_long_bid(desk):
    hourly = bid("hourly", 2, 5, FIRST_HOUR, product=Product.CONGESTION)
    desk.offer(hourly)
    desk.offer(bid("q0", 9, 9, 0), bid("q1", 1, 9, 1))
    desk.ratings["line"] = dict.fromkeys(["hourly", "q0", "q1"], 1)
    sent = desk.relieve("line", 5, between(10, 27))
    assert {t.bid.mrid: (t.power_w / MW, t.interval) for t in traded(sent)} == {
        "hourly": (2, between(10, 27)),
        "q0": (3, between(10, 15)),
        "q1": (1, between(15, 27)),
    }
    outcome = sent.one(CongestionRelieved)
    assert outcome.relieved_w == 3 * MW
    assert outcome.reasons[0].text.startswith("the bids fall 2 MW short from 2027-01-14 09:15 CET")


def test_counter_activation_keeps_the_balance_also_after_it_fails(desk):
    desk.offer(
        bid("up", 10, 50), bid("c1", -10, 30), bid("c2", -10, 20), bid("far", -9, 49, zone="SE2")
    )
    desk.ratings["line"] = {"up": 0.5}
    sent = desk.relieve("line", 2, quarter(), counter_activate=True)
    assert {t.bid.mrid: t.purpose for t in traded(sent)} == {
        "up": "congestion",
        "c1": Purpose.COUNTER,
    }
    again = desk.respond(sent, unavailable=["c1"])
    assert bought(again) == {"c1": 0, "c2": 4}
    assert again.one(CongestionRelieved).unbalanced_w == 0


def test_node_is_relieved_by_the_child_bids_at_it(desk):
    desk.children = {"spread": SPREAD, "local": {"town": 5, "town/east": 5}}
    desk.offer(bid("spread", 10, 5), bid("local", 5, 9))
    sent = desk.relieve("east", 6, quarter())
    assert {t.bid.mrid: (t.power_w / MW, t.node) for t in traded(sent)} == {
        "spread": (4, "east"),
        "local": (2, None),
    }


def test_unknown_element_is_reported(desk):
    assert (
        desk.relieve("typo", 1, quarter()).one(CongestionRelieved).reasons[0].rule
        == "activation.place"
    )


@pytest.mark.parametrize(
    ("interval", "rule"),
    [
        (between(-10, 10), "activation.too-soon"),
        (between(12, 20), "activation.too-soon"),
        (between(15, 76), "activation.interval"),
        (between(15.5, 20), "activation.interval"),
    ],
)
def test_request_in_the_past_too_soon_or_of_odd_length_is_refused(desk, interval, rule):
    assert desk.relieve("line", 1, interval, at=H).broken_rules == [rule]


def test_congestion_merit_order_joins_all_products_by_node_and_hides_others_contracts(desk):
    desk.children = {"mfrr": SPREAD, "order": {"town": 2, "town/west": 2}}
    desk.offer(bid("mfrr", 10, 50))
    desk.hand_over(exchange_bid("order", 2, 40))
    desk.hand_over(
        bid("contract", 3, 1, FIRST_HOUR, product=Product.CONGESTION, reserved_for="local")
    )
    sent = desk.submit("local", ListCongestionBids(start=H))
    assert listed(sent) == [
        ("", [("contract", 3), ("order", 2), ("mfrr", 10)]),
        ("town", [("order", 2), ("mfrr", 10)]),
        ("town/east", [("mfrr", 4)]),
        ("town/east/e1", [("mfrr", 1)]),
        ("town/west", [("order", 2), ("mfrr", 6)]),
    ]
    assert [series.mrid for series in sent.one(MeritOrderList).series] == [
        "contract",
        "order",
        "mfrr",
    ]
    published = desk.advance(H - 40 * MINUTE).envelopes
    seeing = {
        p
        for e in published
        if b'"contract"' in e.body and e.kind == CongestionBidsListed.kind
        for p in e.audience
    }
    assert seeing == {"local"}
    desk.ratings["line"] = {"contract": 1}
    assert bought(desk.relieve("line", 1, quarter(), "regional")) == {}
    assert bought(desk.relieve("line", 1, quarter(), "local")) == {"contract": 1}


def test_buying_a_child_by_hand_reduces_its_relatives(desk):
    desk.children = {"a": SPREAD}
    desk.offer(one := bid("a", 10, 50))
    desk.advance(H - 30 * MINUTE)
    sent = by_hand(desk, one, 3.5, node="east", interval=between(3, 4))
    (trade,) = traded(sent)
    assert (trade.power_w, trade.node, trade.interval, trade.price) == (
        3.5 * MW,
        "east",
        between(3, 4),
        50,
    )
    left = {path: offers[0][1] for path, offers in listed(sent)}
    assert left == {"": 6.5, "town": 6.5, "town/east": 0.5, "town/east/e1": 0.5, "town/west": 6}
    assert by_hand(desk, one, 1, node="e1").broken_rules == ["activation.volume"]
    assert bought(by_hand(desk, one, node="east", interval=between(4, 15))) == {"a": 4}


def test_hand_pick_defaults_to_all_that_time_still_allows(desk):
    desk.offer(one := bid("a", 10, 50))
    (trade,) = traded(by_hand(desk, one, at=H - 5 * MINUTE))
    assert (trade.power_w, trade.interval) == (10 * MW, between(8, 15))


@pytest.mark.parametrize(
    ("fields", "rule"),
    [
        ({"mw": 11}, "activation.volume"),
        ({"mw": 1}, "activation.volume"),
        ({"mw": 3.0005}, "activation.volume"),
        ({"node": "nowhere"}, "activation.place"),
        ({"interval": between(10, 20)}, "activation.interval"),
        ({"at": H + 3 * MINUTE}, "activation.too-soon"),
        ({"buyer": "local"}, "tso.unknown-bid"),
    ],
)
def test_hand_pick_keeps_to_the_bid(desk, fields, rule):
    desk.offer(one := bid("a", 10, 50, least=2, zone="SE2"))
    assert by_hand(desk, one, **fields).broken_rules == [rule]


def test_hand_pick_that_the_grid_cannot_take_buys_nothing_else(desk):
    desk.children = {"a": {"town": 10}, "b": {"town": 10}}
    desk.room_mw = {"a": 4}
    desk.offer(one := bid("a", 10, 50), bid("b", 10, 60))
    sent = by_hand(desk, one, 5)
    assert (bought(sent), sent.one(CongestionRelieved).reasons[0].rule) == ({}, "grid.limit")


@pytest.mark.parametrize(("wanted", "called"), [(True, {"b": 5}), (False, {})])
def test_failed_hand_pick_calls_the_next_at_its_node_unless_told_not_to(desk, wanted, called):
    desk.children = {"a": {"town": 10}, "b": {"town": 10}}
    desk.offer(one := bid("a", 10, 50), bid("b", 10, 60), bid("elsewhere", 10, 1))
    sent = by_hand(desk, one, 5, next_if_unavailable=wanted)
    assert bought(desk.respond(sent, unavailable=["a"])) == {"a": 0} | called


def test_two_buyers_racing_for_one_bid_do_not_both_get_it(desk):
    desk.offer(one := bid("a", 10, 50))
    desk.silent = True
    assert not by_hand(desk, one, 7, "local").broken_rules
    assert by_hand(desk, one, 7, "regional").broken_rules == ["activation.volume"]


def test_bid_that_is_cancelled_during_the_check_is_not_ordered(desk):
    desk.offer(one := bid("a", 10, 50))
    desk.silent = True
    by_hand(desk, one, 7)
    desk.offer(replace(one, power_w=0))
    sent = desk.answer_qualification()
    assert (bought(sent), len(sent.all(ReleasePurchase))) == ({}, 1)
    assert desk.fate("a").milestone is Milestone.CANCELLED


@pytest.fixture
def asked(desk):
    """The exchange has been asked for 3 MW of the cheaper of two orders."""
    desk.hand_over(exchange_bid("first", 5, 40), exchange_bid("second", 5, 45))
    desk.ratings["line"] = {"first": 1, "second": 1}
    sent = desk.relieve("line", 3, FIRST_HOUR, at=H - 61 * MINUTE)
    assert not (traded(sent) or sent.all(Activation) or sent.all(CongestionRelieved))
    return sent


def test_match_makes_the_trade_at_the_exchanges_price_and_the_rest_stays_on_offer(desk, asked):
    assert by_hand(desk, exchange_bid("first", 5, 40), 1).broken_rules == ["activation.volume"]
    sent = exchange_answers(desk, asked, matched=True, price=Decimal(39))
    assert (bought(sent), prices(sent)) == ({"first": 3}, {"first": 39})
    assert sent.one(Activation).interval == FIRST_HOUR
    assert desk.hand_over(exchange_bid("first", 4, 40)).one(QualifyBids).bids[0].power_w == MW
    exchange_answers(desk, by_hand(desk, exchange_bid("first", 4, 40)), matched=True)
    assert (desk.fate("first").milestone, desk.fate("first").power_w) == (Milestone.SOLD, 4 * MW)


def test_order_that_someone_else_took_first_ends_and_the_next_is_bought(desk, asked):
    sent = exchange_answers(desk, asked, matched=False)
    assert desk.fate("first").milestone is Milestone.CANCELLED
    sent = exchange_answers(desk, sent, matched=True)
    assert bought(sent) == {"second": 3}
    assert sent.one(CongestionRelieved).reasons[0].subject == "first"


@pytest.mark.parametrize(("matched", "fate"), [(True, "sold"), (False, "expired")])
def test_fate_waits_for_an_answer_that_comes_after_the_gate(desk, asked, matched, fate):
    desk.advance(H - 30 * MINUTE)
    assert desk.fate("second").milestone is Milestone.EXPIRED
    exchange_answers(desk, asked, matched=matched)
    assert desk.fate("first").milestone == fate


def test_trade_on_the_exchange_binds_a_provider_who_says_unavailable(desk, asked):
    sent = desk.respond(exchange_answers(desk, asked, matched=True), unavailable=["first"])
    assert [trade.power_w for trade in desk.trades.values()] == [3 * MW]
    assert sent.one(BuyOnExchange).trade.bid.mrid == "second"


def test_whole_contract_counts_when_only_a_quarter_of_it_is_needed(desk):
    desk.hand_over(exchange_bid("hour", 5, 40))
    desk.offer(bid("quarter", 5, 100))
    desk.ratings["line"] = {"hour": 1, "quarter": 1}
    assert bought(desk.relieve("line", 3, quarter(), at=H - 2 * HOUR)) == {"quarter": 3}


def test_contract_that_a_later_quarter_needs_replaces_the_earlier_quarters_bids(desk):
    desk.hand_over(exchange_bid("hour", 5, 40))
    desk.offer(bid("quarter", 5, 10))
    desk.ratings["line"] = {"hour": 1, "quarter": 1}
    sent = desk.relieve("line", 3, FIRST_HOUR, at=H - 2 * HOUR)
    assert (bought(sent), sent.one(BuyOnExchange).trade.power_w) == ({}, 3 * MW)


def test_a_later_quarter_takes_more_of_a_contract_than_the_first_did(desk):
    desk.hand_over(exchange_bid("hour", 5, 40))
    desk.offer(bid("quarter", 3, 10))
    desk.ratings["line"] = {"hour": 1, "quarter": 1}
    sent = desk.relieve("line", 5, FIRST_HOUR, at=H - 2 * HOUR)
    assert (bought(sent), sent.one(BuyOnExchange).trade.power_w) == ({}, 5 * MW)


@pytest.mark.parametrize("quarters", [1, 4 * 96])
def test_match_known_after_delivery_began_is_a_trade_without_an_order(desk, asked, quarters):
    desk.schedule(quarters, SE3=0)
    sent = exchange_answers(desk, asked, matched=True)
    assert (bought(sent), sent.all(Activation)) == ({"first": 3}, [])
    assert desk.fate("first").milestone is Milestone.SOLD


def test_bids_of_two_periods_with_one_id_are_ordered_and_confirmed_apart(desk):
    for group, interval in [("early", between(0, 30)), ("late", between(15, 45))]:
        desk.offer(bid("same", 2, 10, interval, group=group, product=Product.CONGESTION))
    desk.ratings["line"] = {"early": 1, "late": 1}
    desk.respond(desk.relieve("line", 4, between(15, 30)))
    desk.advance(H)
    assert [trade.power_w for trade in desk.trades.values()] == [2 * MW, 2 * MW]


def test_bid_that_is_bought_for_two_stretches_is_sold_at_its_peak(desk):
    desk.offer(one := bid("a", 10, 50))
    desk.respond(by_hand(desk, one, 2, interval=between(0, 5)))
    desk.respond(by_hand(desk, one, 3, interval=between(5, 15)))
    desk.advance(H + HOUR)
    assert desk.fate("a").power_w == 3 * MW


def test_purchase_that_is_still_being_checked_does_not_lift_the_minimum(desk):
    desk.offer(one := bid("a", 10, 50, least=5))
    desk.silent = True
    by_hand(desk, one, 5)
    assert by_hand(desk, one, 1, buyer="local").broken_rules == ["activation.volume"]
