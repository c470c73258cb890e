"""The intraday adapter, between a stand-in for the TSO's market and the simulated exchange."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sluss_esmp
from sluss_core.bids import Product
from sluss_core.groups import GroupProfile
from sluss_core.intervals import DAY, HOUR, MINUTE, QUARTER, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import Traded
from sluss_core.messages.exchange import (
    AskOutcome,
    BuyOnExchange,
    ExchangeAnswered,
    GroupsListed,
    OrderNotOffered,
    OutcomeDelayed,
    PlaceOrder,
    ReportOrders,
    ReportOutage,
    ReportOutcome,
)
from sluss_core.messages.register import GroupUpdated
from sluss_core.power import MW, Direction
from sluss_core.reasons import Refused
from sluss_core.trades import Purpose, Trade
from sluss_intraday.in_process import InProcessExchange
from sluss_intraday.offers import ORDER_OF_BID, ORDERS
from sluss_intraday.service import service
from tests.harness import SE3, Harness, Sent, utc
from tests.unit.intraday.samples import DELIVERY, NOW, SECOND, member_order
from tests.unit.qualification.area import Area

PUMPS = GroupProfile(
    id="pumps",
    provider="alfa",
    name="Heat pumps",
    area="uppland",
    zone=SE3,
    revision=1,
    members=(),
    up_w=10 * MW,
    down_w=10 * MW,
    products=(Product.EXCHANGE,),
)


class World:
    """Each action returns all that the adapter sent until everyone was idle again."""

    def __init__(self):
        self.adapter = Harness(service, now=NOW)
        self.exchange = InProcessExchange(self.adapter.market)
        self.is_connected = True
        self._trades = count(1)
        self.update(PUMPS)

    def settle(self, sent):
        envelopes = list(sent.envelopes)
        for envelope in sent.envelopes:
            if self.is_connected and "exchange" in envelope.audience:
                envelopes += self.report(*self.exchange.handle(envelope.content())).envelopes
        return Sent(envelopes)

    def report(self, *commands):
        sent = [e for c in commands for e in self.adapter.submit("exchange", c).envelopes]
        return self.settle(Sent(sent))

    def update(self, group):
        return self.settle(self.adapter.deliver(GroupUpdated(profile=group)))

    def advance(self, to):
        return self.settle(self.adapter.advance(to))

    def place(self, **changes):
        return self.report(*self.exchange.place(member_order(**changes), at=self.adapter.now))

    def cancel(self):
        return self.report(*self.exchange.cancel("alfa", "first", at=self.adapter.now))

    def take(self, **options):
        return self.report(*self.exchange.take("alfa", "first", at=self.adapter.now, **options))

    def buy(self, bid, power_w, interval=None):
        trade = Trade(
            id=f"trade-{next(self._trades)}",
            at=self.adapter.now,
            area="uppland",
            buyer="regional",
            purpose=Purpose.CONGESTION,
            bid=bid,
            group_revision=1,
            interval=interval or bid.interval,
            power_w=power_w,
            price=bid.cost,
            order="order",
        )
        return self.settle(self.adapter.deliver(BuyOnExchange(trade=trade), Inbox.TSO_MARKET))


def bids(sent):
    documents = sent.all(sluss_esmp.ReserveBid, Inbox.TSO_MARKET)
    return [b for d in documents for b in sluss_esmp.bids_of(d, submitted=NOW, trusted=True)]


def volumes(sent):
    return [(bid.mrid, bid.power_w) for bid in bids(sent)]


def broken_rules(sent):
    return [reason.rule for reason in sent.one(ExchangeAnswered).reasons]


@pytest.fixture
def world():
    return World()


@pytest.fixture
def bid(world):
    return bids(world.place())[0]


def test_an_order_with_an_asset_id_becomes_a_bid_of_that_group(bid):
    assert (bid.provider, bid.group, bid.zone) == ("alfa", "pumps", SE3)
    assert (bid.product, bid.direction, bid.interval) == (Product.EXCHANGE, Direction.UP, DELIVERY)
    assert (bid.power_w, bid.price, bid.currency) == (5 * MW, Decimal("47.25"), "EUR")
    assert bid.divisible


def test_an_order_without_an_asset_id_is_no_bid(world):
    assert world.place(group=None).envelopes == []


def test_an_all_or_none_buy_order_is_an_indivisible_down_bid_that_can_be_bought(world):
    (bid,) = bids(world.place(direction=Direction.DOWN, divisible=False, price=Decimal(-3)))
    assert (bid.direction, bid.divisible) == (Direction.DOWN, False)
    assert world.buy(bid, 5 * MW).one(ExchangeAnswered).price == -3


def test_the_bid_follows_changes_partial_fills_and_new_ids(world, bid):
    (changed,) = bids(world.place(price=Decimal(50), power_w=6 * MW))
    assert (changed.mrid, changed.price, changed.power_w) == (bid.mrid, 50, 6 * MW)
    assert volumes(world.take(power_w=2 * MW)) == [(bid.mrid, 4 * MW)]
    assert volumes(world.cancel()) == [(bid.mrid, 0)]


def test_what_a_third_party_takes_binds_the_group_in_the_other_markets(world, bid):
    for power_w in (2 * MW, 3 * MW):
        sent = world.take(power_w=power_w)
        (trade,) = sent.one(Traded, Inbox.QUALIFICATION).trades
        assert sent.one(Traded, Inbox.DSO_MARKET).trades == (trade,)
        assert (trade.purpose, trade.power_w) == (Purpose.ELSEWHERE, power_w)
        assert (trade.group_key, trade.interval) == (PUMPS.key, DELIVERY)


def test_qualification_withdraws_a_flexibility_bid_whose_power_was_sold_on_the_exchange(world):
    area = Area()
    world.update(area.group("pumps", west=5000).all(GroupUpdated)[0].profile)
    area.offer(area.bid("flexibility", "pumps", 3000, interval=DELIVERY))
    world.place()
    area.deliver(world.take(power_w=2 * MW).one(Traded, Inbox.QUALIFICATION), Inbox.INTRADAY)
    assert area.qualified == {"flexibility"}
    area.deliver(world.take(power_w=MW).one(Traded, Inbox.QUALIFICATION), Inbox.INTRADAY)
    assert area.why("flexibility").rule == "qualification.group-capacity"


def test_a_match_takes_the_located_order_even_past_a_cheaper_one(world, bid):
    world.place(name="anywhere", member="beta", group=None, price=Decimal(1))
    sent = world.buy(bid, 2 * MW)
    assert sent.one(ExchangeAnswered) == ExchangeAnswered(
        trade="trade-1", matched=True, price=bid.price
    )
    assert bids(sent) == sent.all(Traded) == []
    assert volumes(world.take(power_w=MW)) == [(bid.mrid, 4 * MW)]


def test_a_bid_that_is_bought_whole_is_not_also_withdrawn(world, bid):
    assert bids(world.buy(bid, 5 * MW)) == []


def test_a_price_that_fell_meanwhile_is_passed_on(world, bid):
    world.place(price=Decimal(40))
    assert world.buy(bid, MW).one(ExchangeAnswered).price == 40


def test_an_order_that_someone_else_took_first_is_rejected(world, bid):
    assert world.take(delay_report=True).envelopes == []
    sent = world.buy(bid, 2 * MW)
    (reason,) = sent.one(ExchangeAnswered).reasons
    assert "2 MW at 47.25 EUR/MWh was not matched" in reason.text
    assert sent.one(Traded, Inbox.QUALIFICATION).trades[0].power_w == 5 * MW
    assert bids(sent) == []


def test_what_is_left_of_a_rejected_order_returns_as_a_new_bid(world, bid):
    world.take(power_w=4 * MW, delay_report=True)
    assert volumes(world.buy(bid, 2 * MW)) == [(f"{bid.mrid}-2", MW)]


def test_no_order_is_sent_for_a_bid_that_has_changed_for_the_worse(world, bid):
    world.place(price=Decimal(60))
    sent = world.buy(bid, MW)
    assert (broken_rules(sent), sent.all(PlaceOrder)) == (["exchange.order-changed"], [])
    assert [(b.mrid, b.price) for b in bids(sent)] == [(f"{bid.mrid}-2", 60)]


@pytest.mark.parametrize(
    ("power_w", "interval"), [(1500, DELIVERY), (MW, Interval.of(DELIVERY.start, QUARTER))]
)
def test_a_contract_is_bought_whole_and_in_whole_kw(world, bid, power_w, interval):
    sent = world.buy(bid, power_w, interval)
    assert (broken_rules(sent), sent.all(PlaceOrder)) == (["exchange.whole-contract"], [])


def test_nothing_is_bought_or_offered_from_the_gate_on(world, bid):
    world.advance(DELIVERY.start - HOUR)
    sent = world.buy(bid, MW)
    assert (broken_rules(sent), bids(sent)) == (["bid.gate-closed"], [])


def test_an_unknown_outcome_is_asked_for_and_never_ordered_again(world, bid):
    world.is_connected = False
    placed = world.buy(bid, 2 * MW).one(PlaceOrder)
    world.exchange.handle(placed)
    sent = world.advance(NOW + 10 * MINUTE)
    assert {ask.order for ask in sent.all(AskOutcome)} == {placed.order}
    assert sent.all(PlaceOrder) == sent.all(ExchangeAnswered) == []
    assert sent.one(OutcomeDelayed).trade == "trade-1"
    world.is_connected = True
    assert world.advance(NOW + HOUR).one(ExchangeAnswered).matched
    assert world.advance(NOW + DAY).envelopes == []


def test_an_order_that_never_arrived_is_rejected_once_it_has_expired(world, bid):
    world.is_connected = False
    world.buy(bid, 2 * MW)
    world.is_connected = True
    assert world.advance(NOW + 34 * SECOND).all(ExchangeAnswered) == []
    sent = world.advance(NOW + 35 * SECOND)
    assert (broken_rules(sent), sent.all(OutcomeDelayed)) == (["exchange.not-matched"], [])


def test_the_market_operator_can_settle_an_outcome_once(world, bid):
    world.is_connected = False
    outcome = ReportOutcome(order=world.buy(bid, MW).one(PlaceOrder).order.id, matched=True)
    assert world.adapter.submit("operator", outcome).broken_rules == ["exchange.still-valid"]
    assert world.adapter.submit("operator", outcome, NOW + MINUTE).one(ExchangeAnswered).matched
    assert world.adapter.submit("operator", outcome).broken_rules == ["exchange.not-awaited"]
    assert world.report(outcome).all(ExchangeAnswered) == []


def test_a_match_that_was_wrongly_written_off_still_binds_the_group(world, bid):
    world.is_connected = False
    placed = world.buy(bid, 2 * MW).one(PlaceOrder)
    truth = world.exchange.handle(placed)
    world.adapter.submit(
        "operator", ReportOutcome(order=placed.order.id, matched=False), NOW + HOUR
    )
    sent = world.report(*truth)
    assert sent.one(Traded, Inbox.QUALIFICATION).trades[0].power_w == 2 * MW
    assert volumes(sent) == [(f"{bid.mrid}-2", 3 * MW)]


@pytest.mark.parametrize("step", [1, -1])
def test_the_outcome_and_the_order_s_change_may_come_in_either_order(world, bid, step):
    world.is_connected = False
    placed = world.buy(bid, 5 * MW).one(PlaceOrder)
    assert bids(world.place(power_w=8 * MW)) == []
    sent = world.report(*world.exchange.handle(placed)[::step])
    assert volumes(sent) == [(f"{bid.mrid}-2", 3 * MW)]


def test_an_old_or_repeated_report_changes_nothing(world):
    (first,) = world.exchange.place(member_order(), at=NOW)
    (second,) = world.exchange.take("alfa", "first", at=NOW, power_w=MW)
    world.report(first, second)
    sent = world.report(first, second)
    assert bids(sent) == sent.all(Traded) == []


@pytest.mark.parametrize("loss", [ReportOutage(cause="?"), ReportOrders(orders=(), complete=True)])
def test_an_order_out_of_sight_is_withdrawn_and_returns_as_a_new_bid(world, loss):
    (report,) = world.exchange.place(member_order(), at=NOW)
    (bid,) = bids(world.report(report))
    assert volumes(world.report(loss)) == [(bid.mrid, 0)]
    sent = world.report(ReportOrders(orders=report.orders, complete=True))
    assert volumes(sent) == [(f"{bid.mrid}-2", 5 * MW)]
    assert [listed.group for listed in sent.one(GroupsListed).groups] == ["pumps"]


@pytest.mark.parametrize("change", [{"suspended": True}, {"products": (Product.MFRR,)}])
def test_a_group_that_may_no_longer_trade_leaves_the_exchange(world, bid, change):
    assert volumes(world.update(replace(PUMPS, **change))) == [(bid.mrid, 0)]
    with pytest.raises(Refused, match="alfa has no resource group pumps"):
        world.place(name="second")


def test_a_revised_group_s_order_is_offered_again_when_its_owner_changes_it(world, bid):
    assert bids(world.update(replace(PUMPS, up_impacts={"town": 1}))) == []
    assert volumes(world.update(replace(PUMPS, revision=2))) == [(bid.mrid, 0)]
    assert volumes(world.place(power_w=MW)) == [(f"{bid.mrid}-2", MW)]


def test_a_provider_is_told_why_its_order_is_not_offered(world):
    sent = world.place(zone="SE4")
    assert [reason.rule for reason in sent.one(OrderNotOffered).reasons] == ["bid.zone"]
    assert bids(sent) == []


def test_an_early_order_is_offered_when_the_market_opens(world):
    assert bids(world.place(interval=Interval.of(utc("2027-01-16T05:00"), QUARTER))) == []
    assert len(bids(world.advance(utc("2027-01-14T23:00")))) == 1


def test_only_the_market_s_exchange_reports_orders(world):
    sent = world.adapter.submit("beta", ReportOrders(orders=()))
    assert sent.broken_rules == ["exchange.wrong-party"]


def test_delivered_orders_leave_the_state(world, bid):
    world.advance(NOW + 5 * DAY)
    world.report(ReportOrders(orders=()))
    assert world.adapter.state[ORDERS].values() == world.adapter.state[ORDER_OF_BID].values() == []


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"power_w": 1500}, "1.5 kW is not in whole kW"),
        ({"price": Decimal("1.005")}, "not in whole cents"),
        ({"zone": "NO1"}, "no delivery area NO1"),
        ({"interval": Interval.of(DELIVERY.start, 2 * HOUR)}, "no hour or quarter"),
        ({"direction": Direction.DOWN}, "only the volume and price"),
    ],
)
def test_a_member_s_faulty_order_is_refused_with_its_cause(world, bid, changes, cause):
    with pytest.raises(Refused, match=cause):
        world.place(**changes)


class Buyer:
    """Keeps the bids as the TSO's market does, and fails if one changes after its fate."""

    def __init__(self, world):
        self.world = world
        self.book, self.ended, self.bought = {}, set(), Counter()
        self.sold_elsewhere_w = 0

    @property
    def unsold(self):
        return [bid.power_w - self.bought[bid.mrid] for bid in self.book.values()]

    def read(self, sent):
        for traded in sent.all(Traded, Inbox.QUALIFICATION):
            self.sold_elsewhere_w += sum(trade.power_w for trade in traded.trades)
        for bid in bids(sent):
            assert bid.mrid not in self.ended
            self.book[bid.mrid] = bid
            if not bid.power_w:
                self.ended.add(self.book.pop(bid.mrid).mrid)

    def buy(self, power_w):
        (bid,) = self.book.values()
        sent = self.world.buy(bid, power_w)
        matched = sent.one(ExchangeAnswered).matched
        self.bought[bid.mrid] += power_w * matched
        if not matched or self.unsold == [0]:
            self.ended.add(self.book.pop(bid.mrid).mrid)
        self.read(sent)
        return matched


actions = st.tuples(st.sampled_from(["resize", "take", "take unseen", "buy"]), st.integers(1, 4))


@settings(max_examples=60)
@given(st.lists(actions, max_size=8))
def test_no_megawatt_is_sold_twice_and_no_bid_lives_after_its_fate(run):
    world = World()
    buyer, open_w, taken_w = Buyer(world), 6 * MW, 0
    buyer.read(world.place(power_w=open_w))
    for action, size in run:
        if action == "buy" and buyer.book:
            power_w = min(size * MW, *buyer.unsold)
            is_there = power_w <= open_w
            assert buyer.buy(power_w) == is_there
            open_w -= power_w * is_there
        elif action == "resize" and open_w:
            open_w = size * MW
            buyer.read(world.place(power_w=open_w))
            assert buyer.unsold == [open_w]
        elif action.startswith("take") and open_w:
            power_w = min(size * MW, open_w)
            open_w, taken_w = open_w - power_w, taken_w + power_w
            buyer.read(world.take(power_w=power_w, delay_report=action == "take unseen"))
    world.advance(DELIVERY.start)
    buyer.read(world.report(*world.exchange.advance(DELIVERY.start)))
    assert buyer.sold_elsewhere_w == taken_w
