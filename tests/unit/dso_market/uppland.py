"""The DSO market alone, with a fake qualification that passes all unless told otherwise."""

from datetime import date
from decimal import Decimal
from itertools import count

from sluss_core.bids import Bid, Product
from sluss_core.curves import Curve
from sluss_core.groups import GroupProfile, Stamina
from sluss_core.intervals import HOUR, STOCKHOLM, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import BidsProgressed, Receipt, Traded
from sluss_core.messages.dso import NeedsAssessed, SupplyForecast
from sluss_core.messages.qualification import (
    BidsQualified,
    CheckPurchase,
    Objection,
    PurchaseChecked,
    QualifyBids,
    Verdict,
)
from sluss_core.messages.register import GroupUpdated
from sluss_core.power import MW, Direction, watts
from sluss_core.reasons import Code, Rule
from sluss_dso_market.service import service
from sluss_esmp import Participant, ReserveBid, bid_document, bids_of
from sluss_runtime.envelope import DOCUMENT
from tests.harness import AREA_EIC, SE3, Harness, Sent, small_market

AREA = "uppland"
DAY = date(2027, 1, 14)
OVERLOAD = Rule("fake.overload", Code.CONGESTION, "The feeder is full.").because("feeder is full")
OPERATORS = {"town": ("local", 40), "north": ("regional", 205)}


class Uppland:
    """Times are hours from the midnight at which the delivery day starts."""

    def __init__(self, day=DAY, start=-48, **settings):
        self.day, self.hours = day, Interval.day(day, STOCKHOLM)
        self.harness = Harness(service, small_market(**settings), now=self.at(start))
        self.log = Sent([])
        self.unqualified, self.fits_mw, self.silent = set(), {}, False
        self._owed, self._ids = [], count()
        self.group("heat", town=1, north=1)
        self.group("mill", provider="beta", north=1)

    def at(self, hour):
        return self.hours.start + hour * HOUR

    def span(self, first, hours=1):
        return Interval(self.at(first), self.at(first + hours))

    def group(
        self, name, provider="alfa", products=tuple(Product), revision=1, stamina=None, **impacts
    ):
        profile = GroupProfile(
            id=name,
            provider=provider,
            name=name,
            area=AREA,
            zone=SE3,
            revision=revision,
            members=(),
            up_w=20 * MW,
            down_w=20 * MW,
            products=products,
            stamina=stamina or Stamina(),
            up_impacts=impacts,
            down_impacts=impacts,
        )
        self.deliver(GroupUpdated(profile=profile))

    def bid(self, mrid, hour, mw, price, hours=1, minimum=0, **terms):
        defaults = {"group": "heat", "product": Product.DAY_AHEAD, "direction": Direction.UP}
        terms = defaults | terms
        for name, kind in (("product", Product), ("forward_to", Product), ("direction", Direction)):
            terms[name] = terms.get(name) and kind(terms.get(name))
        return Bid(
            mrid=mrid,
            provider="beta" if terms.get("group") == "mill" else "alfa",
            interval=self.span(hour, hours),
            power_w=watts(mw, MW),
            minimum_w=watts(minimum, MW),
            price=Decimal(price),
            currency="SEK",
            zone=SE3,
            submitted=self.harness.now,
            **terms,
        )

    def offer(self, *arguments, **terms):
        return self.send_bids(self.bid(*arguments, **terms))

    def send_bids(self, *bids):
        document = bid_document(
            bids,
            mrid=f"document-{next(self._ids)}",
            created=self.harness.now,
            sender=Participant(bids[0].provider),
            receiver=Participant("operator"),
            domain=AREA_EIC,
        )
        return self.submit(bids[0].provider, document)

    def curve(self, mw_by_hour, otherwise=None):
        values = (mw_by_hour.get(hour, otherwise) for hour in range(int(self.hours.hours)))
        return Curve(self.hours.start, HOUR, tuple(v and watts(v, MW) for v in values))

    def need(self, substation, mw_by_hour):
        """Supplies a forecast with these needs, and 10 MW of room in the other hours."""
        operator, level = OPERATORS[substation]
        load = self.curve({hour: level + mw for hour, mw in mw_by_hour.items()}, level - 10)
        assert not self.submit(
            operator, SupplyForecast(area=AREA, substation=substation, load=load)
        )

    def submit(self, party, content):
        """Returns the keys of the rules that it breaks."""
        return self._answer(self.harness.submit(party, content)).broken_rules

    def deliver(self, content, sender=Inbox.QUALIFICATION):
        self._answer(self.harness.deliver(content, sender))

    def until(self, hour):
        while (timer := self.harness.clock.next_timer) and timer <= self.at(hour):
            self._answer(self.harness.advance(timer))
        self._answer(self.harness.advance(max(self.at(hour), self.harness.now)))
        return self

    def speak(self):
        """Qualification comes back, and answers what it owes."""
        self.silent = False
        self._answer(Sent([]))

    def _answer(self, sent):
        self.log.envelopes += sent.envelopes
        self._owed += [e.content() for e in sent.envelopes if e.inbox is Inbox.QUALIFICATION]
        while self._owed and not self.silent:
            question = self._owed.pop(0)
            if isinstance(question, QualifyBids):
                verdicts = tuple(
                    Verdict(key=b.key, reasons=(OVERLOAD,) if b.mrid in self.unqualified else ())
                    for b in question.bids
                )
                self.deliver(BidsQualified(request=question.id, verdicts=verdicts))
            elif isinstance(question, CheckPurchase):
                objections = tuple(
                    Objection(trade=trade.id, fits_w=fits_w, reasons=(OVERLOAD,))
                    for trade in question.trades
                    if trade.power_w > (fits_w := self.fits_mw.get(trade.bid.mrid, 9999) * MW)
                )
                self.deliver(PurchaseChecked(id=question.id, area=AREA, objections=objections))
        return sent

    def all(self, kind, inbox=None):
        """Opens only the envelopes that can hold a `kind`."""
        names = (DOCUMENT,) if kind.kind[0].isupper() else (kind.kind,)
        return Sent([e for e in self.log.envelopes if e.kind in names]).all(kind, inbox)

    @property
    def trades(self):
        latest = {t.id: t for sent in self.all(Traded, Inbox.SETTLEMENT) for t in sent.trades}
        return [trade for trade in latest.values() if trade.power_w]

    @property
    def bought(self):
        return sorted((t.buyer, t.bid.mrid, t.power_w / MW) for t in self.trades)

    @property
    def forwarded(self):
        documents = self.all(ReserveBid, Inbox.TSO_MARKET)
        return [bid for d in documents for bid in bids_of(d, submitted=d.created, trusted=True)]

    @property
    def last_refusal(self):
        return " ".join(reason.text for reason in self.all(Receipt)[-1].reasons)

    def steps(self, mrid):
        steps = (step for progress in self.all(BidsProgressed) for step in progress.steps)
        return [step for step in steps if step.key.endswith(f"|{mrid}")]

    def fate(self, mrid):
        (step,) = (step for step in self.steps(mrid) if step.milestone.is_fate)
        return step.milestone.value, [reason.rule for reason in step.reasons]

    def needs(self, substation):
        """The periods last assessed, by hour."""
        told = [
            n for n in self.all(NeedsAssessed) if (n.substation, n.day) == (substation, self.day)
        ]
        return {(p.interval.start - self.hours.start) / HOUR: p for p in told[-1].periods}


DAY_AHEAD_GATE, INTRADAY_OPENS = -14.5, -9
