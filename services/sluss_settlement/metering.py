"""The net consumption of some metering points, and which parts of it no activation has touched."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import TypeAlias

from sluss_core.intervals import DAY, Interval, joined
from sluss_esmp import span
from sluss_settlement.readings import LONGEST_READING, Readings, net

Source: TypeAlias = Callable[[str, Interval], Readings]
"""Gives the readings of one metering point within one UTC day."""


def held_in(readings: Mapping[str, Readings]) -> Source:
    return lambda point, day: readings[point].within(day)


def read_point(source: Source, point: str, interval: Interval) -> Readings:
    days = [source(point, day) for day in interval.periods(DAY)]
    return Readings.chain(days).touching(interval)


class Metering:
    """Reads a day when it is first needed, and keeps only its net."""

    def __init__(self, source: Source, points: Sequence[str], activated: Iterable[Interval]):
        self.points = points
        self._source = source
        self._activated = joined(activated)
        self._days: dict[Interval, Readings] = {}
        self._clean: dict[Interval, bool] = {}

    def touching(self, interval: Interval) -> Readings:
        return Readings.chain([self._day(day) for day in interval.periods(DAY)]).touching(interval)

    def within(self, intervals: Iterable[Interval]) -> Readings:
        return Readings.chain([self.touching(part).within(part) for part in intervals])

    def has(self, interval: Interval) -> bool:
        """Whether every point has readings for all of `interval`."""
        return not self.touching(interval).gaps(interval)

    def gaps(self, interval: Interval) -> list[tuple[str, Interval]]:
        """Which point lacks readings, and when."""
        if self.has(interval):
            return []
        return [
            (point, gap)
            for point in self.points
            for gap in read_point(self._source, point, interval).gaps(interval)
        ]

    def widened(self, interval: Interval) -> Interval:
        """`interval`, grown to the whole readings at its ends."""
        touched = self.touching(interval)
        return span([interval, touched.span]) if len(touched) else interval

    def is_clean(self, interval: Interval) -> bool:
        """Whether `interval` has all its readings, and none was taken during an activation."""
        if interval not in self._clean:
            self._clean[interval] = self.has(interval) and self._is_quiet(interval)
        return self._clean[interval]

    def quiet_before(self, moment: datetime, length: timedelta) -> list[Interval]:
        """The latest time of that length before `moment`, stepping over activations."""
        found = []
        earlier = bisect_left(self._activated, moment, key=lambda run: run.start)
        for run in reversed(self._activated[:earlier]):
            if run.end + LONGEST_READING <= moment - length:
                break
            touched = self.widened(run)
            if touched.end <= moment - length:
                break
            if touched.end < moment:
                found.append(Interval(touched.end, moment))
                length -= moment - touched.end
            moment = min(moment, touched.start)
        return [Interval(moment - length, moment), *reversed(found)]

    def quiet_after(self, moment: datetime, length: timedelta) -> list[Interval]:
        """The earliest time of that length after `moment`, stepping over activations."""
        found = []
        later = bisect_right(self._activated, moment, key=lambda run: run.end)
        for run in self._activated[later:]:
            touched = self.widened(run)
            if touched.start >= moment + length:
                break
            if touched.start > moment:
                found.append(Interval(moment, touched.start))
                length -= touched.start - moment
            moment = max(moment, touched.end)
        return [*found, Interval.of(moment, length)]

    def _is_quiet(self, interval: Interval) -> bool:
        whole = self.widened(interval)
        following = bisect_right(self._activated, whole.start, key=lambda run: run.end)
        return following == len(self._activated) or whole.end <= self._activated[following].start

    def _day(self, day: Interval) -> Readings:
        if day not in self._days:
            self._days[day] = net(self._source(point, day) for point in self.points)
        return self._days[day]
