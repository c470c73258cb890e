"""Meter readings held as arrays: any resolution, with gaps, in whole watts of consumption."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sluss_core.intervals import EPOCH, HOUR, Interval

Integers: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

SECOND = timedelta(seconds=1)
LONGEST_READING = HOUR


def seconds(moment: datetime) -> int:
    return (moment - EPOCH) // SECOND


def between(start: int | np.int64, end: int | np.int64) -> Interval:
    """The interval between two counts of `seconds`."""
    return Interval(EPOCH + int(start) * SECOND, EPOCH + int(end) * SECOND)


@dataclass(frozen=True, eq=False)
class Readings:
    """Mean consumption over periods that are in order and do not overlap.

    Generation is negative. Time that no period covers is a gap, never a zero.
    """

    starts: Integers
    ends: Integers
    watts: Integers

    @classmethod
    def of(cls, starts: ArrayLike = (), ends: ArrayLike = (), watts: ArrayLike = ()) -> Self:
        return cls(*(np.asarray(column, np.int64) for column in (starts, ends, watts)))

    @classmethod
    def regular(cls, start: datetime, step: timedelta, watts: ArrayLike) -> Self:
        length = step // SECOND
        starts = seconds(start) + length * np.arange(np.size(watts))
        return cls.of(starts, starts + length, watts)

    @classmethod
    def chain(cls, pieces: Sequence["Readings"]) -> "Readings":
        """Pieces that follow each other in time, as one."""
        if len(pieces) < 2:
            return pieces[0] if pieces else cls.of()
        return cls(
            np.concatenate([piece.starts for piece in pieces]),
            np.concatenate([piece.ends for piece in pieces]),
            np.concatenate([piece.watts for piece in pieces]),
        )

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Integers | NDArray[np.bool_]) -> "Readings":
        return Readings(self.starts[which], self.ends[which], self.watts[which])

    @property
    def span(self) -> Interval:
        return between(self.starts[0], self.ends[-1])

    @property
    def joules(self) -> Integers:
        return self.watts * (self.ends - self.starts)

    def touching(self, interval: Interval) -> "Readings":
        """The readings that lie in `interval`, wholly or in part."""
        first = self.ends.searchsorted(seconds(interval.start), "right")
        return self[first : self.starts.searchsorted(seconds(interval.end))]

    def within(self, interval: Interval) -> "Readings":
        """The readings of `interval`, cut off at its ends."""
        found = self.touching(interval)
        return Readings(
            np.maximum(found.starts, seconds(interval.start)),
            np.minimum(found.ends, seconds(interval.end)),
            found.watts,
        )

    def shifted(self, by: timedelta) -> "Readings":
        return Readings(self.starts + by // SECOND, self.ends + by // SECOND, self.watts)

    def gaps(self, interval: Interval) -> list[Interval]:
        found = self.touching(interval)
        starts = np.append(seconds(interval.start), found.ends)
        ends = np.append(found.starts, seconds(interval.end))
        return [between(starts[i], ends[i]) for i in np.flatnonzero(starts < ends)]

    def energy(self, starts: Integers, ends: Integers) -> Integers:
        """Joules in each period. A reading that is cut counts in proportion."""
        return self._integral(self.watts, ends) - self._integral(self.watts, starts)

    def covered(self, starts: Integers, ends: Integers) -> Integers:
        """The seconds of each period that have a reading."""
        ones = np.ones_like(self.watts)
        return self._integral(ones, ends) - self._integral(ones, starts)

    def mean_w(self) -> int:
        """The mean over the time that has readings."""
        return round(int(self.joules.sum()) / int((self.ends - self.starts).sum()))

    def corrected(self, newer: "Readings") -> "Readings":
        """These readings, replaced by `newer` wherever that has any."""
        if not len(self) or not len(newer):
            return self if len(self) else newer
        starts, ends, old, new = self._aligned(newer)
        # Pieces of one newer reading are left out here, so that it keeps its own period.
        kept = (old >= 0) & (new < 0)
        both = Readings.chain([Readings(starts[kept], ends[kept], self.watts[old[kept]]), newer])
        return both[both.starts.argsort()]

    def __add__(self, other: "Readings") -> "Readings":
        """The net of two meters, which has a gap wherever either has one."""
        if self._grid == other._grid:
            return Readings(self.starts, self.ends, self.watts + other.watts)
        if not len(self) or not len(other):
            return Readings.of()
        starts, ends, mine, theirs = self._aligned(other)
        both = (mine >= 0) & (theirs >= 0)
        total = self.watts[mine[both]] + other.watts[theirs[both]]
        return Readings(starts[both], ends[both], total)

    @cached_property
    def _grid(self) -> bytes:
        return self.starts.tobytes() + self.ends.tobytes()

    def _aligned(self, other: "Readings") -> tuple[Integers, Integers, Integers, Integers]:
        """The pieces that both cut time into, and each one's reading in both, or -1."""
        edges = np.unique(np.concatenate([self.starts, self.ends, other.starts, other.ends]))
        starts = edges[:-1]
        return starts, edges[1:], self._holding(starts), other._holding(starts)

    def _holding(self, moments: Integers) -> Integers:
        index = self.starts.searchsorted(moments, "right") - 1
        return np.where((index >= 0) & (moments < self.ends[index]), index, -1)

    def _integral(self, rates: Integers, moments: Integers) -> Integers:
        if not len(self):
            return np.zeros_like(moments)
        lengths = self.ends - self.starts
        before = np.append(0, np.cumsum(rates * lengths))
        index = np.maximum(self.starts.searchsorted(moments, "right") - 1, 0)
        part = np.clip(moments - self.starts[index], 0, lengths[index])
        total: Integers = before[index] + rates[index] * part
        return total


def net(meters: Iterable[Readings]) -> Readings:
    """The sum of `meters`, holding only one of them in memory at a time."""
    total = None
    for meter in meters:
        total = meter if total is None else total + meter
    return Readings.of() if total is None else total
