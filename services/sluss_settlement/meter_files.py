"""Reads the files that users settle from: documents, meter tables and lists of events."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

import sluss_esmp
from sluss_core.intervals import EPOCH, Interval, iso
from sluss_core.reasons import Refused, refuse_if_any
from sluss_series import files, tables
from sluss_settlement import rules
from sluss_settlement.measurements import readings_in
from sluss_settlement.meter_tables import read_series
from sluss_settlement.readings import SECOND, Readings

D = TypeVar("D", bound=sluss_esmp.Document)

_NONE = Readings.of()


@dataclass
class Meters:
    """The readings of some files, by metering point."""

    stated: dict[str, Readings] = field(default_factory=dict)
    held: dict[str, Readings] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, point: str, stated: Readings, held: Readings = _NONE) -> None:
        self.stated[point] = self.stated.get(point, _NONE).corrected(stated)
        self.held[point] = self.held.get(point, _NONE).corrected(held)

    def bridged(self) -> dict[str, Readings]:
        """With each reading of a table held across the rows that are absent after it."""
        return {point: self.held[point].corrected(own) for point, own in self.stated.items()}


def read_document(path: Path, kind: type[D]) -> D:
    try:
        document = sluss_esmp.read(files.read_bytes(path))
    except Refused as refused:
        raise refused.in_file(path) from None
    if not isinstance(document, kind):
        text = f"is of the kind {document.kind}, but {kind.kind} is needed here"
        raise Refused(rules.WRONG_FILE.because(text, file=str(path)))
    return document


def read_meters(paths: Iterable[Path], zone: ZoneInfo) -> Meters:
    """A later file corrects an earlier one. `zone` is that of times without an offset."""
    meters = Meters()
    for path in paths:
        if _is_xml(path):
            _add_document(meters, path)
        else:
            _add_table(meters, path, zone)
    return meters


def read_intervals(path: Path, zone: ZoneInfo) -> list[Interval]:
    """A table of `start,end`."""
    start, end = tables.time("start", zone=zone), tables.time("end", zone=zone)
    table = tables.read_table(path, [start, end], headerless=True)
    refuse_if_any(
        row.fault(rules.EVENT, "does not end after it starts")
        for row in table
        if row[end] <= row[start]
    )
    return [Interval(row[start], row[end]) for row in table]


def _is_xml(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once, and is taken for a table
        return False
    with path.open("rb") as file:
        return file.read(1024).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def _add_document(meters: Meters, path: Path) -> None:
    try:
        found = readings_in(read_document(path, sluss_esmp.Measurement))
    except Refused as refused:
        raise refused.in_file(path) from None
    if not any(map(len, found.values())):
        raise Refused(rules.NO_READINGS.because("holds no readings", file=str(path)))
    for point, readings in found.items():
        meters.add(point, readings)


def _add_table(meters: Meters, path: Path, zone: ZoneInfo) -> None:
    for series in read_series(path, zone):
        meters.add(series.point, series.stated, series.held)
        meters.notes += (
            f"{path}: a later row corrects {series.point} at {iso(EPOCH + time * SECOND)}"
            for time in series.corrected.tolist()
        )
