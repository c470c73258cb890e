"""Turns the series of a bid document into the bids that the markets trade."""

from collections.abc import Iterable, Sequence
from dataclasses import MISSING, dataclass, field, fields, make_dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import islice, pairwise
from typing import Any

from sluss_core.bids import ActivationType, Bid, BidStatus, Condition, Product, bid_key
from sluss_core.intervals import HOUR, QUARTER, Interval
from sluss_core.power import MW, Watts
from sluss_core.reasons import Reason, Rule, refuse_if_any
from sluss_esmp import limits, markets, rules
from sluss_esmp.bid_groups import group_faults, link_faults
from sluss_esmp.curves import ENERGY_UNITS, POWER_UNITS, Point
from sluss_esmp.documents import BidSeries, ReserveBid
from sluss_esmp.shapes import expanded_length

POSITIONS = 10**9
"""Documents know no fractions of a second: a relayed bid's priority holds its microseconds of
submission times this, plus its position."""

_STATUSES = {None: BidStatus.AVAILABLE} | {status.value: status for status in BidStatus}
_ACTIVATION_TYPES = {None: None} | {kind.value: kind for kind in ActivationType}
_EXCHANGE = markets.AUCTIONS[Product.EXCHANGE]

_MFRR = Product.MFRR
_FORWARDED_FROM = {product for product in Product if product.is_flexibility}
_ZERO = Decimal(0)

_Draft: Any = make_dataclass(
    "_Draft",
    [(f.name, f.type, None if f.default is MISSING else f.default) for f in fields(Bid)],
    slots=True,
)
"""A `Bid` that is not yet frozen, and so takes a tenth of the time to fill in."""


def bids_of(document: ReserveBid, *, submitted: datetime, trusted: bool = False) -> list[Bid]:
    """The document's bids in its order, or `Refused` with every rule that they break.

    Only a `trusted` document, one from another service, may bid for others, reserve a bid for a
    buyer, or say where and when a bid was first submitted.
    """
    found = BidReader(
        sender=document.sender.id,
        owner=(document.subject or document.sender).id,
        process=document.process,
        interval=document.interval,
        submitted=submitted,
        trusted=trusted,
    )
    found.read(document.series)
    refuse_if_any(found.faults)
    return found.bids


@dataclass(kw_only=True)
class BidReader:
    """Collects the bids and the faults of one document."""

    sender: str
    owner: str
    process: str | None
    interval: Interval | None
    submitted: datetime
    trusted: bool
    bids: list[Bid] = field(default_factory=list)
    faults: list[Reason] = field(default_factory=list)
    lines: dict[str, int | None] = field(default_factory=dict)
    """Where the series of each id starts."""
    _points: int = 0
    _seen: set[object] = field(default_factory=set)

    def read(self, all_series: Sequence[BidSeries]) -> None:
        product = markets.PRODUCTS.get(self.process or "")
        if product is None:
            known = ", ".join(f"{code} ({market})" for code, market in markets.PRODUCTS.items())
            text = f"the process type is {self.process or 'missing'}; give one of {known}"
            self.faults.append(rules.PROCESS.because(text))
            return
        may_be_exchange = product is Product.CONGESTION
        for series in all_series:
            self.lines[series.mrid] = series.line
            if excess := self._excess(series):
                self._refuse(rules.LIMIT, excess, series)
                return
            on_exchange = may_be_exchange and series.auction == _EXCHANGE
            self._series(series, Product.EXCHANGE if on_exchange else product)
        self.add(group_faults(self.bids))
        self.add(link_faults(self.bids))

    def _excess(self, series: BidSeries) -> str | None:
        """Counts the series, before its curve is expanded."""
        self._points += expanded_length(series)
        if self._points > limits.MOST_BIDS:
            return f"the document has more than {limits.MOST_BIDS:,} bid points; split it"
        if len(series.links) > limits.MOST_LINKS:
            return f"the bid has more than {limits.MOST_LINKS} conditional links; remove some"
        if len(self.faults) >= limits.MOST_FAULTS:
            return f"the document has more than {limits.MOST_FAULTS:,} faults; mend these first"
        return None

    def add(self, faults: Iterable[Reason]) -> None:
        """Take faults whose subject is a bid, and give them its line."""
        self.faults += (
            replace(f, line=self.lines.get(f.subject or ""))
            for f in islice(faults, limits.MOST_FAULTS)
        )

    def _refuse(self, rule: Rule, text: str, series: BidSeries) -> None:
        self.faults.append(rule.because(text, line=series.line, subject=series.mrid))

    def _series(self, series: BidSeries, product: Product) -> None:
        faults, bids, within = self.faults, self.bids, self.interval
        before = len(faults)
        provider = series.provider or self.owner
        slots = list(series.slots())
        self._check_terms(series, provider)
        self._check_id(series, provider, slots[0][0])
        if product is _MFRR:
            self._check_quarter_hour(series, slots)
        in_series = len(faults)
        for interval, point in slots:
            bid = self._draft(series, product, provider)
            bid.interval = interval
            bid.power_w, bid.minimum_w = self._powers(series, interval, point)
            bid.price = self._price(series, interval, point)
            if within and not within.covers(interval):
                text = f"{interval} is outside the document's interval {within}; widen that"
                self._refuse(rules.OUTSIDE, text, series)
            if len(faults) > in_series:
                return
            if in_series == before:
                bid.__class__ = Bid
                bids.append(bid)
        if series.block and len(slots) > 1 and in_series == before:
            self._join(series, len(slots))

    def _check_terms(self, series: BidSeries, provider: str) -> None:
        if provider != self.sender and not self.trusted:
            text = f"{self.sender} cannot bid for {provider}; send it in that party's name"
            self._refuse(rules.PROVIDER, text, series)
        if series.resource is None:
            text = "the bid lacks <registeredResource.mRID>; name its resource group"
            self._refuse(rules.INCOMPLETE, text, series)
        if series.currency is None:
            self._refuse(rules.INCOMPLETE, "the bid lacks <currency_Unit.name>; add it", series)
        if series.status not in _STATUSES:
            text = f"status {series.status} is not a bid's; give one of {', '.join(BidStatus)}"
            self._refuse(rules.TERMS, text, series)
        if series.product_type not in _ACTIVATION_TYPES:
            known = ", ".join(ActivationType)
            text = f"product type {series.product_type} is not traded; give one of {known}"
            self._refuse(rules.TERMS, text, series)

    def _check_quarter_hour(self, series: BidSeries, slots: list[tuple[Interval, Point]]) -> None:
        interval = slots[0][0]
        if len(slots) > 1:
            text = f"the series has {len(slots):,} points; send each as a bid with its own id"
            self._refuse(rules.QUARTER_HOUR, text, series)
        elif interval.length != QUARTER or interval.start.minute % 15:
            text = f"{interval} is no quarter hour; bid for 15 minutes from :00, :15, :30 or :45"
            self._refuse(rules.QUARTER_HOUR, text, series)

    def _check_id(self, series: BidSeries, provider: str, first: Interval) -> None:
        # Forwarding makes several bids of one, and they keep its id.
        relayed = self.trusted and series.agreement_created is not None
        identity = provider, series.mrid, first.start if relayed else None
        if identity in self._seen:
            self._refuse(
                rules.DUPLICATE, "an earlier series has this id; give each its own", series
            )
        self._seen.add(identity)

    def _powers(self, series: BidSeries, interval: Interval, point: Point) -> tuple[Watts, Watts]:
        quantity, minimum = point.quantity or _ZERO, point.minimum
        power_w = round(series.exact_watts(quantity, interval))
        if not quantity:
            return 0, 0
        if power_w <= 0:
            text = f"the quantity is {quantity:f}; give a positive one, or 0 to cancel the bid"
            self._refuse(rules.QUANTITY, text, series)
        elif not series.divisible:
            if minimum is not None and minimum != quantity:
                text = f"an indivisible bid has the minimum {minimum:f}; remove it, or allow parts"
                self._refuse(rules.MINIMUM, text, series)
        elif minimum is None:
            text = "a divisible bid needs a <minimum_Quantity.quantity>; add one, such as 0"
            self._refuse(rules.MINIMUM, text, series)
        elif 0 <= minimum <= quantity:
            return power_w, round(series.exact_watts(minimum, interval))
        else:
            text = f"the minimum is {minimum:f}; give one from 0 to the quantity, {quantity:f}"
            self._refuse(rules.MINIMUM, text, series)
        return power_w, power_w

    def _price(self, series: BidSeries, interval: Interval, point: Point) -> Decimal:
        """Per MWh."""
        price, unit = point.price, series.price_unit
        if price is None:
            price, unit = point.capacity_price, series.capacity_price_unit
        if price is None:
            if point.quantity:
                self._refuse(
                    rules.INCOMPLETE, "the bid lacks <energy_Price.amount>; add it", series
                )
            return _ZERO
        if unit is None or unit == "MWH":
            return price
        if unit in POWER_UNITS and interval.length != HOUR:
            self._refuse(rules.TERMS, f"the price is per {unit}; give it per MWH", series)
        return price * (MW // (POWER_UNITS | ENERGY_UNITS)[unit])

    def _draft(self, series: BidSeries, product: Product, provider: str) -> Any:
        """What all the bids of a series share."""
        bid = _Draft()
        bid.mrid, bid.provider, bid.group = series.mrid, provider, series.resource
        bid.product, bid.direction = product, series.direction
        bid.currency, bid.zone = series.currency, series.zone
        bid.submitted, bid.position = self.submitted, len(self.bids)
        if product in _FORWARDED_FROM:
            bid.forward_to = markets.FORWARDING.get(series.auction or "")
        bid.exclusive_group = series.exclusive_group
        bid.multipart_group = series.multipart_group
        bid.inclusive_group = series.inclusive_group
        bid.technical_link = series.technical_link
        bid.status = _STATUSES.get(series.status)
        if series.links:
            bid.conditions = tuple(Condition(link.mrid, link.status or "") for link in series.links)
        bid.activation_type = _ACTIVATION_TYPES.get(series.product_type)
        bid.activation_time = series.activation_time
        bid.minimum_duration = series.minimum_duration
        bid.maximum_duration = series.maximum_duration
        bid.resting_time = series.resting_time
        if self.trusted:
            bid.reserved_for = series.procured_for
            if series.agreement_created:
                microsecond, bid.position = divmod(series.priority or 0, POSITIONS)
                bid.submitted = series.agreement_created.replace(microsecond=microsecond % 10**6)
                if series.agreement and series.validity:
                    bid.origin = bid_key(provider, series.agreement, series.validity.start)
        return bid

    def _join(self, series: BidSeries, count: int) -> None:
        """Replace the last `count` bids by the block that they make."""
        parts = sorted(self.bids[-count:], key=lambda part: part.interval)
        first = self.bids[-count]
        del self.bids[-count:]
        for before, after in pairwise(parts):
            if before.interval.end != after.interval.start:
                cause = "has a gap before"
            elif _offer(before) != _offer(after):
                cause = "changes its quantity, minimum or price in"
            else:
                continue
            text = f"the block {cause} {after.interval}; even it out, or send separate bids"
            self._refuse(rules.BLOCK, text, series)
            return
        self.bids.append(replace(first, interval=series.interval))


def _offer(bid: Bid) -> tuple[Watts, Watts, Decimal]:
    return bid.power_w, bid.minimum_w, bid.price
