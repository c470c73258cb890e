"""The documents of an activation: the order, its response, and the notice that a bid is out."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from sluss_core.bids import Bid
from sluss_core.intervals import Interval
from sluss_core.reasons import Code, Reason
from sluss_core.trades import Purpose, Trade
from sluss_esmp import markets
from sluss_esmp.answering import remark
from sluss_esmp.curves import Remark, curve, span
from sluss_esmp.documents import Activation, ActivationSeries, AvailabilitySeries, BidAvailability
from sluss_esmp.participants import SWEDEN, Participant

_RESPONSE = "A41"
_ACTIVATED, _UNAVAILABLE = "A07", "A11"
_MFRR, _REDISPATCH = "A97", "A85"
_THERMAL_LIMIT, _CONDITIONAL_BID = "C41", "C40"
_REASONS = {Purpose.BALANCING: Code.BALANCING, Purpose.COUNTER: Code.SYSTEM_REGULATION}
"""Every other purchase relieves congestion."""


def order_document(
    trades: Iterable[Trade],
    *,
    type: str,
    mrid: str,
    revision: int = 1,
    created: datetime,
    sender: Participant,
    receiver: Participant,
    domain: str = SWEDEN,
) -> Activation:
    """The order (A39 or A40) for one provider's trades: a series for each bid id.

    `mrid` and `revision` are both the document's and the order's. A withdrawn trade orders zero.
    """
    listed = list(trades)
    by_bid: dict[object, list[Trade]] = {}
    for trade in listed:
        bid = trade.bid
        same = bid.mrid, bid.group, bid.direction, trade.purpose, trade.node
        by_bid.setdefault(same, []).append(trade)
    return Activation(
        mrid=mrid,
        revision=revision,
        type=type,
        process=markets.PROCESSES[listed[0].bid.product],
        sender=sender,
        receiver=receiver,
        subject=receiver,
        created=created,
        interval=span(trade.interval for trade in listed),
        domain=domain,
        order=mrid,
        order_revision=revision,
        series=tuple(map(_ordered, by_bid.values())),
    )


def _ordered(trades: Sequence[Trade]) -> ActivationSeries:
    first = trades[0]
    # Several trades of one bid may overlap, and the periods of a series may not.
    edges = sorted({edge for t in trades for edge in (t.interval.start, t.interval.end)})
    powers = [
        (Interval(start, end), sum(running))
        for start, end in pairwise(edges)
        if (running := [trade.power_w for trade in trades if start in trade.interval])
    ]
    where = first.node and f"Only the resources at or below node {first.node}"
    return ActivationSeries(
        mrid=first.bid.mrid,
        provider=first.bid.provider,
        resource=first.bid.group,
        direction=first.bid.direction,
        zone=first.bid.zone,
        business_type=_MFRR if first.purpose is Purpose.BALANCING else _REDISPATCH,
        periods=curve(powers),
        reasons=(Remark(_REASONS.get(first.purpose, Code.CONGESTION).value, where),),
    )


def response_to(
    order: Activation, *, mrid: str, created: datetime, unavailable: Collection[str] = ()
) -> Activation:
    """The provider's A41: every series is activated, but for the bids that are `unavailable`."""
    refusal = (Remark(Code.UNAVAILABLE.value),)
    return replace(
        order,
        mrid=mrid,
        revision=1,
        type=_RESPONSE,
        created=created,
        sender=order.receiver,
        receiver=order.sender,
        order=order.order or order.mrid,
        order_revision=order.order_revision or order.revision,
        series=tuple(
            replace(series, status=_UNAVAILABLE, reasons=refusal)
            if series.mrid in unavailable
            else replace(series, status=_ACTIVATED, reasons=())
            for series in order.series
        ),
    )


def unavailability_document(
    bids: Iterable[tuple[Bid, Iterable[Reason]]],
    *,
    mrid: str,
    created: datetime,
    sender: Participant,
    receiver: Participant,
) -> BidAvailability:
    """The B45 that tells a provider why each of these bids cannot be activated."""
    listed = [(bid, tuple(reasons)) for bid, reasons in bids]
    return BidAvailability(
        mrid=mrid,
        created=created,
        sender=sender,
        receiver=receiver,
        process=markets.PROCESSES[listed[0][0].product],
        interval=span(bid.interval for bid, _ in listed),
        series=tuple(
            AvailabilitySeries(
                mrid=bid.mrid,
                zone=bid.zone,
                requester=sender.id,
                business_type=_cause(reasons),
                reasons=tuple(map(remark, reasons)),
            )
            for bid, reasons in listed
        ),
    )


def _cause(reasons: Iterable[Reason]) -> str:
    congested = any(reason.code == Code.CONGESTION for reason in reasons)
    return _THERMAL_LIMIT if congested else _CONDITIONAL_BID
