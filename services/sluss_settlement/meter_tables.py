"""Reads a table of `time,metering_point,kw`, of any length, into each point's readings."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from sluss_core.intervals import DAY
from sluss_core.power import KW, in_unit, watts
from sluss_core.reasons import Refused
from sluss_series import files, tables
from sluss_settlement import rules
from sluss_settlement.measurements import LARGEST_W
from sluss_settlement.readings import LONGEST_READING, SECOND, Integers, Readings, seconds

H = TypeVar("H", bound=Hashable)

PIECE_BYTES = 8_000_000

_LARGEST_KW = in_unit(LARGEST_W, KW)
_POINT = tables.text("metering_point", "meter", "mätpunkt", "anläggning", "anläggnings-id")
_KW = tables.decimal("kw", "power_kw", "load_kw", least=-_LARGEST_KW, most=_LARGEST_KW).or_empty()
_TIME_NAMES = ("time", "timestamp", "tid", "tidpunkt")

_EMPTY = LARGEST_W + 1
_LONGEST = LONGEST_READING // SECOND
_LONGEST_HOLD = 7 * DAY // SECOND  # a longer hole is most likely a mistyped date


@dataclass(frozen=True, slots=True)
class Series:
    point: str
    stated: Readings
    held: Readings
    """Fills the time of absent rows with the reading before them."""
    corrected: Integers
    """The times for which a later row gave another value."""


def read_series(path: Path, zone: ZoneInfo, piece_bytes: int = PIECE_BYTES) -> Iterator[Series]:
    numbers: dict[str, int] = {}
    points, times, powers = [], [], []
    for piece in _pieces(path, zone, piece_bytes):
        points.append(_mapped(lambda point: numbers.setdefault(point, len(numbers)), piece.points))
        times.append(_mapped(seconds, piece.times))
        powers.append(_mapped(lambda kw: _EMPTY if kw is None else watts(kw, KW), piece.kilowatts))
    point, time, power = map(_drained, (points, times, powers))
    if (power == _EMPTY).all():
        raise Refused(rules.NO_READINGS.because("holds no readings", file=str(path)))
    by_point = np.split(point.argsort(kind="stable"), np.bincount(point).cumsum()[:-1])
    for name, rows in zip(numbers, by_point, strict=True):
        in_order = rows[time[rows].argsort(kind="stable")]
        yield _series(name, time[in_order], power[in_order])


def _mapped(convert: Callable[[H], int], cells: Sequence[H]) -> Integers:
    known = {cell: convert(cell) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(known.__getitem__, cells), np.int64, len(cells))


def _drained(pieces: list[Integers]) -> Integers:
    whole = np.concatenate(pieces)
    pieces.clear()
    return whole


@dataclass(frozen=True, slots=True)
class _Piece:
    lines: Sequence[int]
    times: Sequence[datetime]
    points: Sequence[str]
    kilowatts: Sequence[Decimal | None]


def _pieces(path: Path, zone: ZoneInfo, size: int) -> Iterator[_Piece]:
    """Long text is read in pieces under the same header, since a parsed row takes much memory."""
    with path.open("rb") as file:
        content = file.read(size) + file.readline(size)
        if file.peek(1) and (b"\0" in content or not content.endswith(b"\n")):
            # A workbook, UTF-16 or old line ends: none can be cut at a line feed.
            yield _parsed(files.read_bytes(path), str(path), zone)
            return
        first = _parsed(content, str(path), zone)
        yield first
        lines = content.splitlines(keepends=True)
        head = lines[: first.lines[0] - 1] if first.lines else lines
        skipped = len(lines) - len(head)
        while content := file.read(size) + file.readline(size):
            try:
                yield _parsed(b"".join([*head, content]), str(path), zone)
            except Refused as refused:
                moved = (replace(r, line=r.line and r.line + skipped) for r in refused.reasons)
                raise Refused(*moved) from None
            skipped += content.count(b"\n")


def _parsed(content: bytes, name: str, zone: ZoneInfo) -> _Piece:
    time = tables.time(*_TIME_NAMES, zone=zone, series=[_POINT])
    try:
        table = tables.read_table(content, [time, _POINT, _KW], name=name, headerless=True)
        return _Piece(table.lines, table[time], table[_POINT], table[_KW])
    except Refused as refused:
        # The table of a single meter needs no column to name it.
        time = tables.time(*_TIME_NAMES, zone=zone, series=[])
        try:
            table = tables.read_table(content, [time, _KW], name=name, headerless=True)
        except Refused:
            raise refused from None
        if table.ignored or len(set(table[time])) < len(table):
            raise
        return _Piece(table.lines, table[time], ["meter"] * len(table), table[_KW])


def _series(point: str, starts: Integers, power: Integers) -> Series:
    repeated = starts[1:] == starts[:-1]
    corrected = starts[1:][repeated & (power[1:] != power[:-1])]
    latest = np.append(~repeated, True)
    starts, power = starts[latest], power[latest]

    steps = np.diff(starts)
    lengths = _without_absent_rows(steps)
    ends = starts + np.append(lengths, lengths[-1] if len(steps) else _LONGEST)
    known = power != _EMPTY
    holes = np.flatnonzero((steps > lengths) & known[:-1])
    held = [_held(ends[i], starts[i + 1], lengths[i], power[i]) for i in holes]
    return Series(point, Readings(starts, ends, power)[known], Readings.chain(held), corrected)


def _without_absent_rows(steps: Integers) -> Integers:
    """How long each reading lasts: to the next, unless a regular series skips rows there."""
    lengths = np.minimum(steps, _LONGEST)
    if len(steps):
        distinct, counts = np.unique(steps, return_counts=True)
        usual = distinct[counts.argmax()]
        regular = np.flatnonzero(steps == usual)
        amid = slice(regular[0], regular[-1])
        lengths[amid] = np.where(steps[amid] % usual, lengths[amid], min(usual, _LONGEST))
    return lengths


def _held(start: int, end: int, step: int, power_w: int) -> Readings:
    starts = np.arange(start, min(end, start + _LONGEST_HOLD), step)
    return Readings.of(starts, np.minimum(starts + step, end), np.full(len(starts), power_w))
