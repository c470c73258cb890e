"""Half-open UTC intervals, and how moments are written."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, AwareDatetime

MINUTE = timedelta(minutes=1)
QUARTER = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
STOCKHOLM = ZoneInfo("Europe/Stockholm")

_YEARS = range(1800, 3000)
"""Far enough from the ends of the calendar that no offset or gate overflows it."""


def to_utc(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        raise ValueError(f"{moment.isoformat()} has no time zone")
    if moment.year not in _YEARS:
        raise ValueError(f"the year must be from {_YEARS[0]} to {_YEARS[-1]}")
    return moment.astimezone(UTC)


Moment = Annotated[AwareDatetime, AfterValidator(to_utc)]
"""A point in time. Read from JSON or TOML it must state its offset, and becomes UTC."""


def iso(moment: datetime) -> str:
    """`2027-01-14T08:00:00Z`. Texts of this form sort as their moments do."""
    return _utc_text(moment.astimezone(UTC))


@lru_cache(maxsize=4096)  # The same few periods are named in most keys of the store.
def _utc_text(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")[:19] + "Z"


def floor(moment: datetime, step: timedelta) -> datetime:
    """The start of the period of length `step` that holds `moment`."""
    return moment - (moment - EPOCH) % step


@lru_cache(maxsize=1024)  # Every bid asks for its gates.
def local_moment(day: date, clock: time, zone: ZoneInfo) -> datetime:
    """When the clocks of `zone` show `clock` on `day`."""
    return datetime.combine(day, clock, zone).astimezone(UTC)


@dataclass(frozen=True, slots=True, order=True)
class Interval:
    """From `start` up to, but not including, `end`."""

    start: Moment
    end: Moment

    def __post_init__(self) -> None:
        if self.end <= self.start:
            raise ValueError(f"the interval {self} does not end after it starts")

    @classmethod
    def of(cls, start: datetime, length: timedelta) -> Self:
        return cls(start, start + length)

    @classmethod
    def day(cls, day: date, zone: ZoneInfo) -> Self:
        """A local calendar day: 23, 24 or 25 hours."""
        return cls(local_moment(day, time(), zone), local_moment(day + DAY, time(), zone))

    @property
    def length(self) -> timedelta:
        return self.end - self.start

    @property
    def hours(self) -> Decimal:
        return Decimal(self.length // timedelta(seconds=1)) / 3600

    def __contains__(self, moment: datetime) -> bool:
        return self.start <= moment < self.end

    def __str__(self) -> str:
        return f"{iso(self.start)}/{iso(self.end)}"

    def covers(self, other: "Interval") -> bool:
        return self.start <= other.start and other.end <= self.end

    def overlaps(self, other: "Interval") -> bool:
        return self.start < other.end and other.start < self.end

    def overlap(self, other: "Interval") -> "Interval | None":
        if not self.overlaps(other):
            return None
        return Interval(max(self.start, other.start), min(self.end, other.end))

    def periods(self, step: timedelta) -> Iterator["Interval"]:
        """The whole clock periods of length `step` that this interval touches."""
        start = floor(self.start, step)
        while start < self.end:
            yield Interval.of(start, step)
            start += step


def joined(intervals: Iterable[Interval]) -> list[Interval]:
    """The same time in order, with intervals that touch or overlap made one."""
    runs: list[Interval] = []
    for interval in sorted(intervals):
        if runs and interval.start <= runs[-1].end:
            runs[-1] = Interval(runs[-1].start, max(runs[-1].end, interval.end))
        else:
            runs.append(interval)
    return runs
