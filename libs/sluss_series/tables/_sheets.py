"""Splits a CSV file or a workbook into rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, TypeAlias

from sluss_core.reasons import Refused
from sluss_series import files, rules
from sluss_series.tables._columns import LARGEST

Line: TypeAlias = tuple[int, list[str]]

_USUAL_MARKS = {",": ".", ";": ",", "\t": ".", "|": "."}
_MOST_CELLS = 20_000_000
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")


@dataclass(frozen=True, slots=True)
class Sheet:
    """One way to see a file as rows: a worksheet, or the text under one separator."""

    lines: Callable[[], Iterator[Line]]
    usual_mark: str
    title: str | None = None
    """Only a worksheet has one."""


def sheets_in(content: bytes) -> list[Sheet]:
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "is an old or password-protected workbook; save it as plain xlsx or CSV"
        raise Refused(rules.SYNTAX.because(cause))
    text = files.decode(content).encode()
    return [Sheet(partial(_csv_lines, text, s), mark) for s, mark in _USUAL_MARKS.items()]


def _csv_lines(text: bytes, separator: str) -> Iterator[Line]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    start = 1
    while True:
        try:
            for cells in reader:
                yield start, cells
                start = reader.line_num + 1
        except csv.Error:
            yield start, BROKEN_QUOTES
            start = reader.line_num + 1
        else:
            return


BROKEN_QUOTES = ['"']
"""Stands for a row that cannot be split, which is harmless above the header."""


def _worksheets(content: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > files.MOST_BYTES:
                raise Refused(rules.SIZE.because("is too large when unpacked; save it as CSV"))
            parts = (name for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(_FORMULA.search(archive.read(name)) for name in parts)
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl leaves out
            sheets = _cells(content, _shown, data_only=True)
            if has_formulas:
                _mark_uncalculated(sheets, _cells(content, _formula, data_only=False))
    except Refused:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        cause = f"is not an xlsx workbook that can be read ({error}); save it again, or as CSV"
        raise Refused(rules.SYNTAX.because(cause)) from None
    return [Sheet(partial(_numbered, rows), ".", title) for title, rows in sheets.items()]


def _numbered(rows: list[list[str]]) -> Iterator[Line]:
    return enumerate(rows, start=1)


_Cells: TypeAlias = dict[str, list[list[str]]]


def _cells(content: bytes, show: Callable[[Any], str], *, data_only: bool) -> _Cells:
    from openpyxl import load_workbook

    book: Any = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
    sheets: _Cells = {}
    count = 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = sheets[sheet.title] = []
        for row in sheet.iter_rows():
            count += len(row) + 10
            if count > _MOST_CELLS:
                raise Refused(rules.SIZE.because("has too many cells; save the table as CSV"))
            rows.append([show(cell) for cell in row])
    return sheets


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        # A formula whose result is the empty text has been calculated, unlike one with no result.
        return " " if cell.data_type == "str" else ""
    if isinstance(value, datetime):  # stored as a fraction of days, so a little off
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.15G}" if abs(value) < LARGEST else f"{value:E}"
    return str(value)


def _formula(cell: Any) -> str:
    return "#UNSAVED!" if cell.data_type == "f" else ""


def _mark_uncalculated(values: _Cells, formulas: _Cells) -> None:
    """A formula that was saved without its result must not read as an empty cell."""
    for title, rows in values.items():
        for row, marks in zip(rows, formulas[title], strict=True):
            row[:] = [value or mark for value, mark in zip(row, marks, strict=True)]
