"""What is known about a load, hour by hour."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sluss_core.intervals import HOUR, Interval, floor

Values: TypeAlias = NDArray[np.float64]
Hours: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class History:
    """Hourly means from `start`, in arrays of one length. NaN is a gap.

    Load and plans share one unit, any. Temperatures and plans may go on where the load ends.
    """

    start: datetime
    load: Values
    temperature_c: Values
    plans: tuple[Values, ...] = ()
    """One for each large customer: planned consumption, with generation negative."""

    @classmethod
    def of(
        cls,
        load: Mapping[datetime, float],
        temperature_c: Mapping[datetime, float] | None = None,
        plans: Iterable[Mapping[datetime, float]] = (),
    ) -> Self:
        """From readings by their start, at any resolution up to an hour. `load` has some."""
        series = [load, temperature_c or {}, *plans]
        start = floor(min(load), HOUR)
        count = (max(max(readings) for readings in series if readings) - start) // HOUR + 1
        loads, temperatures, *planned = (_hourly_means(s, start, count) for s in series)
        return cls(start, loads, temperatures, tuple(planned))

    @classmethod
    def of_steps(
        cls,
        start: datetime,
        step: timedelta,
        load: Values,
        temperature_c: Values,
        plans: Iterable[Values] = (),
    ) -> Self:
        """From arrays that cover whole hours, in a `step` that divides an hour."""
        loads, temperatures, *planned = (
            mean_of_known(values.reshape(-1, HOUR // step).T)
            for values in (load, temperature_c, *plans)
        )
        return cls(start, loads, temperatures, tuple(planned))

    @property
    def measured(self) -> Interval:
        """From the first hour of load to the last."""
        known = np.flatnonzero(~np.isnan(self.load))
        return Interval(self.start + int(known[0]) * HOUR, self.start + int(known[-1] + 1) * HOUR)

    def hour(self, moment: datetime) -> int:
        return (moment - self.start) // HOUR

    def during(self, interval: Interval, known_until: datetime | None = None) -> "History":
        """Cut or padded to `interval`, without the load of hours that end after `known_until`."""
        hours = np.arange(self.hour(interval.start), -((self.start - interval.end) // HOUR))
        load = at(self.load, hours)
        if known_until is not None:
            load[hours >= self.hour(known_until)] = np.nan
        plans = tuple(at(plan, hours) for plan in self.plans)
        return History(floor(interval.start, HOUR), load, at(self.temperature_c, hours), plans)


def at(values: Values, hours: Hours) -> Values:
    """`values[hours]`, with gaps where `hours` lie outside them."""
    inside = (hours >= 0) & (hours < len(values))
    return np.where(inside, values[np.where(inside, hours, 0)], np.nan)


def mean_of_known(values: Values) -> Values:
    """The mean of each column's known values; a gap where it has none."""
    counts = np.sum(~np.isnan(values), axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(counts, counts, np.nan))


def _hourly_means(readings: Mapping[datetime, float], start: datetime, count: int) -> Values:
    hours = np.array([(moment - start) // HOUR for moment in readings], dtype=np.intp)
    values = np.array(list(readings.values()), dtype=np.float64)
    usable = (hours >= 0) & np.isfinite(values)
    counts = np.bincount(hours[usable], minlength=count)
    sums = np.bincount(hours[usable], values[usable], minlength=count)
    return np.asarray(sums / np.where(counts, counts, np.nan))
