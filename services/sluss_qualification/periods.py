"""The balancing market's periods, in which all room is booked."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

from sluss_core.intervals import Interval, iso


@dataclass(frozen=True, slots=True)
class Period(Interval):
    name: str
    """Its start, with which the keys of its rows begin."""


@lru_cache(maxsize=4096)
def periods_between(start: datetime, end: datetime, step: timedelta) -> tuple[Period, ...]:
    touched = Interval(start, end).periods(step) if start < end else ()
    return tuple(Period(each.start, each.end, iso(each.start)) for each in touched)
