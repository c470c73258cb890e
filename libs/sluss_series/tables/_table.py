"""Reads a table's cells into typed columns, gathering every fault."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from sluss_core.reasons import Reason, Refused, Rule
from sluss_series import files, rules
from sluss_series.tables._autumn import settle
from sluss_series.tables._columns import Column, spelling
from sluss_series.tables._header import Header, find_header
from sluss_series.tables._notation import Notation, Repeated, Unreadable
from sluss_series.tables._sheets import BROKEN_QUOTES, sheets_in

T = TypeVar("T")

_MOST_REASONS = 100
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "summa", "totalt", "totalsumma"})


@dataclass(frozen=True, slots=True)
class Table:
    """Rows of typed values. `table[column]` is a whole column, which is the fast way."""

    file: str | None
    lines: list[int]
    """Where each row starts in the file."""
    others: tuple[Column[Any], ...]
    """The columns that `others` made, in the file's order."""
    ignored: tuple[str, ...]
    """The names in the header that were not read."""
    _values: dict[Column[Any], list[Any]]
    _present: frozenset[Column[Any]]

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, index) for index in range(len(self.lines)))

    def __getitem__(self, column: Column[T]) -> list[T]:
        return self._values[column]

    def has(self, column: Column[object]) -> bool:
        """Whether the file has this optional column."""
        return column in self._present


@dataclass(slots=True)
class Row:
    _table: Table
    _index: int

    def __getitem__(self, column: Column[T]) -> T:
        value: T = self._table._values[column][self._index]
        return value

    @property
    def line(self) -> int:
        return self._table.lines[self._index]

    def fault(self, rule: Rule, text: str, subject: str | None = None) -> Reason:
        """A reason that names this row's file and line."""
        return rule.because(text, file=self._table.file, line=self.line, subject=subject)


def read_table(
    source: files.Source,
    columns: Sequence[Column[object]],
    *,
    name: str | None = None,
    others: Callable[[str], Column[object]] | None = None,
    headerless: bool = False,
    sheet: str | None = None,
) -> Table:
    """The table in a CSV or xlsx file, or `Refused` with its faults. It may have no rows.

    `name` names the file in reasons. `others` makes a column of each further name in the header;
    without it they are ignored. With `headerless`, a file that has no header holds `columns` in
    order. `sheet` picks a worksheet, where the workbook has one of that title.
    """
    file = files.name_of(source, name)
    try:
        sheets = sheets_in(files.read_bytes(source))
        named = [s for s in sheets if sheet and spelling(s.title or "") == spelling(sheet)]
        header = find_header(named or sheets, columns, headerless=headerless, wide=bool(others))
        return _read(header, columns, others, file)
    except Refused as refused:
        raise refused.in_file(file) from None


def as_csv(
    source: files.Source, columns: Sequence[Column[object]], *, name: str | None = None
) -> str:
    """Text that `read_table` reads as it would `source`: of a workbook, the table's sheet."""
    content = files.read_bytes(source, name)
    try:
        sheets = sheets_in(content)
        if not any(sheet.title for sheet in sheets):
            return files.decode(content)
        sheet = find_header(sheets, columns, headerless=False, wide=False).sheet
    except Refused as refused:
        raise refused.in_file(files.name_of(source, name)) from None
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(cells for _, cells in sheet.lines())
    return text.getvalue()


class _Faults:
    """Keeps the first faults in the file, and counts the rest."""

    def __init__(self) -> None:
        self._first: list[Reason] = []
        self._count = 0

    def add(self, rule: Rule, text: str, line: int, subject: str | None = None) -> None:
        self._count += 1
        if len(self._first) < _MOST_REASONS or line < (self._first[-1].line or 0):
            self._first.append(rule.because(text, line=line, subject=subject))
            self._first.sort(key=lambda reason: reason.line or 0)
            del self._first[_MOST_REASONS:]

    def refuse_if_any(self) -> None:
        if more := self._count - len(self._first):
            raise Refused(*self._first, rules.VALUE.because(f"has {more:,} more faults"))
        if self._first:
            raise Refused(*self._first)


def _read(
    header: Header,
    columns: Sequence[Column[object]],
    others: Callable[[str], Column[object]] | None,
    file: str | None,
) -> Table:
    faults = _Faults()
    lines, all_cells = _body(header, faults)
    further = {others(name): place for place, name in header.unknown.items()} if others else {}
    places = {column: place for column, (place,) in header.places.items()} | further
    cells = {column: all_cells[place :: len(header.names)] for column, place in places.items()}
    notation = Notation(
        header.sheet.usual_mark,
        [cells[column] for column in cells if column._kind == "number"],
        [cells[column] for column in cells if column._kind == "time"],
    )
    values = {column: [column._default] * len(lines) for column in columns if column not in cells}
    unsettled = []
    for column in cells:
        meanings = {cell: _meaning(column, cell.strip(), notation) for cell in set(cells[column])}
        values[column] = list(map(meanings.__getitem__, cells[column]))
        if not {Unreadable, Repeated}.isdisjoint(map(type, meanings.values())):
            unsettled.append(column)
    for column in unsettled:
        if column._series is not None:
            series = list(zip(*(values[c] for c in column._series), strict=True))
            settle(values[column], series or [()] * len(lines), lone_is_first=column._lone_is_first)
        _report(column, lines, cells[column], values[column], faults)
    faults.refuse_if_any()
    ignored = () if others else tuple(header.unknown.values())
    return Table(file, lines, tuple(further), ignored, values, frozenset(cells))


def _body(header: Header, faults: _Faults) -> tuple[list[int], list[str]]:
    """The line of each row below the header, and all their cells in one list."""
    width = len(header.names)
    lines: list[int] = []
    all_cells: list[str] = []
    for line, cells in header.sheet.lines():
        if line <= header.line or not "".join(cells).strip():
            continue
        if cells is BROKEN_QUOTES:
            faults.add(rules.SYNTAX, "a quoted cell does not end where it should", line)
            continue
        if len(cells) != width:
            is_short = len(cells) < width and header.sheet.title is None
            if is_short or "".join(cells[width:]).strip():
                hint = "" if is_short else "; put quotes around a cell that holds the separator"
                faults.add(rules.ROW, f"needs {width} cells but has {len(cells)}{hint}", line)
                continue
            cells = (cells + [""] * width)[:width]
        lines.append(line)
        all_cells += cells
    if lines and spelling(next(filter(str.strip, all_cells[-width:]))) in _TOTALS:
        faults.add(rules.ROW, "is a row of totals; remove it", lines.pop())
        del all_cells[-width:]
    return lines, all_cells


def _meaning(column: Column[object], cell: str, notation: Notation) -> Any:
    if column._is_gap(cell):
        return column._default if column._may_be_empty else Unreadable("is empty", rules.EMPTY_CELL)
    try:
        return column._parse(cell, notation)
    except ValueError as error:
        return Unreadable(str(error), getattr(error, "rule", rules.VALUE))


def _report(
    column: Column[object], lines: list[int], cells: list[str], values: list[Any], faults: _Faults
) -> None:
    for line, cell, value in zip(lines, cells, values, strict=True):
        if isinstance(value, Repeated):
            value = Unreadable(
                "comes twice that night, when the clocks go back; add the offset, as in "
                "02:00+02:00 for the first and 02:00+01:00 for the second in Sweden",
                rules.AMBIGUOUS_TIME,
            )
        if isinstance(value, Unreadable):
            quoted = f"{cell.strip()[:60]!r} " if cell.strip() else ""
            faults.add(value.rule, f"{quoted}{value}", line, column.name)
