"""A counter-activation follows the order that it balances."""

import pytest

from sluss_core.bids import Product
from sluss_core.intervals import MINUTE
from sluss_core.messages.tso import CongestionRelieved, ReviseOrder
from sluss_core.power import MW
from sluss_esmp import Activation
from tests.harness import TSO
from tests.unit.tso_market.desk import FIRST_HOUR, Desk, H, between, bid


def hourly(mrid, mw, price, **fields):
    return bid(mrid, mw, price, FIRST_HOUR, product=Product.CONGESTION, **fields)


class Balanced(Desk):
    """6 MW up for the first 40 minutes are confirmed, and as much down."""

    def __init__(self, *counters, **ratings):
        super().__init__()
        self.offer(hourly("up", 10, 50))
        self.offer(*counters)
        self.ratings["line"] = {"up": 1} | ratings
        relief_mw = 6 * (1 - max(ratings.values(), default=0))
        self.respond(self.relieve("line", relief_mw, between(0, 40), counter_activate=True))

    def revise(self, mrid="up", mw=None, end=None, at=None):
        order = next(trade.order for trade in self.trades.values() if trade.bid.mrid == mrid)
        power_w, end = mw and mw * MW, end and H + end * MINUTE
        sent = self.submit(TSO, ReviseOrder(order=order, bid=mrid, power_w=power_w, end=end), at)
        assert not sent.broken_rules
        return sent


def running_mw(desk, minute=0):
    """Signed, by bid."""
    total = {}
    for trade in desk.trades.values():
        if trade.power_w and H + minute * MINUTE in trade.interval:
            signed = trade.power_w * trade.bid.direction.sign / MW
            total[trade.bid.mrid] = total.get(trade.bid.mrid, 0) + signed
    return total


@pytest.fixture
def desk():
    return Balanced(hourly("cheap", -4, 30), hourly("dear", -10, 20))


@pytest.mark.parametrize(
    ("mw", "running"),
    [(5, {"up": 5, "cheap": -4, "dear": -1}), (3, {"up": 3, "cheap": -3}), (0, {})],
)
def test_smaller_order_gives_up_the_dearest_counter_activation_first(desk, mw, running):
    sent = desk.revise(mw=mw)
    assert running_mw(desk) == running
    assert sent.one(Activation).order_revision == 2
    outcome = sent.one(CongestionRelieved)
    assert (outcome.relieved_w, outcome.unbalanced_w) == (mw * MW, 0)


def test_order_that_ends_early_takes_its_counter_activations_with_it():
    desk = Balanced(*(bid(f"q{number}", -6, 30, number) for number in range(3)))
    desk.revise(end=20, at=H)
    assert [running_mw(desk, minute) for minute in (19, 20, 30)] == [{"up": 6, "q1": -6}, {}, {}]


def test_larger_and_longer_order_is_balanced_throughout(desk):
    outcome = desk.revise(mw=8, end=60).one(CongestionRelieved)
    assert running_mw(desk, 0) == running_mw(desk, 59) == {"up": 8, "cheap": -4, "dear": -4}
    assert outcome.unbalanced_w == 0


def test_counter_activation_may_use_up_the_relief_that_a_larger_order_adds():
    desk = Balanced(hourly("near", -10, 30), near=0.25)
    desk.revise(mw=8)
    assert running_mw(desk) == {"up": 8, "near": -8}


def test_larger_order_that_is_declined_leaves_no_counter_activation_behind(desk):
    larger, counter = desk.revise(mw=8).all(Activation)
    assert (larger.order_revision, counter.order_revision) == (2, 1)
    desk.answer(counter)
    desk.answer(larger, unavailable=["up"])
    assert running_mw(desk) == {"up": 6, "cheap": -4, "dear": -2}


def test_what_a_minimum_keeps_out_of_balance_is_reported():
    desk = Balanced(hourly("stiff", -10, 30, least=5))
    assert desk.revise(mw=2).one(CongestionRelieved).unbalanced_w == -3 * MW
    assert running_mw(desk) == {"up": 2, "stiff": -5}


def test_revising_a_counter_activation_changes_no_other_order(desk):
    assert desk.revise("dear", mw=0).one(CongestionRelieved).unbalanced_w == 2 * MW
    assert running_mw(desk) == {"up": 6, "cheap": -4}


@pytest.mark.parametrize(
    ("spare_mw", "running"),
    [(0, {}), (2, {"spare": 2, "down": -2}), (9, {"spare": 6, "down": -6})],
)
def test_counter_activation_is_cut_to_what_replaces_a_declined_order(spare_mw, running):
    desk = Desk()
    desk.offer(hourly("up", 10, 50), hourly("down", -10, 30))
    if spare_mw:
        desk.offer(hourly("spare", spare_mw, 60))
    desk.ratings["line"] = {"up": 1} | ({"spare": 1} if spare_mw else {})
    sent = desk.relieve("line", 6, between(0, 40), counter_activate=True)
    outcome = desk.respond(sent, unavailable=["up"]).one(CongestionRelieved)
    assert running_mw(desk) == running
    assert (outcome.relieved_w, outcome.unbalanced_w) == (min(spare_mw, 6) * MW, 0)


def test_declined_order_takes_no_other_relief_with_it():
    desk = Desk()
    desk.offer(hourly("up", 10, 50), hourly("down", -10, 30))
    desk.ratings["line"] = {"up": 0.5, "down": -0.5}
    sent = desk.relieve("line", 6, between(0, 40), counter_activate=True)
    assert running_mw(desk) == {"up": 6, "down": -6}
    outcome = desk.respond(sent, unavailable=["up"]).one(CongestionRelieved)
    assert (outcome.relieved_w, outcome.unbalanced_w) == (3 * MW, -6 * MW)
