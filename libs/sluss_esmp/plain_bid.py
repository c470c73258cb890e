"""The conventions by which Bid 7:0 says what it has no elements for.

The sign of the quantity is the direction, `linkedBidsIdentification` the resource group and
the auction the market. A divisible bid has no minimum.
"""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

from sluss_core.bids import BidStatus
from sluss_core.power import Direction
from sluss_esmp import markets, rules
from sluss_esmp.curves import Period, Point
from sluss_esmp.documents import BidSeries, ReserveBid
from sluss_esmp.forms import Fault

_NO_AUCTION = "NONE"
_UNSAYABLE = (
    "technical_link",
    "multipart_group",
    "exclusive_group",
    "inclusive_group",
    "links",
    "procured_for",
    "activation_time",
    "resting_time",
    "minimum_duration",
    "maximum_duration",
)


def _points(series: BidSeries) -> list[Point]:
    return [point for period in series.periods for point in period.points]


def _changed(series: BidSeries, change: Callable[[Point], Point]) -> tuple[Period, ...]:
    return tuple(replace(p, points=tuple(map(change, p.points))) for p in series.periods)


def with_direction(series: BidSeries) -> BidSeries:
    signs = {point.quantity > 0 for point in _points(series) if point.quantity}
    if len(signs) > 1:
        raise Fault(
            rules.QUANTITY,
            "has both positive (up) and negative (down) quantities; give each their own series",
        )
    minimum = Decimal(0) if series.divisible else None
    return replace(
        series,
        direction=Direction.DOWN if False in signs else Direction.UP,
        periods=_changed(
            series,
            lambda point: replace(
                point, quantity=abs(point.quantity or Decimal(0)), minimum=minimum
            ),
        ),
    )


def with_sign(series: BidSeries) -> BidSeries:
    lost = [field for field in _UNSAYABLE if getattr(series, field)]
    lost += ["minimum"] if any(point.minimum for point in _points(series)) else []
    lost += ["status"] if series.status not in (None, BidStatus.AVAILABLE) else []
    if lost:
        raise Fault(rules.UNWRITABLE, f"cannot state {', '.join(lost)} in this version")
    sign = series.direction.sign
    return replace(
        series,
        block=bool(series.block),
        periods=_changed(series, lambda p: replace(p, quantity=sign * (p.quantity or Decimal(0)))),
    )


def with_process(document: ReserveBid) -> ReserveBid:
    processes = {markets.process_of(series.auction) for series in document.series}
    if len(processes) > 1:
        raise Fault(rules.PROCESS, "has auctions of several markets; send one document to each")
    owner = (document.subject or document.sender).id
    return replace(
        document,
        process=processes.pop() if processes else markets.process_of(None),
        series=tuple(replace(each, resource=each.resource or owner) for each in document.series),
    )


def without_process(document: ReserveBid) -> ReserveBid:
    def in_market(series: BidSeries) -> BidSeries:
        if series.provider not in (None, (document.subject or document.sender).id):
            raise Fault(rules.UNWRITABLE, "cannot name a provider per bid in this version")
        if markets.process_of(series.auction) == document.process:
            return series
        if series.auction in markets.FORWARDING or document.process not in markets.PRODUCTS:
            raise Fault(
                rules.UNWRITABLE,
                f"cannot state both process {document.process} and auction {series.auction} "
                "in this version",
            )
        return replace(series, auction=markets.AUCTIONS[markets.PRODUCTS[document.process]])

    return with_subject_and_auction(
        replace(document, series=tuple(map(in_market, document.series)))
    )


def with_subject_and_auction(document: ReserveBid) -> ReserveBid:
    """The versions before 7:2 require both."""
    return replace(
        document,
        subject=document.subject or document.sender,
        series=tuple(replace(s, auction=s.auction or _NO_AUCTION) for s in document.series),
    )
