"""The most that a power, drawn in any way from some resources, can load each limit."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from sluss_core.power import Direction, Watts
from sluss_grid.model import Floats

UNITS_PER_WATT = 1000
"""Loads are whole milliwatts in floats. Their sums are exact, so booking leaves no residue."""


class Spread:
    """How one group or bid loads the limits in one direction.

    The provider chooses which resources deliver, so each limit expects the worst: those with the
    largest factors on it first. A factor that relieves a limit counts for nothing, since nobody
    knows whether that resource will run.
    """

    __slots__ = ("_ahead", "_capacities", "_factors", "_starts", "capacity_w", "direction", "rows")

    def __init__(
        self, factors: sparse.csc_array, capacities_w: Mapping[int, Watts], direction: Direction
    ) -> None:
        """`factors` has a row for each side of each limit, and holds only what loads that side."""
        self.direction = direction
        self.capacity_w = sum(capacities_w.values())
        nodes = [node for node, capacity in capacities_w.items() if capacity > 0]
        side = int(direction is Direction.UP)
        if len(nodes) == 1:
            cells = slice(factors.indptr[nodes[0]], factors.indptr[nodes[0] + 1])
            self.rows = factors.indices[cells] ^ side
            self._factors = factors.data[cells] * UNITS_PER_WATT
            self._starts = None
            return
        columns = np.array(nodes, dtype=np.intp)
        firsts = factors.indptr[columns]
        counts = factors.indptr[columns + 1] - firsts
        picked = np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        rows, values = factors.indices[picked], factors.data[picked]
        order = np.lexsort((-values, rows))
        rows = rows[order]
        first_of_row = np.diff(rows, prepend=-1) != 0
        self._starts = np.flatnonzero(first_of_row)
        self.rows = rows[first_of_row] ^ side
        self._factors = values[order] * UNITS_PER_WATT
        self._capacities = np.repeat([float(capacities_w[n]) for n in nodes], counts)[order]
        before = np.cumsum(self._capacities) - self._capacities
        self._ahead = before - np.maximum.accumulate(np.where(first_of_row, before, 0))

    def load(self, power_w: Watts) -> Floats:
        """The load on each of `rows`."""
        if self._starts is None:
            return np.asarray(np.rint(self._factors * min(power_w, self.capacity_w)))
        drawn = np.minimum(np.maximum(power_w - self._ahead, 0), self._capacities)
        return np.asarray(np.rint(np.add.reduceat(self._factors * drawn, self._starts)))

    def most(self, room: Floats) -> Floats:
        """For each of `rows`, the most whole watts whose load stays within `room`."""
        room = room + 0.499  # what `load` would round away
        if self._starts is None:
            return np.asarray(np.floor(room / self._factors))
        full = self._factors * self._capacities
        counts = np.diff(self._starts, append=len(full))
        before = np.cumsum(full) - full
        left = np.repeat(room + before[self._starts], counts) - before
        drawn = np.clip(left / self._factors, 0, self._capacities)
        return np.asarray(np.floor(np.add.reduceat(drawn, self._starts)))
