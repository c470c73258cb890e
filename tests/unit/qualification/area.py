"""A small synthetic area around the qualification service, and short ways to talk to it."""

from datetime import timedelta
from decimal import Decimal
from itertools import count

from sluss_core.bids import Bid, Product
from sluss_core.intervals import HOUR, MINUTE, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import Traded
from sluss_core.messages.qualification import (
    BidsQualified,
    CheckPurchase,
    PurchaseChecked,
    QualifyBids,
    ReleaseBids,
)
from sluss_core.messages.register import (
    Group,
    RegisterGroups,
    RegisterResources,
    Resource,
    SubmitGrid,
)
from sluss_core.power import KW, Direction
from sluss_core.trades import Purpose, Trade
from sluss_qualification.service import service
from tests.harness import SE3, Harness, utc
from tests.unit.grid.files import radial, table

NOW = utc("2027-01-13T06:00")
MORNING = Interval.of(utc("2027-01-14T08:00"), HOUR)
UP, DOWN = Direction.UP, Direction.DOWN
REGIONAL = radial({"north": ["town", "mill"]}, "regional")
LOCAL = radial({"town": ["east", "west"], "east": ["e1", "e2"]}, "local", {"town": "regional"})


def resource(name, node, kw=1000, /, **fields):
    usual = {"metering_point": f"meter-{name}", "up_w": kw * KW, "down_w": kw * KW}
    usual |= {"full_activation_time": 5 * MINUTE, "consent": True}
    return Resource(id=name, node=node, **usual | fields)


def market_of(bids):
    return Inbox.DSO_MARKET if all(bid.product.is_flexibility for bid in bids) else Inbox.TSO_MARKET


class Area(Harness):
    """`east` takes 1,000 kW, `west` 5,000 kW and `town` 5,500 kW, in both directions."""

    def __init__(self, market=None, *, grid=True):
        super().__init__(service, market, now=NOW)
        self.verdicts = {}
        """The latest of each open bid, by mRID."""
        self._numbers = count()
        if grid:
            assert not self.grid("regional", REGIONAL, table({"town": 5500})).broken_rules
            assert not self.grid("local", LOCAL, table({"east": 1000, "west": 5000})).broken_rules

    def _take(self, *arguments, **options):
        sent = super()._take(*arguments, **options)
        for answer in sent.all(BidsQualified):
            self.verdicts |= {each.key.split("|")[2]: each for each in answer.verdicts}
        return sent

    def command(self, party, kind, **fields):
        return self.submit(party, kind(area="uppland", **fields))

    def grid(self, operator, *files):
        named = {f"file-{number}.json": file for number, file in enumerate(files)}
        return self.command(operator, SubmitGrid, files=named)

    def group(self, name, provider="alfa", products=tuple(Product), **kw_by_node):
        resources = [resource(f"{name}-{node}", node, kw) for node, kw in kw_by_node.items()]
        assert not self.command(provider, RegisterResources, resources=resources).broken_rules
        group = Group(id=name, resources=tuple(each.id for each in resources), products=products)
        return self.command(provider, RegisterGroups, groups=[group])

    def bid(self, mrid, group, kw, price=100, **fields):
        usual = {"provider": "alfa", "product": Product.DAY_AHEAD, "direction": UP}
        usual |= {"interval": MORNING, "minimum_w": 0, "currency": "SEK", "zone": SE3}
        usual |= {"submitted": NOW + timedelta(microseconds=next(self._numbers))}
        return Bid(mrid=mrid, group=group, power_w=kw * KW, price=Decimal(price), **usual | fields)

    def offer(self, *bids):
        return self.deliver(QualifyBids(id="request", bids=bids), market_of(bids))

    def release(self, *bids):
        for bid in bids:
            self.verdicts.pop(bid.mrid, None)
        return self.deliver(ReleaseBids(keys=[bid.key for bid in bids]), market_of(bids))

    @property
    def qualified(self):
        return {mrid for mrid, verdict in self.verdicts.items() if not verdict.reasons}

    def why(self, mrid):
        return self.verdicts[mrid].reasons[0]

    def check(self, *trades):
        """The objections, by trade."""
        sent = self.deliver(CheckPurchase(id="check", trades=trades), Inbox.TSO_MARKET)
        return {each.trade: each for each in sent.one(PurchaseChecked, Inbox.TSO_MARKET).objections}

    def announce(self, *trades):
        return self.deliver(Traded(trades=trades), Inbox.TSO_MARKET)


def trade(name, bid, kw, **fields):
    usual = {"at": NOW, "area": "uppland", "buyer": "local", "purpose": Purpose.CONGESTION}
    usual |= {"group_revision": 1, "interval": bid.interval, "price": bid.price, "order": name}
    return Trade(id=name, bid=bid, power_w=kw * KW, **usual | fields)
