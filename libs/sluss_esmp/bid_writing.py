"""Puts bids into a bid document, from which they read back as they were."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from sluss_core.bids import Bid, Product
from sluss_core.intervals import HOUR, MINUTE, Interval
from sluss_core.power import MW, in_unit
from sluss_esmp import markets
from sluss_esmp.bid_reading import POSITIONS
from sluss_esmp.curves import Period, Point, span, stating
from sluss_esmp.documents import BidSeries, Link, ReserveBid
from sluss_esmp.participants import SWEDEN, Participant


def bid_document(
    bids: Iterable[Bid],
    *,
    mrid: str,
    created: datetime,
    sender: Participant,
    receiver: Participant,
    domain: str = SWEDEN,
) -> ReserveBid:
    """One or more bids of one process type. Those of other providers keep their history."""
    listed = list(bids)
    processes = {markets.PROCESSES[bid.product] for bid in listed}
    if len(processes) != 1:
        raise ValueError(f"a bid document is for one process type, not {len(processes)}")
    return ReserveBid(
        mrid=mrid,
        created=created,
        sender=sender,
        receiver=receiver,
        subject=sender,
        domain=domain,
        process=processes.pop(),
        interval=span(bid.interval for bid in listed),
        series=tuple(_series(run, sender) for run in _runs(listed, sender)),
    )


def _is_relayed(bid: Bid, sender: Participant) -> bool:
    return bid.origin is not None or bid.provider != sender.id


def _runs(bids: Sequence[Bid], sender: Participant) -> list[list[Bid]]:
    """A party's ids are unique in a document, so its bids with one id share a series."""
    runs: list[list[Bid]] = []
    by_id: dict[str, list[Bid]] = {}
    for bid in bids:
        run = by_id.get(bid.mrid)
        if bid.product is Product.MFRR or _is_relayed(bid, sender):
            runs.append([bid])
        elif run and _terms(run[0], sender) == _terms(bid, sender):
            run.append(bid)
        else:
            runs.append(by_id.setdefault(bid.mrid, [bid]) if run is None else [bid])
    return runs


def _series(run: Sequence[Bid], sender: Participant) -> BidSeries:
    divisible = any(bid.divisible for bid in run)
    fields = _terms(run[0], sender) | {
        "divisible": divisible,
        "block": True if len(run) == 1 and run[0].interval.length > HOUR else None,
        "periods": tuple([_period(bid, divisible) for bid in run]),
    }
    return stating(BidSeries, fields)


def _period(bid: Bid, divisible: bool) -> Period:
    point = {"position": 1, "quantity": in_unit(bid.power_w, MW), "price": bid.price}
    if divisible:
        point["minimum"] = in_unit(bid.minimum_w, MW)
    return Period(bid.interval, bid.interval.length, (stating(Point, point),))


def _terms(bid: Bid, sender: Participant) -> dict[str, Any]:
    """The fields of a bid's series, apart from its curve."""
    market = bid.forward_to if bid.product.is_flexibility else bid.product
    return {
        "mrid": bid.mrid,
        "resource": bid.group,
        "direction": bid.direction,
        "zone": bid.zone,
        "currency": bid.currency,
        "auction": markets.AUCTIONS[market] if market else None,
        "procured_for": bid.reserved_for,
        "exclusive_group": bid.exclusive_group,
        "multipart_group": bid.multipart_group,
        "inclusive_group": bid.inclusive_group,
        "technical_link": bid.technical_link,
        "status": bid.status.value,
        "links": tuple(Link(condition.mrid, condition.code) for condition in bid.conditions),
        "product_type": bid.activation_type and bid.activation_type.value,
        "activation_time": bid.activation_time,
        "minimum_duration": bid.minimum_duration,
        "maximum_duration": bid.maximum_duration,
        "resting_time": bid.resting_time,
        **(_history(bid) if _is_relayed(bid, sender) else {}),
    }


def _history(bid: Bid) -> dict[str, Any]:
    history = {
        "provider": bid.provider,
        "agreement_created": bid.submitted.replace(microsecond=0),
        "priority": bid.submitted.microsecond * POSITIONS + bid.position,
    }
    if bid.origin is None:
        return history
    # A key is too long for one element, so its start travels as the start of the validity.
    stamp, _, mrid = bid.origin.partition(f"|{bid.provider}|")
    start = datetime.fromisoformat(stamp)
    validity = Interval(start, max(bid.interval.end, start + MINUTE))
    return history | {"agreement": mrid, "validity": validity}
