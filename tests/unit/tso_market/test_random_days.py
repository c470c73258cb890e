"""The market against the real qualification service, with random parties and slow messages."""

from collections import Counter, defaultdict, deque
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from sluss_core.bids import Product
from sluss_core.curves import Curve
from sluss_core.intervals import DAY, HOUR, MINUTE
from sluss_core.messages import Inbox
from sluss_core.messages.common import BidsProgressed
from sluss_core.messages.exchange import ExchangeAnswered
from sluss_core.messages.qualification import HeadroomAssessed
from sluss_core.messages.tso import (
    ActivateBid,
    ActivateDirect,
    ListCongestionBids,
    RelieveCongestion,
    ReportImbalance,
    ReviseOrder,
)
from sluss_core.power import KW, MW, Direction
from sluss_core.trades import Purpose
from sluss_esmp import Activation, Participant, bid_document, response_to
from sluss_runtime.envelope import DOCUMENT
from sluss_tso_market import records
from sluss_tso_market.entries import STANDINGS
from sluss_tso_market.service import service
from tests.harness import TSO, Harness
from tests.unit.grid.files import table
from tests.unit.qualification.area import LOCAL, REGIONAL, Area
from tests.unit.tso_market.desk import EVE, H, between, bid, exchange_bid, quarter

GROUPS = {
    "g1": {"e1": 9000},
    "g2": {"e2": 4000, "west": 5000},
    "g3": {"west": 9000},
    "g4": {"mill": 9000},
}
TOWN_ROOM_W = 4 * MW


class World:
    def __init__(self, seed, *, reliable=False):
        self.random = Random(seed)
        self.failures = 0 if reliable else 0.12
        self.qualification = Area(grid=False)
        self.market = Harness(service, now=EVE)
        self.queues = defaultdict(deque)
        self.log, self.bids, self.trades = [], [], {}
        self.now = EVE
        self.qualification.grid("regional", REGIONAL, table({"town": 20_000}))
        self.qualification.grid("local", LOCAL, table({"east": 10_000, "west": 12_000}))
        for name, kw_by_node in GROUPS.items():
            self.post(self.qualification.group(name, **kw_by_node))
        room = Curve(H, HOUR, (TOWN_ROOM_W,) * 2)
        self.qualification.deliver(HeadroomAssessed(substation="town", import_room=room))
        self.pump()

    def post(self, sent):
        for envelope in sent.envelopes:
            self.log.append(envelope)
            if envelope.inbox is Inbox.SETTLEMENT and envelope.kind == "traded":
                self.trades |= {trade.id: trade for trade in envelope.content().trades}
            elif envelope.inbox in (Inbox.TSO_MARKET, Inbox.QUALIFICATION):
                self.queues[envelope.inbox].append(envelope.content())
            elif envelope.kind == "buy-on-exchange":
                matched = self.random.random() < 0.6
                answer = ExchangeAnswered(trade=envelope.content().trade.id, matched=matched)
                self.queues[Inbox.INTRADAY].append(answer)
            elif envelope.kind == DOCUMENT and isinstance(order := envelope.content(), Activation):
                self.queues["provider"].append(order)

    def pump(self, stall=0.0):
        while ready := [name for name, queue in self.queues.items() if queue]:
            if self.random.random() < stall:
                return
            content = self.queues[name := self.random.choice(ready)].popleft()
            if name is Inbox.QUALIFICATION:
                self.post(self.qualification.deliver(content, Inbox.TSO_MARKET, self.now))
            elif name != "provider":
                self.post(self.market.deliver(content, at=self.now))
            elif self.random.random() >= self.failures:
                out = [
                    series.mrid for series in content.series if self.random.random() < self.failures
                ]
                mrid = f"response-{len(self.log)}"
                self.submit(
                    "alfa", response_to(content, mrid=mrid, created=self.now, unavailable=out)
                )

    def submit(self, party, content):
        self.post(self.market.submit(party, content, self.now))

    def offer(self, *bids):
        self.bids += bids
        sender = "exchange" if bids[0].product is Product.EXCHANGE else "alfa"
        document = bid_document(
            bids,
            mrid=f"bids-{len(self.log)}",
            created=self.now,
            sender=Participant(sender, "A46"),
            receiver=Participant(TSO, "A34"),
        )
        if sender == "alfa":
            self.submit(sender, document)
        else:
            self.post(self.market.deliver(document, Inbox.INTRADAY, self.now))

    def fill_the_book(self):
        pick = self.random.choice
        for group in GROUPS:
            self.offer(exchange_bid(f"{group}-x", pick([1, -1]), pick(range(9, 60)), group=group))
            for number in range(3):
                terms = pick(
                    [{}, {"technical_link": group}, {"exclusive_group": f"{group}-{number}"}]
                )
                bids = [
                    bid(
                        f"{group}-{number}-{n}",
                        mw,
                        pick(range(9, 60)),
                        number,
                        group=group,
                        **terms,
                    )
                    for n, mw in enumerate([pick([2, 5]), pick([-2, -5]), pick([2, -2])])
                ]
                self.offer(*(replace(b, minimum_w=pick([0, 0, b.power_w])) for b in bids))

    def act(self):
        random, pick = self.random, self.random.choice
        start = max(0, (self.now - H) // MINUTE + 12) + random.randint(0, 20)
        interval, buyer = between(start, start + pick([1, 10, 40])), pick([TSO, "local"])
        mw, one = pick([-6, -3, 1, 3, 6]), pick(self.bids)
        match random.randrange(7):
            case 0:
                direction = Direction.UP if mw > 0 else Direction.DOWN
                self.submit(
                    TSO, ActivateDirect(zone="SE3", direction=direction, power_w=abs(mw) * MW)
                )
            case 1 | 2:
                element, counter = pick(["east", "west", "town"]), random.random() < 0.4
                need = RelieveCongestion(
                    element=element,
                    interval=interval,
                    relief_w=mw * 450 * KW,
                    counter_activate=counter,
                )
                self.submit(buyer, need)
            case 3:
                power_w, node = pick([None, 700 * KW]), pick([None, None, "west"])
                self.submit(buyer, ActivateBid(bid=one.key, power_w=power_w, node=node))
            case 4 | 5 if self.trades:
                trade = pick(list(self.trades.values()))
                power_w, end = (
                    pick([0, None, MW, 2 * MW]),
                    pick([None, trade.interval.end - MINUTE]),
                )
                revision = ReviseOrder(
                    order=trade.order, bid=trade.bid.mrid, power_w=power_w, end=end
                )
                self.submit(trade.buyer, revision)
            case _:
                self.submit(buyer, ListCongestionBids(start=interval.start))

    def play(self):
        self.fill_the_book()
        for number in range(3):
            needs_w = {"SE3": self.random.randint(-9, 9) * MW}
            self.submit(TSO, ReportImbalance(start=quarter(number).start, needs_w=needs_w))
        self.pump()
        for minute in [-63, -62, -61, -30, *range(-14, 30)]:
            self.now = H + minute * MINUTE
            self.post(self.market.advance(self.now))
            if self.random.random() < (1 if minute < -14 else 0.5):
                self.act()
            self.pump(stall=0.05)
        for self.now in (H + HOUR, H + 2 * HOUR, H + DAY):
            self.post(self.market.advance(self.now))
            self.pump()
        return self


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(n, marks=pytest.mark.soak) for n in range(3, 30))]
)
def test_the_rules_hold_whatever_the_parties_do(seed):
    world = World(seed).play()
    trades = [trade for trade in world.trades.values() if trade.power_w]
    assert trades

    for minute in range(60):
        running = [trade for trade in trades if H + minute * MINUTE in trade.interval]
        for one in {trade.bid for trade in running}:
            sold_w = sum(trade.power_w for trade in running if trade.bid.key == one.key)
            assert sold_w <= one.power_w
        for a, b in combinations([trade.bid for trade in running], 2):
            assert a.group != b.group or a.direction is b.direction
            assert (
                not a.technical_link
                or a.technical_link != b.technical_link
                or a.interval == b.interval
            )
    for a, b in combinations({trade.bid for trade in trades}, 2):
        assert not a.exclusive_group or a.exclusive_group != b.exclusive_group

    for trade in trades:
        assert trade.price >= trade.bid.cost
        assert trade.purpose is Purpose.BALANCING or trade.price == trade.bid.cost

    contents = [envelope.content() for envelope in world.log if envelope.inbox is Inbox.GATEWAY]
    for order in contents:
        if isinstance(order, Activation) and order.revision == 1:
            lead = 6.5 * MINUTE if order.type == "A39" else 12.5 * MINUTE
            assert order.interval.start - order.created >= lead
    steps = [step for each in contents if isinstance(each, BidsProgressed) for step in each.steps]
    fates = Counter(step.key for step in steps if step.milestone.is_fate)
    assert fates == Counter(one.key for one in world.bids)
    assert {step.key for step in steps if step.milestone == "sold"} == {t.bid.key for t in trades}

    state = world.market.state
    assert not (state[STANDINGS].values() or state[records.AWAITED].values())
    assert not any(purchase.is_pending for purchase in state[records.PURCHASES].values())


def test_no_activation_takes_a_substation_over_its_subscription():
    world = World(0, reliable=True)
    world.offer(bid("behind", -9, 50, group="g3"), bid("beside", -9, 10, group="g4"))
    world.submit(TSO, ReportImbalance(start=H, needs_w={"SE3": -9 * MW}))
    world.pump()
    world.now = H - 7.5 * MINUTE
    world.post(world.market.advance(world.now))
    world.pump()
    bought_w = {trade.bid.mrid: trade.power_w for trade in world.trades.values()}
    assert bought_w == {"behind": TOWN_ROOM_W, "beside": 9 * MW - TOWN_ROOM_W}


def test_the_same_messages_give_the_same_bytes():
    assert [e.encode() for e in World(1).play().log] == [e.encode() for e in World(1).play().log]
