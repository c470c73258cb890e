"""Keeps readings and plans in the service's state, as a few bytes per value."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from sluss_core.groups import GroupKey
from sluss_core.intervals import DAY, Interval, Moment
from sluss_runtime.state import State, Table
from sluss_settlement.metering import Source
from sluss_settlement.readings import Readings

GRID_OPERATOR = ""
"""Stands for a sender whose readings go before those of the point's provider."""


@dataclass(frozen=True, slots=True)
class _Origin:
    document: str
    interval: Interval
    received: Moment


# Keys start with the UTC day. Each sender has rows of its own, so none can alter another's.
_READINGS = Table("readings", bytes)
_PLANS = Table("plans", bytes)
_ORIGINS = Table("reading-origins", _Origin)

_WORD = np.dtype("<i8")
_DROPPED_AT_ONCE = 1000


def pack(readings: Readings) -> bytes:
    """The count of regular runs, the size of a value, each run's start, step and count, values."""
    lengths = readings.ends - readings.starts
    breaks = (readings.starts[1:] != readings.ends[:-1]) | (lengths[1:] != lengths[:-1])
    firsts = np.flatnonzero(np.append(True, breaks))
    counts = np.diff(firsts, append=len(readings))
    size = 4 if np.abs(readings.watts).max() < 2**31 else 8
    head = np.concatenate([[len(firsts), size], readings.starts[firsts], lengths[firsts], counts])
    return head.astype(_WORD).tobytes() + readings.watts.astype(f"<i{size}").tobytes()


def unpack(data: bytes | None) -> Readings:
    if data is None:
        return Readings.of()
    runs, size = np.frombuffer(data, _WORD, 2).tolist()
    starts, steps, counts = np.frombuffer(data, _WORD, 2 + 3 * runs)[2:].reshape(3, runs)
    watts = np.frombuffer(data, f"<i{size}", offset=(2 + 3 * runs) * _WORD.itemsize)
    origins = starts - steps * (counts.cumsum() - counts)
    lengths = steps.repeat(counts)
    all_starts = origins.repeat(counts) + lengths * np.arange(len(watts))
    return Readings.of(all_starts, all_starts + lengths, watts)


class Archive:
    def __init__(self, state: State) -> None:
        self._state = state

    def add_readings(self, sender: str, point: str, readings: Readings) -> None:
        self._add(_READINGS, f"{sender}|{point}", readings)

    def source(self, provider: str) -> Source:
        """The readings that hold for this provider's groups."""

        def read(point: str, day: Interval) -> Readings:
            own = self._day(_READINGS, f"{provider}|{point}", day)
            return own.corrected(self._day(_READINGS, f"{GRID_OPERATOR}|{point}", day))

        return read

    def add_plan(self, group: GroupKey, plan: Readings) -> None:
        self._add(_PLANS, group, plan)

    def plan(self, group: GroupKey, interval: Interval) -> Readings:
        days = [self._day(_PLANS, group, day) for day in interval.periods(DAY)]
        return Readings.chain(days).touching(interval)

    def add_origin(self, group: GroupKey, document: str, interval: Interval, now: datetime) -> None:
        for day in interval.periods(DAY):
            key = f"{day.start.date()}|{group}|{document}"
            self._state[_ORIGINS][key] = _Origin(document, interval, now)

    def origins(self, group: GroupKey, used: Iterable[Interval]) -> tuple[str, ...]:
        """The documents that brought the group's readings of these times, oldest first."""
        found = {
            (origin.received, origin.document)
            for interval in used
            for day in interval.periods(DAY)
            for origin in self._state[_ORIGINS].values(f"{day.start.date()}|{group}|")
            if origin.interval.overlaps(interval)
        }
        return tuple(dict.fromkeys(document for _, document in sorted(found)))

    def drop_before(self, day: date) -> None:
        for rows in (self._state[_READINGS], self._state[_PLANS], self._state[_ORIGINS]):
            start = ""
            while old := [k for k, _ in rows.between(start, str(day), limit=_DROPPED_AT_ONCE)]:
                for key in old:
                    rows.discard(key)
                start = old[-1]

    def _add(self, table: Table[bytes], name: str, readings: Readings) -> None:
        for day in readings.span.periods(DAY):
            if len(new := readings.within(day)):
                merged = self._day(table, name, day).corrected(new)
                self._state[table][f"{day.start.date()}|{name}"] = pack(merged)

    def _day(self, table: Table[bytes], name: str, day: Interval) -> Readings:
        return unpack(self._state[table].get(f"{day.start.date()}|{name}"))
