"""Bid qualification: the dearest bids go first, and none that fits stays out."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cache
from itertools import groupby, pairwise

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
    room = _Room(grid, [*offers, *standing])
    for numbers in _batches(list(range(len(offers), len(offers) + len(standing)))):
        room.keep(numbers)
    by_price = sorted(range(len(offers)), key=lambda number: offers[number].price)
    left_out = [number for numbers in _batches(by_price) for number in room.admit(numbers)]
    verdicts: list[list[Violation]] = [[] for _ in offers]
    for numbers in _batches(sorted(left_out, key=lambda number: (room.span_of[number], number))):
        for place, violation in room.explain(numbers):
            verdicts[numbers[place]].append(violation)
    return verdicts


def _batches(numbers: list[int]) -> list[list[int]]:
    return [numbers[start : start + _AT_ONCE] for start in range(0, len(numbers), _AT_ONCE)]


class _Room:
    """What is free of each limit, up and down apart, between any two ends of the intervals.

    Offers go by their numbers. Those of one direction and interval have the same span.
    """

    def __init__(self, grid: Grid, offers: Sequence[Offer]) -> None:
        self._grid, self._offers = grid, offers
        spans: dict[tuple[Direction, datetime, datetime], int] = {}
        self.span_of = [
            spans.setdefault((each.direction, each.interval.start, each.interval.end), len(spans))
            for each in offers
        ]
        self._spans = list(spans)
        self._cuts = sorted({end for _, *ends in spans for end in ends})
        self._periods = [Interval(*ends) for ends in pairwise(self._cuts)]
        self._free_in = cache(lambda _, at: np.maximum(grid.headroom(self._periods[at]).room, 0))
        self._free = cache(self._free_throughout)

    def _free_throughout(self, span: int) -> dict[int, Floats]:
        direction, *ends = self._spans[span]
        periods = range(*(bisect_left(self._cuts, end) for end in ends))
        return {period: self._free_in(direction, period) for period in periods}

    def _loads(self, numbers: Sequence[int]) -> tuple[Spread, Floats]:
        offers = [self._offers[number] for number in numbers]
        spread = Spread(self._grid.factors, offers)
        return spread, spread.load([offer.power_w for offer in offers])

    def keep(self, numbers: Sequence[int]) -> None:
        spread, loads = self._loads(numbers)
        for number, (first, last) in zip(numbers, pairwise(spread.bounds), strict=True):
            rows = spread.rows[first:last]
            for free in self._free(self.span_of[number]).values():
                free[rows] = np.maximum(free[rows] - loads[first:last], 0)

    def admit(self, numbers: Sequence[int]) -> list[int]:
        """Take the room of each offer in turn, and return those that do not fit."""
        spread, loads = self._loads(numbers)
        left_out = []
        for number, (first, last) in zip(numbers, pairwise(spread.bounds), strict=True):
            rows, load = spread.rows[first:last], loads[first:last]
            periods = self._free(self.span_of[number]).values()
            after = [free[rows] - load for free in periods]
            # The least of anything and NaN is NaN, so missing data do not pass.
            if all(np.minimum.reduce(left, initial=0) == 0 for left in after):
                for free, left in zip(periods, after, strict=True):
                    free[rows] = left
            else:
                left_out.append(number)
        return left_out

    def explain(self, numbers: Sequence[int]) -> Iterator[tuple[int, Violation]]:
        """By place in `numbers`, where offers of one span should lie together."""
        spread, loads = self._loads(numbers)
        least, tightest = np.empty(len(loads)), np.empty(len(loads), dtype=np.intp)
        for span, run in groupby(range(len(numbers)), lambda place: self.span_of[numbers[place]]):
            places = list(run)
            own = slice(spread.bounds[places[0]], spread.bounds[places[-1] + 1])
            rows = spread.rows[own]
            (first, free), *later = self._free(span).items()
            least[own], tightest[own] = free[rows], first
            for period, free in later:
                tighter = ~(free[rows] >= least[own]) & ~np.isnan(least[own])
                least[own][tighter], tightest[own][tighter] = free[rows][tighter], period
        used, when = np.unique(tightest, return_inverse=True)
        times = [(self._grid.headroom(self._periods[at]), self._periods[at]) for at in used]
        return Shortage(spread, loads, least).violations(self._grid, times, when)
