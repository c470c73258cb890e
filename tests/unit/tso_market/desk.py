"""The TSO's market with a fake qualification beside it, and short ways to talk to both."""

from dataclasses import replace
from decimal import Decimal
from itertools import count

from sluss_core.bids import ActivationType, Bid, Product
from sluss_core.groups import GroupProfile
from sluss_core.intervals import HOUR, MINUTE, QUARTER, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import BidsProgressed, Traded
from sluss_core.messages.qualification import (
    BidsQualified,
    CheckPurchase,
    ChildBid,
    GroupsRated,
    Objection,
    PurchaseChecked,
    QualifyBids,
    RateGroups,
    Verdict,
)
from sluss_core.messages.register import GroupUpdated
from sluss_core.messages.tso import ActivateDirect, RelieveCongestion, ReportImbalance
from sluss_core.power import MW, Direction
from sluss_core.reasons import Reason
from sluss_esmp import ZONES, Activation, Participant, bid_document, response_to
from sluss_tso_market.service import service
from tests.harness import TSO, Harness, Sent, small_market, utc

EVE = utc("2027-01-13T12:00")
H = utc("2027-01-14T08:00")
FIRST_HOUR = Interval.of(H, HOUR)
SCHEDULED = H - 7.5 * MINUTE
OVERLOAD = Reason(rule="grid.limit", code="B46", text="the feeder is full")
AREAS = {"SE2": "norrland", "SE3": "uppland"}


def quarter(number=0):
    return Interval.of(H + number * QUARTER, QUARTER)


def between(start, end):
    """In minutes from H."""
    return Interval(H + start * MINUTE, H + end * MINUTE)


def two_zones(**settings):
    north = {"id": "norrland", "eic": "46Y-NORR-SYN", "zone": "SE2"}
    uppland = {
        "id": "uppland",
        "eic": "46Y-UPPLAND-SYN",
        "zone": "SE3",
        "dsos": ["local", "regional"],
    }
    border = {"source": "SE2", "target": "SE3", "capacity": "20 MW"}
    return small_market(
        **{"areas": [north, uppland], "balancing": {"borders": [border]}} | settings
    )


def bid(mrid, mw, price, when=0, *, least=0, zone="SE3", **fields):
    """A negative `mw` is a down bid. `when` is an interval, or the number of a quarter from H."""
    usual = {"provider": "alfa", "group": mrid, "product": Product.MFRR, "submitted": EVE}
    usual["activation_type"] = ActivationType.SCHEDULED_OR_DIRECT
    return Bid(
        mrid=mrid,
        direction=Direction.DOWN if mw < 0 else Direction.UP,
        interval=when if isinstance(when, Interval) else quarter(when),
        power_w=round(abs(mw) * MW),
        minimum_w=round(least * MW),
        price=Decimal(str(price)),
        currency="EUR",
        zone=ZONES[zone],
        **usual | fields,
    )


def exchange_bid(mrid, mw, price, **fields):
    return bid(
        mrid, mw, price, FIRST_HOUR, product=Product.EXCHANGE, activation_type=None, **fields
    )


class Desk(Harness):
    """Each step returns all that was sent until the fake qualification had no more to say."""

    def __init__(self, market=None, now=EVE):
        super().__init__(service, market or two_zones(), now=now)
        self.unqualified = set()
        self.room_mw = {}
        """By group: what a purchase may take of it."""
        self.children = {}
        """By group: the MW at each path, written with slashes."""
        self.ratings = {"line": {}}
        """By element, and then by group."""
        self.silent = False
        self.unanswered = []
        self.trades = {}
        self.steps = []
        self._groups = {}
        self._documents = count()

    def register(self, group, provider="alfa", zone=ZONES["SE3"], **fields):
        area = next(a.id for a in self.market.areas if self.market.zone_eic(a) == zone)
        usual = {"revision": 1, "members": (), "up_w": 0, "down_w": 0, "products": tuple(Product)}
        profile = GroupProfile(
            id=group, provider=provider, name=group, area=area, zone=zone, **usual | fields
        )
        self._groups[group] = profile
        return self.deliver(GroupUpdated(profile=profile))

    def offer(self, *bids, at=None):
        sender = bids[0].provider
        return self.submit(sender, self._document(bids, sender), at)

    def hand_over(self, *bids, at=None):
        return self.deliver(self._document(bids, "operator"), Inbox.DSO_MARKET, at)

    def schedule(self, number=0, **needs_mw):
        """Report these needs, and go to the moment of the quarter's scheduled activation."""
        needs_w = {zone: mw * MW for zone, mw in needs_mw.items()}
        report = ReportImbalance(start=quarter(number).start, needs_w=needs_w)
        assert not self.submit(TSO, report).broken_rules
        return self.advance(SCHEDULED + number * QUARTER)

    def direct(self, mw, minute, zone="SE3"):
        direction = Direction.UP if mw > 0 else Direction.DOWN
        command = ActivateDirect(zone=zone, direction=direction, power_w=abs(mw) * MW)
        return self.submit(TSO, command, H + minute * MINUTE)

    def relieve(self, element, mw, interval, buyer=TSO, at=None, **fields):
        command = RelieveCongestion(
            element=element, interval=interval, relief_w=round(mw * MW), **fields
        )
        return self.submit(buyer, command, at)

    def respond(self, sent, unavailable=(), at=None):
        """Answer each order in `sent` with an A41."""
        answers = [self.answer(order, unavailable, at) for order in sent.all(Activation)]
        return Sent([envelope for answer in answers for envelope in answer.envelopes])

    def answer(self, order, unavailable=(), at=None):
        mrid = f"response-{next(self._documents)}"
        response = response_to(order, mrid=mrid, created=self.now, unavailable=unavailable)
        return self.submit(order.receiver.id, response, at)

    def journey(self, mrid):
        return [step for step in self.steps if step.key.endswith(f"|{mrid}")]

    def fate(self, mrid):
        (fate,) = [step for step in self.journey(mrid) if step.milestone.is_fate]
        return fate

    def answer_qualification(self):
        """Give the answers that were held back while `silent`."""
        self.silent = False
        answers, self.unanswered = self.unanswered, []
        return Sent([envelope for answer in answers for envelope in self.deliver(answer).envelopes])

    def _document(self, bids, sender):
        for one in bids:
            if one.group not in self._groups:
                self.register(one.group, one.provider, one.zone)
        return bid_document(
            bids,
            mrid=f"bids-{next(self._documents)}",
            created=self.now,
            sender=Participant(sender, "A46"),
            receiver=Participant(TSO, "A34"),
        )

    def _take(self, *arguments, **options):
        sent = super()._take(*arguments, **options)
        for envelope in sent.envelopes:
            if envelope.kind == BidsProgressed.kind:
                self.steps += envelope.content().steps
            elif envelope.inbox is Inbox.SETTLEMENT:
                self.trades |= {trade.id: trade for trade in envelope.content().trades}
            elif envelope.inbox is Inbox.QUALIFICATION:
                self.unanswered += self._answers(envelope.content(), envelope.key)
        return sent if self.silent else Sent(sent.envelopes + self.answer_qualification().envelopes)

    def _answers(self, question, area):
        match question:
            case QualifyBids():
                yield BidsQualified(request=question.id, verdicts=map(self._verdict, question.bids))
            case RateGroups():
                known = area == "uppland" and question.element in self.ratings
                ratings = self.ratings[question.element] if known else {}
                relief = {self._groups[group].key: factor for group, factor in ratings.items()}
                yield GroupsRated(id=question.id, area=area, known=known, relief=relief)
            case CheckPurchase():
                objections = [
                    Objection(trade=trade.id, fits_w=room * MW, reasons=(OVERLOAD,))
                    for trade in question.trades
                    if trade.power_w > (room := self.room_mw.get(trade.bid.group, 9999)) * MW
                ]
                yield PurchaseChecked(id=question.id, area=area, objections=objections)

    def _verdict(self, bid):
        children = tuple(
            ChildBid(path=tuple(path.split("/")), power_w=round(mw * MW))
            for path, mw in self.children.get(bid.group, {}).items()
        )
        reasons = (replace(OVERLOAD, subject=bid.mrid),) if bid.mrid in self.unqualified else ()
        return Verdict(key=bid.key, reasons=reasons, children=children)


def traded(sent):
    return [trade for each in sent.all(Traded, Inbox.SETTLEMENT) for trade in each.trades]


def bought(sent):
    """MW by bid."""
    return {trade.bid.mrid: trade.power_w / MW for trade in traded(sent)}


def prices(sent):
    return {trade.bid.mrid: trade.price for trade in traded(sent)}
