"""Checks that the groups and conditional links among a document's bids are consistent."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from sluss_core.bids import Bid, BidStatus, Condition, Product
from sluss_core.reasons import Reason
from sluss_esmp import rules

_SHARED = {
    "exclusive": ("zone", "activation_type"),
    "multipart": ("zone", "activation_type", "interval", "direction"),
    "inclusive": ("zone", "activation_type", "interval", "direction"),
}
"""What the parts of each kind of group have in common."""
_SHARED_IN_MFRR = {"exclusive": ("interval",), "multipart": (), "inclusive": ("price",)}

_CONDITIONS = {
    BidStatus.CONDITIONALLY_AVAILABLE: ("A55", "A56", "A57", "A58", "A59", "A60"),
    BidStatus.CONDITIONALLY_UNAVAILABLE: ("A67", "A68", "A69", "A70", "A71", "A72"),
}


def group_faults(bids: Sequence[Bid]) -> Iterator[Reason]:
    groups: dict[tuple[str, str, str], list[Bid]] = {}
    for bid in bids:
        if bid.power_w and (bid.exclusive_group or bid.multipart_group or bid.inclusive_group):
            kinds = [kind for kind in _SHARED if getattr(bid, f"{kind}_group")]
            if len(kinds) > 1:
                text = f"the bid is in groups of several kinds ({', '.join(kinds)}); keep one"
                yield rules.GROUP.because(text, subject=bid.mrid)
            else:
                name = getattr(bid, f"{kinds[0]}_group")
                groups.setdefault((bid.provider, kinds[0], name), []).append(bid)
    for (_, kind, name), parts in groups.items():
        yield from _uneven(kind, name, parts)


def _uneven(kind: str, name: str, parts: Sequence[Bid]) -> Iterator[Reason]:
    first = parts[0]
    in_mfrr = first.product is Product.MFRR
    shared = _SHARED[kind] + (_SHARED_IN_MFRR[kind] if in_mfrr else ())
    prices = {first.price}
    for part in parts[1:]:
        for field in shared:
            if (own := getattr(part, field)) != (common := getattr(first, field)):
                yield rules.GROUP.because(
                    f"its {field.replace('_', ' ')} is {own}, but {common} in {first.mrid} of the "
                    f"same {kind} group {name}; make them equal",
                    subject=part.mrid,
                )
        if kind == "multipart" and part.price in prices:
            yield rules.GROUP.because(
                f"another part of the multipart group {name} also asks {part.price}; give each "
                "part its own price",
                subject=part.mrid,
            )
        prices.add(part.price)


def link_faults(bids: Sequence[Bid]) -> Iterator[Reason]:
    """A link to a bid of an earlier document is left for the market to check."""
    linked = [bid for bid in bids if bid.power_w and (bid.conditions or bid.status in _CONDITIONS)]
    by_id: dict[tuple[str, str], set[datetime]] = {}
    for bid in bids if linked else ():
        by_id.setdefault((bid.provider, bid.mrid), set()).add(bid.interval.start)
    for bid in linked:
        if bid.status not in _CONDITIONS:
            causes = ["a bid with conditional links needs status A65 or A66"]
        elif not bid.conditions:
            causes = [f"status {bid.status} needs a <Linked_BidTimeSeries>; add one, or use A06"]
        else:
            causes = [
                cause
                for condition in bid.conditions
                for cause in _causes(bid, condition, by_id.get((bid.provider, condition.mrid)))
            ]
        yield from (rules.LINK.because(cause, subject=bid.mrid) for cause in causes)


def _causes(bid: Bid, condition: Condition, linked_starts: set[datetime] | None) -> Iterator[str]:
    allowed = _CONDITIONS[bid.status]
    if condition.code not in allowed:
        yield (
            f"the link to {condition.mrid} has the condition {condition.code or 'none'}; with "
            f"status {bid.status}, give one of {allowed[0]} to {allowed[-1]}"
        )
    length = bid.interval.length
    starts = bid.interval.start - length, bid.interval.start - 2 * length
    if linked_starts and linked_starts.isdisjoint(starts):
        yield f"the linked bid {condition.mrid} must start one or two periods before {bid.interval}"
