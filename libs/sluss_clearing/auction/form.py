"""What an auction must satisfy before it can be cleared."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING

from sluss_clearing import rules
from sluss_core.power import MW, show_power
from sluss_core.reasons import Reason, refuse_if_any

if TYPE_CHECKING:
    from sluss_clearing.auction.terms import Auction, Constraint, Offer, Resource

# Beyond these, floating point no longer tells one watt or one cent from the next.
_MOST_W = 1_000_000 * MW
_MOST_PRICE = Decimal(1_000_000_000)
_MOST_FACTOR = 1000.0
_MINUTES_A_DAY = 1440
_MOST_REASONS = 100


def require_sound(auction: Auction) -> None:
    reasons = list(_faults(auction))
    if more := reasons[_MOST_REASONS:]:
        reasons[_MOST_REASONS:] = [
            replace(more[0], subject=None, text=f"{len(more):,} more faults")
        ]
    refuse_if_any(reasons)


def _faults(auction: Auction) -> Iterator[Reason]:
    if not 1 <= auction.period_minutes <= _MINUTES_A_DAY:
        text = f"a period lasts 1 to {_MINUTES_A_DAY} minutes, not {auction.period_minutes}"
        yield rules.PERIODS.because(text)
    if auction.price_cap is not None and not auction.price_cap.is_finite():
        yield rules.RANGE.because(f"the price cap is {auction.price_cap}")
    yield from _repeats("constraint", (c.id for c in auction.constraints))
    yield from _repeats("bid", (o.id for o in auction.offers))
    yield from _repeats("resource", (r.id for r in auction.resources))
    periods = auction.period_count
    for constraint in auction.constraints:
        yield from _constraint_faults(constraint, periods)
    for resource in auction.resources:
        yield from _resource_faults(resource)
    constraints = {c.id for c in auction.constraints}
    resources = {r.id for r in auction.resources}
    for offer in auction.offers:
        yield from _offer_faults(offer, periods, constraints, resources)


def _repeats(kind: str, ids: Iterable[str]) -> Iterator[Reason]:
    for name, count in Counter(ids).items():
        if count > 1:
            text = f"{count} {kind}s have this id"
            yield rules.REPEATED_ID.because(text, subject=f"{kind} {name}")


def _constraint_faults(constraint: Constraint, periods: int) -> Iterator[Reason]:
    subject = f"constraint {constraint.id}"
    by_period = {
        "needs": constraint.need_w,
        "excess fees": constraint.excess_fee or None,
        "covered quantities": constraint.covered_w or None,
    }
    for name, values in by_period.items():
        if values is not None and len(values) != periods:
            text = f"has {len(values)} {name}, but the auction has {periods} periods"
            yield rules.PERIODS.because(text, subject=subject)
    if any(abs(power) > _MOST_W for power in constraint.need_w):
        yield rules.RANGE.because(f"a need is beyond ±{show_power(_MOST_W)}", subject=subject)
    if any(not 0 <= power <= _MOST_W for power in constraint.covered_w):
        text = f"a covered quantity is outside 0 to {show_power(_MOST_W)}"
        yield rules.RANGE.because(text, subject=subject)
    if constraint.overrun_hours_used < 0:
        text = f"{constraint.overrun_hours_used} hours of overrun cannot have been used"
        yield rules.RANGE.because(text, subject=subject)
    if periods and (text := _fee_fault(constraint)):
        yield rules.FEE.because(text, subject=subject)


def _fee_fault(constraint: Constraint) -> str:
    fees, ladder = constraint.excess_fee, constraint.overrun_ladder
    for fee in (*fees, *ladder):
        if not (fee.is_finite() and 0 <= fee <= _MOST_PRICE):
            return f"a fee of {fee} is outside 0 to {_MOST_PRICE:,}"
    if not (fees or ladder or constraint.protected):
        return "give an excess fee or an overrun ladder, or mark it as protected"
    if fees and ladder and not constraint.covered_w:
        return "has both an excess fee and an overrun ladder: say how much excess the fee covers"
    if constraint.covered_w and not fees:
        return "a covered quantity needs an excess fee"
    if constraint.covered_w and not ladder:
        return "an excess fee that covers only part of the excess needs an overrun ladder too"
    for fee, covered in zip(fees, constraint.covered_w, strict=False):
        if covered and fee > min(ladder):
            return f"the excess fee of {fee} is above the ladder's step of {min(ladder)}"
    return ""


def _resource_faults(resource: Resource) -> Iterator[Reason]:
    amounts = {
        "endurance": resource.endurance_periods,
        "rest": resource.rest_periods,
        "energy": resource.energy_wh,
    }
    for name, amount in amounts.items():
        if amount is not None and amount < 0:
            yield rules.RANGE.because(f"its {name} is negative", subject=f"resource {resource.id}")


def _offer_faults(
    offer: Offer, periods: int, constraints: set[str], resources: set[str]
) -> Iterator[Reason]:
    subject = f"bid {offer.id}"
    if offer.first > offer.last:
        text = f"its last period, {offer.last}, is before its first, {offer.first}"
        yield rules.PERIODS.because(text, subject=subject)
    elif offer.first < 0 or offer.last >= periods:
        known = f"periods 0 to {periods - 1}" if periods else "no periods"
        text = f"covers periods {offer.first} to {offer.last}, but the auction has {known}"
        yield rules.PERIODS.because(text, subject=subject)
    if not 0 <= offer.min_w <= offer.max_w <= _MOST_W:
        text = (
            f"its minimum, {show_power(offer.min_w)}, and its maximum, {show_power(offer.max_w)}, "
            f"must lie in that order from 0 to {show_power(_MOST_W)}"
        )
        yield rules.QUANTITY.because(text, subject=subject)
    if not (offer.price.is_finite() and abs(offer.price) <= _MOST_PRICE):
        text = f"its price, {offer.price}, is outside ±{_MOST_PRICE:,}"
        yield rules.RANGE.because(text, subject=subject)
    for factor in (*offer.impact.values(), *offer.rebound):
        if not abs(factor) <= _MOST_FACTOR:
            text = f"an impact or rebound of {factor} is outside ±{_MOST_FACTOR:g}"
            yield rules.RANGE.because(text, subject=subject)
    for name in offer.impact:
        if name not in constraints:
            text = f"has an impact on {name!r}, which is not a constraint of the auction"
            yield rules.UNKNOWN_ID.because(text, subject=subject)
    if offer.resource is not None and offer.resource not in resources:
        text = f"{offer.resource!r} is not a resource of the auction"
        yield rules.UNKNOWN_ID.because(text, subject=subject)
