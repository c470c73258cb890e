"""Reads users' meter files: measurement documents, or tables of `time,metering_point,kw`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np

import sluss_esmp
from sluss_core.intervals import HOUR, Interval, iso
from sluss_core.power import KW, in_unit, watts
from sluss_core.reasons import Refused, refuse_if_any
from sluss_series import files, tables
from sluss_settlement import rules
from sluss_settlement.measurements import LARGEST_W, readings_in
from sluss_settlement.readings import LONGEST_READING, SECOND, Integers, Readings, seconds

D = TypeVar("D", bound=sluss_esmp.Document)

_LARGEST_KW = in_unit(LARGEST_W, KW)
_POINT = tables.text("metering_point", "meter", "mätpunkt", "anläggning", "anläggnings-id")
_KW = tables.decimal("kw", "power_kw", "load_kw", least=-_LARGEST_KW, most=_LARGEST_KW).or_empty()
_TIME_NAMES = ("time", "timestamp", "tid", "tidpunkt")
_HOUR = LONGEST_READING // SECOND


@dataclass
class Meters:
    """The readings of some files, by metering point."""

    stated: dict[str, Readings] = field(default_factory=dict)
    bridged: dict[str, Readings] = field(default_factory=dict)
    """The same, with each reading of a table held across the rows that are absent after it."""
    notes: list[str] = field(default_factory=list)

    def add(self, point: str, stated: Readings, bridged: Readings) -> None:
        self.stated[point] = self.stated.get(point, Readings.of()).corrected(stated)
        held = bridged.corrected(self.bridged.get(point, Readings.of()))
        self.bridged[point] = held.corrected(self.stated[point])


def read_document(path: Path, kind: type[D]) -> D:
    try:
        document = sluss_esmp.read(files.read_bytes(path))
    except Refused as refused:
        raise refused.in_file(path) from None
    if not isinstance(document, kind):
        text = f"is a {document.kind} document, but {kind.kind} is needed here"
        raise Refused(rules.WRONG_FILE.because(text, file=str(path)))
    return document


def read_meters(paths: Iterable[Path], zone: ZoneInfo) -> Meters:
    """A later file corrects an earlier one. `zone` is that of times without an offset."""
    meters = Meters()
    for path in paths:
        content = files.read_bytes(path)
        if content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            _add_document(meters, path)
        else:
            _add_table(meters, content, str(path), zone)
    return meters


def read_intervals(path: Path, zone: ZoneInfo) -> list[Interval]:
    """A table of `start,end`."""
    start, end = tables.time("start", zone=zone), tables.time("end", zone=zone)
    table = tables.read_table(path, [start, end], headerless=True)
    refuse_if_any(
        row.fault(rules.TIME, "does not end after it starts")
        for row in table
        if row[end] <= row[start]
    )
    return [Interval(row[start], row[end]) for row in table]


def _add_document(meters: Meters, path: Path) -> None:
    try:
        found = readings_in(read_document(path, sluss_esmp.Measurement))
    except Refused as refused:
        raise refused.in_file(path) from None
    if not any(map(len, found.values())):
        raise Refused(rules.NO_READINGS.because("holds no readings", file=str(path)))
    for point, readings in found.items():
        meters.add(point, readings, readings)


def _add_table(meters: Meters, content: bytes, name: str, zone: ZoneInfo) -> None:
    table, times, points = _read_table(content, name, zone)
    if all(kw is None for kw in table[_KW]):
        raise Refused(rules.NO_READINGS.because("holds no readings", file=name))
    rows: defaultdict[str, dict[int, int | None]] = defaultdict(dict)
    for line, time, point, kw in zip(table.lines, times, points, table[_KW], strict=True):
        power_w = None if kw is None else watts(kw, KW)
        if rows[point].get(seconds(time), power_w) != power_w:
            meters.notes.append(f"{name}, line {line}: corrects {point} at {iso(time)}")
        rows[point][seconds(time)] = power_w
    for point, values in rows.items():
        meters.add(point, *_series(values))


def _read_table(
    content: bytes, name: str, zone: ZoneInfo
) -> tuple[tables.Table, Sequence[datetime], Sequence[str]]:
    time = tables.time(*_TIME_NAMES, zone=zone, series=[_POINT])
    try:
        table = tables.read_table(content, [time, _POINT, _KW], name=name, headerless=True)
        return table, table[time], table[_POINT]
    except Refused as refused:
        # The table of a single meter needs no column to name it.
        time = tables.time(*_TIME_NAMES, zone=zone, series=[])
        try:
            table = tables.read_table(content, [time, _KW], name=name, headerless=True)
        except Refused:
            raise refused from None
        if table.ignored or len(set(table[time])) < len(table):
            raise
        return table, table[time], ["meter"] * len(table)


def _series(values: dict[int, int | None]) -> tuple[Readings, Readings]:
    """One point's rows as they are stated, and as they are if each holds until the next."""
    starts = np.array(sorted(values))
    known = np.array([values[start] is not None for start in starts])
    power = np.array([values[start] or 0 for start in starts])
    steps = np.diff(starts)
    lengths = _without_absent_rows(steps)
    last = lengths[-1] if len(steps) else HOUR // SECOND
    stated = Readings(starts, starts + np.append(lengths, last), power)[known]
    holes = np.flatnonzero((steps > lengths) & known[:-1])
    held = [_held(starts[i] + lengths[i], starts[i + 1], lengths[i], power[i]) for i in holes]
    return stated, stated.corrected(Readings.chain(held))


def _without_absent_rows(steps: Integers) -> Integers:
    """How long each reading lasts: to the next, unless a regular series skips rows there."""
    lengths = np.minimum(steps, _HOUR)
    if len(steps):
        distinct, counts = np.unique(steps, return_counts=True)
        usual = distinct[counts.argmax()]
        regular = np.flatnonzero(steps == usual)
        amid = slice(regular[0], regular[-1])
        lengths[amid] = np.where(steps[amid] % usual, lengths[amid], min(usual, _HOUR))
    return lengths


def _held(start: int, end: int, step: int, power_w: int) -> Readings:
    # A hole of more than a week is most likely a mistyped date, and not worth filling.
    starts = np.arange(start, min(end, start + 7 * 24 * _HOUR), step)
    return Readings.of(starts, np.minimum(starts + step, end), np.full(len(starts), power_w))
