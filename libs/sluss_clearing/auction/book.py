"""An auction as arrays. A cell is one constraint in one period: `constraint * periods + period`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from sluss_clearing.auction.terms import Auction, Constraint
from sluss_clearing.milp import Floats, Indices, Mask, spans, sum_by


@dataclass(frozen=True, slots=True)
class Effects:
    """The relief that a watt of each offer gives each cell, rebound included, sorted by offer."""

    offer: Indices
    cell: Indices
    factor: Floats

    def where(self, kept: Mask) -> "Effects":
        return Effects(self.offer[kept], self.cell[kept], self.factor[kept])

    def of(self, offer: int) -> "Effects":
        own = slice(*np.searchsorted(self.offer, (offer, offer + 1)))
        return Effects(self.offer[own], self.cell[own], self.factor[own])


@dataclass(frozen=True, slots=True, kw_only=True)
class Book:
    """Powers are floats that hold whole watts."""

    auction: Auction
    period_hours: float
    minutes: Indices
    """By clock hour and period: how long they overlap."""

    # By cell.
    need_w: Floats
    fee: Floats
    covered_w: Floats
    """The excess that pays `fee`: all of it, where there is no ladder."""
    protected: Mask

    # By offer.
    min_w: Floats
    max_w: Floats
    price: Floats
    hours: Floats
    group: Indices
    """The number of its exclusive group, or -1."""
    resource: Indices
    """Its place in `auction.resources`, or -1."""

    effects: Effects

    @classmethod
    def of(cls, auction: Auction) -> Self:
        offers, constraints, periods = auction.offers, auction.constraints, auction.period_count
        first = _indices(o.first for o in offers)
        length = _indices(o.last for o in offers) - first + 1
        groups: dict[str | None, int] = {None: -1}
        resources = {None: -1} | {r.id: place for place, r in enumerate(auction.resources)}
        return cls(
            auction=auction,
            period_hours=auction.period_minutes / 60,
            minutes=_overlaps(periods, auction.period_minutes),
            need_w=_floats(need for c in constraints for need in c.need_w),
            fee=_floats(float(fee) for c in constraints for fee in c.excess_fee or [0] * periods),
            covered_w=_floats(power for c in constraints for power in _covered(c)),
            protected=np.repeat(np.array([c.protected for c in constraints], bool), periods),
            min_w=_floats(o.min_w for o in offers),
            max_w=_floats(o.max_w for o in offers),
            price=_floats(float(o.price) for o in offers),
            hours=length * (auction.period_minutes / 60),
            group=_indices(groups.setdefault(o.exclusive_group, len(groups) - 1) for o in offers),
            resource=_indices(resources[o.resource] for o in offers),
            effects=_effects(auction, first, length),
        )

    def cells(self, constraint: int) -> slice:
        periods = self.auction.period_count
        return slice(constraint * periods, (constraint + 1) * periods)

    def place(self, cell: int) -> str:
        constraint, period = divmod(cell, self.auction.period_count)
        return f"{self.auction.constraints[constraint].id} in period {period}"

    def relief_w(self, power_w: Floats) -> Floats:
        """By cell, when each offer is bought at `power_w`."""
        effects = self.effects
        return sum_by(effects.cell, effects.factor * power_w[effects.offer], len(self.need_w))

    def excess_w(self, power_w: Floats) -> Floats:
        return whole_excess(self.need_w - self.relief_w(power_w))


def whole_excess(missing_w: Floats) -> Floats:
    """Excess in whole watts. Less than one watt is none, so rounding opens no hour of overrun."""
    return np.where(missing_w < 0.999, 0.0, np.rint(missing_w))


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, np.float64)


def _indices(values: Iterable[int]) -> Indices:
    return np.fromiter(values, np.intp)


def _covered(constraint: Constraint) -> Iterable[float]:
    otherwise = 0.0 if constraint.overrun_ladder else np.inf
    return constraint.covered_w or [otherwise] * len(constraint.need_w)


def _overlaps(periods: int, minutes: int) -> Indices:
    period = np.arange(periods) * minutes
    hour = np.arange(0, periods * minutes, 60)[:, None]
    overlap: Indices = np.minimum(hour + 60, period + minutes) - np.maximum(hour, period)
    return overlap.clip(min=0)


def _effects(auction: Auction, first: Indices, length: Indices) -> Effects:
    offers, periods = auction.offers, auction.period_count
    origin = {c.id: place * periods for place, c in enumerate(auction.constraints)}
    owner = np.repeat(np.arange(len(offers)), _indices(len(o.impact) for o in offers))
    first_cell = _indices(origin[name] for o in offers for name in o.impact) + first[owner]
    impact = _floats(factor for o in offers for factor in o.impact.values())

    # An offer's shape is 1 while it delivers, and minus its rebound afterwards.
    rebound_length = _indices(len(o.rebound) for o in offers)
    shape_length = length + rebound_length
    shape_start = np.cumsum(shape_length) - shape_length
    shape = np.ones(shape_length.sum())
    shape[spans(shape_start + length, rebound_length)] = -_floats(
        share for o in offers for share in o.rebound
    )

    seen = np.minimum(shape_length, periods - first)[owner]
    factor = np.repeat(impact, seen) * shape[spans(shape_start[owner], seen)]
    return Effects(np.repeat(owner, seen), spans(first_cell, seen), factor).where(factor != 0)
