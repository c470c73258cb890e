"""Finds a table's header among sheets, separators and title rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_series import rules
from sluss_series.tables._columns import Column, spelling
from sluss_series.tables._sheets import Sheet

_ROWS_SEARCHED = 50


@dataclass(frozen=True, slots=True)
class Header:
    sheet: Sheet
    line: int
    """The data starts below it."""
    names: list[str]
    places: dict[Column[object], list[int]]

    @property
    def unknown(self) -> dict[int, str]:
        known = {place for places in self.places.values() for place in places}
        return {i: name for i, name in enumerate(self.names) if name and i not in known}


def find_header(
    sheets: Sequence[Sheet], columns: Sequence[Column[object]], *, headerless: bool, wide: bool
) -> Header:
    """The row that names most of `columns`."""
    candidates = [header for sheet in sheets for header in _candidates(sheet, columns)]
    expected = ", ".join(column.name for column in columns if column._required)
    if not candidates:
        raise Refused(rules.HEADER.because(f"is empty; it needs the columns {expected}"))
    best = max(candidates, key=lambda header: (len(header.places), len(header.names)))
    if not best.places and headerless:
        return _by_position(candidates, columns)
    if not best.places:
        cause = f"has no header; it needs a row that names the columns {expected}"
        raise Refused(rules.HEADER.because(cause))
    refuse_if_any(_faults(best, columns, wide))
    rivals = {h.sheet.title: None for h in candidates if h.places.keys() == best.places.keys()}
    if len(rivals) > 1:
        cause = f"has such a table on each of the sheets {', '.join(map(repr, rivals))}; keep one"
        raise Refused(rules.HEADER.because(cause))
    return best


def _spellings(column: Column[object]) -> list[str]:
    return [spelling(name) for name in (column.name, *column.aliases)]


def _candidates(sheet: Sheet, columns: Sequence[Column[object]]) -> Iterator[Header]:
    by_spelling = {name: column for column in columns for name in _spellings(column)}
    for line, cells in islice(sheet.lines(), _ROWS_SEARCHED):
        names = [cell.strip() for cell in cells]
        while names and not names[-1]:
            names.pop()
        places: dict[Column[object], list[int]] = {}
        for place, name in enumerate(names):
            if column := by_spelling.get(spelling(name[:200])):
                places.setdefault(column, []).append(place)
        if names:
            yield Header(sheet, line, names, places)


def _by_position(candidates: Sequence[Header], columns: Sequence[Column[object]]) -> Header:
    """Any separator wins over the comma, which may be a decimal mark."""
    first_line = min(header.line for header in candidates)
    firsts = [header for header in candidates if header.line == first_line]
    sheet = next((h.sheet for h in reversed(firsts) if len(h.names) > 1), firsts[0].sheet)
    width = len(next(cells for line, cells in sheet.lines() if line == first_line))
    present = [c for place, c in enumerate(columns) if c._required or place < width]
    return Header(sheet, 0, [c.name for c in present], {c: [i] for i, c in enumerate(present)})


def _faults(header: Header, columns: Sequence[Column[object]], wide: bool) -> Iterator[Reason]:
    unknown = {spelling(name): name for name in header.unknown.values()}
    for column in columns:
        places = header.places.get(column, [])
        alike = [
            unknown[match]
            for name in _spellings(column)
            for match in get_close_matches(name, unknown, cutoff=0.8)
        ]
        if len(places) > 1:
            cause = f"is named twice, in columns {places[0] + 1} and {places[1] + 1}; keep one"
        elif not places and alike and (column._required or not wide):
            cause = f"is missing, but there is {alike[0]!r}; correct that name or remove the column"
        elif not places and column._required:
            cause = f"is missing; the header has {', '.join(map(repr, header.names[:20]))}"
        else:
            continue
        yield rules.HEADER.because(f"the column {column.name} {cause}", line=header.line)
    seen: set[str] = set()
    for name in header.unknown.values() if wide else ():
        if name in seen:
            yield rules.HEADER.because(f"the column {name} is named twice", line=header.line)
        seen.add(name)
