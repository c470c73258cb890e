"""The most that a power, drawn in any way from some resources, can load each limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sluss_core.power import Direction, Watts
from sluss_grid.model import Floats, Positions

UNITS_PER_WATT = 1000
"""Loads are whole milliwatts in floats. Their sums are exact, so booking leaves no residue."""


@dataclass(frozen=True, slots=True)
class Site:
    """Capacity at a node, by the node's position in a `Grid`."""

    node: int
    capacity_w: Watts


class Source(Protocol):
    """A bid, a group or a resource, in one direction."""

    @property
    def sites(self) -> Sequence[Site]: ...

    @property
    def direction(self) -> Direction: ...


@dataclass(frozen=True, slots=True)
class Sites:
    sites: Sequence[Site]
    direction: Direction


class Spread:
    """How one source, or many at once, load the limits.

    The provider chooses which resources deliver, so each limit expects the worst: those with the
    largest factors on it first. A factor that relieves a limit counts for nothing, since nobody
    knows whether that resource will run.

    There is an entry for each side of a limit that a source loads: `rows` holds the side, and
    `owners` the source. A source's entries lie together, from its place in `bounds` to the next.
    """

    def __init__(self, factors: sparse.csc_array, sources: Sequence[Source]) -> None:
        """`factors` has a row for each side of each limit, with what added load puts on it."""
        self.directions = [source.direction for source in sources]
        sites = [
            (owner, site.node, site.capacity_w)
            for owner, source in enumerate(sources)
            for site in source.sites
            if site.capacity_w > 0
        ]
        owners, nodes, capacities = np.array(sites, dtype=np.int64).reshape(-1, 3).T
        firsts = factors.indptr[nodes]
        counts = factors.indptr[nodes + 1] - firsts
        cells = np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        height = max(factors.shape[0], 1)
        entries = np.repeat(owners * height, counts) + factors.indices[cells]
        values = factors.data[cells]

        # A column is in order as it is, so only the cells of sources with several sites need it.
        order = np.arange(len(cells))
        mixed = np.flatnonzero(np.repeat(np.bincount(owners)[owners] > 1, counts))
        order[mixed] = mixed[np.lexsort((-values[mixed], entries[mixed]))]
        entries = entries[order]
        self._starts = np.flatnonzero(np.diff(entries, prepend=-1))
        self._lengths = np.diff(self._starts, append=len(cells))
        self._factors = values[order] * UNITS_PER_WATT
        self._capacities = np.repeat(capacities, counts)[order]
        self._ahead_w = self._ahead(self._capacities)

        self.owners: Positions = entries[self._starts] // height
        is_up = np.array([direction is Direction.UP for direction in self.directions], dtype=bool)
        self.rows: Positions = entries[self._starts] % height ^ is_up[self.owners]
        self.bounds: list[int] = np.searchsorted(self.owners, range(len(sources) + 1)).tolist()

    def _ahead(self, amounts: NDArray[Any]) -> Floats:
        """For each cell, the sum of the amounts before it in its entry."""
        before = np.cumsum(amounts) - amounts
        return np.asarray(before - np.repeat(before[self._starts], self._lengths))

    def load(self, power_w: Watts | ArrayLike) -> Floats:
        """Each entry's load, at one power or at one for each source."""
        if not isinstance(power_w, int):
            power_w = np.repeat(np.asarray(power_w, dtype=np.int64)[self.owners], self._lengths)
        drawn = np.minimum(np.maximum(power_w - self._ahead_w, 0), self._capacities)
        return np.asarray(np.rint(np.add.reduceat(self._factors * drawn, self._starts)))

    def most(self, room: Floats) -> Floats:
        """For each entry, the most whole watts whose load stays within its `room`."""
        room = room + 0.499  # what `load` would round away
        left = np.repeat(room, self._lengths) - self._ahead(self._factors * self._capacities)
        drawn = np.clip(left / self._factors, 0, self._capacities)
        return np.asarray(np.floor(np.add.reduceat(drawn, self._starts)))
