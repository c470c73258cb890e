"""The local clock and the Swedish calendar for a run of hours."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, cached_property
from zoneinfo import ZoneInfo

import numpy as np

from sluss_core.intervals import DAY, HOUR
from sluss_series.forecast._history import Hours

SATURDAY, SUNDAY = 5, 6


@cache
def _holidays(year: int) -> frozenset[date]:
    """Public holidays, and the three eves on which Sweden closes as well."""
    from holidays.countries.sweden import Sweden

    return frozenset(Sweden(years=year, categories=("public", "de_facto"), include_sundays=False))


def _is_holiday(day: date) -> bool:
    return day in _holidays(day.year)


def _is_off(day: date) -> bool:
    return day.weekday() >= SATURDAY or _is_holiday(day)


@dataclass(frozen=True)
class Clock:
    """Each hour's place in local time."""

    wall: Hours
    """What the clocks show, in hours since day 0 of `date.toordinal`."""

    @classmethod
    def of(cls, start: datetime, count: int, zone: ZoneInfo) -> "Clock":
        def walls(first: int, last: int) -> list[int]:
            """Asks the zone only at the ends of a week, unless its clocks change in between."""
            ends = [(start + hour * HOUR).astimezone(zone) for hour in (first, last)]
            low, high = (moment.toordinal() * 24 + moment.hour for moment in ends)
            if high - low == last - first:
                return list(range(low, high + 1))
            return walls(first, middle := (first + last) // 2) + walls(middle + 1, last)

        weeks = (walls(first, min(first + 167, count - 1)) for first in range(0, count, 168))
        return cls(np.concatenate(list(weeks)).astype(np.intp))

    @property
    def hour(self) -> Hours:
        return self.wall % 24

    @property
    def day(self) -> Hours:
        return self.wall // 24

    def days_before(self, days: int) -> Hours:
        """For each hour, the one in which the clocks showed the same, `days` earlier; or -1."""
        wanted = self.wall - 24 * days
        return np.where(wanted < self.wall[0], -1, np.searchsorted(self.wall, wanted))

    @cached_property
    def _dates(self) -> list[date]:
        return [date.fromordinal(day) for day in range(self.day[0], self.day[-1] + 1)]

    def _by_hour(self, by_date: list[int]) -> Hours:
        days: Hours = self.day - self.day[0]
        return np.array(by_date, dtype=np.intp)[days]

    @cached_property
    def weekday(self) -> Hours:
        """Monday is 0. A holiday counts as a Sunday."""
        return self._by_hour([SUNDAY if _is_holiday(d) else d.weekday() for d in self._dates])

    @property
    def half_working(self) -> Hours:
        """1 on working days that many take off: between two days off, or around New Year."""
        return self._by_hour(
            [
                not _is_off(d)
                and (
                    (_is_off(d - DAY) and _is_off(d + DAY))
                    or not (1, 6) < (d.month, d.day) < (12, 23)
                )
                for d in self._dates
            ]
        )
