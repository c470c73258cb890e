"""Bid qualification: the dearest bids go first, and none that fits stays out."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import pairwise

import numpy as np

from sluss_core.intervals import Interval
from sluss_core.power import Direction, Watts
from sluss_grid.collection import without_cycle_collection
from sluss_grid.grid import Grid
from sluss_grid.model import Floats
from sluss_grid.spread import Site, Spread
from sluss_grid.violations import Shortage, Violation

_AT_ONCE = 2000
"""Offers in one spread: enough to share numpy's overhead, and few enough to stay in the cache."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer:
    """A bid as the grid sees it."""

    sites: tuple[Site, ...]
    direction: Direction
    interval: Interval
    power_w: Watts
    price: Decimal = Decimal(0)


@without_cycle_collection()
def qualify_bids(
    grid: Grid, offers: Sequence[Offer], standing: Sequence[Offer] = ()
) -> list[list[Violation]]:
    """For each offer, what keeps it out; nothing if it is qualified. Standing ones always stay.

    Offers are let in from the cheapest, and at one price in the order given. The power that a
    violation says would fit does so beside all that were let in.
    """
    room = _Room(grid, {offer.interval for offer in (*offers, *standing)})
    room.keep(standing)
    by_price = sorted(range(len(offers)), key=lambda number: offers[number].price)
    left_out = [
        numbers[place]
        for numbers in _batches(by_price)
        for place in room.admit([offers[number] for number in numbers])
    ]
    verdicts: list[list[Violation]] = [[] for _ in offers]
    for numbers in _batches(left_out):
        for place, violation in room.explain([offers[number] for number in numbers]):
            verdicts[numbers[place]].append(violation)
    return verdicts


def _batches(numbers: list[int]) -> list[list[int]]:
    return [numbers[start : start + _AT_ONCE] for start in range(0, len(numbers), _AT_ONCE)]


class _Room:
    """What is free of each limit, up and down apart, between any two ends of the intervals."""

    def __init__(self, grid: Grid, intervals: set[Interval]) -> None:
        self._grid = grid
        self._cuts = sorted({end for each in intervals for end in (each.start, each.end)})
        self._periods = [Interval(*ends) for ends in pairwise(self._cuts)]
        self._free_in = cache(lambda _, at: np.maximum(grid.headroom(self._periods[at]).room, 0))
        self._free = cache(self._free_throughout)

    def _free_throughout(self, direction: Direction, interval: Interval) -> dict[int, Floats]:
        periods = range(*(bisect_left(self._cuts, end) for end in (interval.start, interval.end)))
        return {period: self._free_in(direction, period) for period in periods}

    def _loads(self, offers: Sequence[Offer]) -> tuple[Spread, Floats, list[slice]]:
        spread = Spread(self._grid.factors, offers)
        entries = [slice(*ends) for ends in pairwise(spread.bounds)]
        return spread, spread.load([offer.power_w for offer in offers]), entries

    def keep(self, offers: Sequence[Offer]) -> None:
        spread, loads, entries = self._loads(offers)
        for offer, own in zip(offers, entries, strict=True):
            for free in self._free(offer.direction, offer.interval).values():
                free[spread.rows[own]] = np.maximum(free[spread.rows[own]] - loads[own], 0)

    def admit(self, offers: Sequence[Offer]) -> list[int]:
        """Take the room of each offer in turn, and return the places of those that do not fit."""
        spread, loads, entries = self._loads(offers)
        left_out = []
        for place, (offer, own) in enumerate(zip(offers, entries, strict=True)):
            rows, load = spread.rows[own], loads[own]
            periods = self._free(offer.direction, offer.interval).values()
            after = [free[rows] - load for free in periods]
            # The least of anything and NaN is NaN, so missing data do not pass.
            if all(np.minimum.reduce(left, initial=0) == 0 for left in after):
                for free, left in zip(periods, after, strict=True):
                    free[rows] = left
            else:
                left_out.append(place)
        return left_out

    def explain(self, offers: Sequence[Offer]) -> list[tuple[int, Violation]]:
        spread, loads, entries = self._loads(offers)
        least, tightest = np.empty(len(loads)), np.empty(len(loads), dtype=np.intp)
        for offer, own in zip(offers, entries, strict=True):
            rows = spread.rows[own]
            (first, free), *later = self._free(offer.direction, offer.interval).items()
            least[own], tightest[own] = free[rows], first
            for period, free in later:
                tighter = ~(free[rows] >= least[own]) & ~np.isnan(least[own])
                least[own][tighter], tightest[own][tighter] = free[rows][tighter], period
        dated = cache(lambda at: (self._grid.headroom(self._periods[at]), self._periods[at]))
        shortage = Shortage(spread, loads, least)
        return list(shortage.violations(self._grid, lambda entry: dated(tightest.item(entry))))
