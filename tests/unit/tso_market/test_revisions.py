"""Revising an order."""

import pytest

from sluss_core.bids import Product
from sluss_core.intervals import MINUTE
from sluss_core.messages.qualification import CheckPurchase, ReleasePurchase
from sluss_core.messages.tso import ActivateBid, OrderProgressed, ReviseOrder
from sluss_core.power import MW
from sluss_esmp import Activation, AllocationResult
from tests.harness import TSO
from tests.unit.tso_market.desk import FIRST_HOUR, Desk, H, between, bid, bought, traded

HOURLY = bid("a", 10, 50, FIRST_HOUR, least=2, product=Product.CONGESTION)


class Ordered(Desk):
    """`local` has a confirmed order for 5 MW over the first 40 minutes."""

    def __init__(self):
        super().__init__()
        self.offer(HOURLY)
        command = ActivateBid(bid=HOURLY.key, power_w=5 * MW, interval=between(0, 40))
        sent = self.submit("local", command, H - 30 * MINUTE)
        self.order = sent.one(Activation).order
        self.respond(sent)

    def revise(self, mw=None, end=None, buyer="local", at=None):
        command = ReviseOrder(
            order=self.order,
            bid="a",
            power_w=None if mw is None else mw * MW,
            end=None if end is None else H + end * MINUTE,
        )
        return self.submit(buyer, command, at)

    @property
    def trade(self):
        (trade,) = self.trades.values()
        return trade.revision, trade.power_w / MW, trade.interval


@pytest.fixture
def desk():
    return Ordered()


def test_smaller_order_holds_at_once_and_frees_the_volume(desk):
    sent = desk.revise(3, 20)
    assert not sent.all(CheckPurchase)
    assert (sent.one(Activation).order, sent.one(Activation).order_revision) == (desk.order, 2)
    desk.advance(H - 20 * MINUTE)
    assert desk.trade == (2, 3, between(0, 20))
    assert bought(desk.submit(TSO, ActivateBid(bid=HOURLY.key))) == {"a": 7}


def test_larger_order_is_checked_and_confirmed(desk):
    sent = desk.revise(8, 60)
    assert sent.one(CheckPurchase).trades[0].power_w == 8 * MW
    assert desk.respond(sent).one(AllocationResult).interval == FIRST_HOUR
    assert desk.trade == (2, 8, FIRST_HOUR)


def test_larger_order_that_the_grid_cannot_take_leaves_the_first(desk):
    desk.room_mw = {"a": 6}
    sent = desk.revise(8)
    assert sent.one(OrderProgressed).state == "revision-refused"
    assert not (traded(sent) or sent.all(Activation))


def test_larger_order_that_qualification_never_answers_is_released(desk):
    desk.silent = True
    desk.revise(8)
    assert desk.revise(9).broken_rules == ["tso-order.revision"]
    assert desk.advance(H - 28 * MINUTE).all(ReleasePurchase)
    assert not traded(desk.answer_qualification())


def test_larger_order_that_the_provider_declines_falls_back_on_the_confirmed_one(desk):
    sent = desk.respond(desk.revise(8), unavailable=["a"])
    assert sent.one(Activation).order_revision == 3
    assert desk.trade == (3, 5, between(0, 40))


def test_once_it_runs_only_the_end_can_move_and_not_too_soon(desk):
    assert desk.revise(0, at=H + 5 * MINUTE).broken_rules == ["activation.too-soon"]
    assert desk.revise(end=19).broken_rules == ["activation.too-soon"]
    assert not desk.revise(end=20).broken_rules


def test_withdrawn_order_leaves_the_bid_unsold(desk):
    desk.revise(0)
    assert desk.revise(5).broken_rules == ["tso-order.revision"]
    desk.advance(FIRST_HOUR.end)
    assert desk.fate("a").milestone == "expired"


@pytest.mark.parametrize(
    ("fields", "rule"),
    [
        ({"mw": 4, "buyer": "regional"}, "tso-order.unknown"),
        ({"mw": 1}, "activation.volume"),
        ({"mw": 11}, "activation.volume"),
        ({"end": 61}, "activation.interval"),
        ({"end": 0}, "activation.interval"),
        ({}, "tso-order.revision"),
    ],
)
def test_revision_keeps_to_the_bid(desk, fields, rule):
    assert desk.revise(**fields).broken_rules == [rule]


def test_order_that_another_rests_on_cannot_leave_it_below_the_minimum(desk):
    on_top = ActivateBid(bid=HOURLY.key, power_w=MW, interval=between(0, 10))
    assert bought(desk.submit(TSO, on_top)) == {"a": 1}
    assert desk.revise(0).broken_rules == ["activation.volume"]
    assert not desk.revise(1, 10).broken_rules
