"""Reads numbers and times as people write them, taking the whole table as evidence."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property

from sluss_core.intervals import HOUR
from sluss_core.reasons import Rule
from sluss_series import rules

_YEARS = range(1900, 2200)

_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ '.,])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?", re.A)
_OTHER_MARK = {".": ",", ",": "."}

_TIME = re.compile(
    r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})"
    r"(?:(?:T|,? +)(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d{1,9}))?)?(?: ?([AP]M))?"
    r" ?(Z|UTC|CES?T|([-+])(\d\d)(?::?([0-5]\d))?)?)?",
    re.ASCII | re.IGNORECASE,
)
_NAMED_OFFSETS = {"Z": UTC, "UTC": UTC, "CET": timezone(HOUR), "CEST": timezone(2 * HOUR)}


class Unreadable(ValueError):
    """A cell that breaks `rule`. The text continues a sentence that starts with the cell."""

    def __init__(self, text: str, rule: Rule = rules.VALUE) -> None:
        super().__init__(text)
        self.rule = rule


@dataclass(frozen=True, slots=True)
class Repeated:
    """A local time that the clocks show twice."""

    first: datetime
    second: datetime


@dataclass
class Notation:
    """How one table writes its numbers and dates."""

    usual_mark: str
    """The decimal mark that goes with the table's separator."""
    number_cells: Sequence[Sequence[str]]
    time_cells: Sequence[Sequence[str]]

    def number(self, cell: str) -> str:
        """The number in `cell`, as Python writes numbers."""
        cell = _plain_characters(cell)
        if either := _EITHER.fullmatch(cell):
            return cell.replace(either[1], "." if self._is_decimal_mark(either[1]) else "")
        if _PLAIN.fullmatch(cell):
            return cell.replace(",", ".")
        if grouped := _GROUPED.fullmatch(cell):
            return grouped[1].replace(grouped[2], "") + (f".{grouped[4]}" if grouped[4] else "")
        raise Unreadable("is not a number; write digits only, such as -12.5")

    def _is_decimal_mark(self, mark: str) -> bool:
        """Whether `mark` before three digits is decimal, or else parts thousands."""
        shown = self._marks_shown
        if (shown.decimal or {self.usual_mark}) == {mark}:
            return True
        if shown.thousands == {mark} and mark not in shown.decimal:
            return False
        raise Unreadable(
            f"can be read two ways; leave out the {mark!r} if it parts thousands, or add a final "
            "0 if it is the decimal mark",
            rules.AMBIGUOUS_NUMBER,
        )

    @cached_property
    def _marks_shown(self) -> "_Marks":
        marks = _Marks(set(), set())
        for cell in map(_plain_characters, _distinct(self.number_cells)):
            if _EITHER.fullmatch(cell):
                continue
            if _PLAIN.fullmatch(cell):
                marks.decimal.update(mark for mark in _OTHER_MARK if mark in cell)
            elif grouped := _GROUPED.fullmatch(cell):
                marks.thousands.add(grouped[2])
                marks.decimal.update(grouped[3] or _OTHER_MARK.get(grouped[2], ""))
        return marks

    def time(self, cell: str, zone: tzinfo) -> datetime | Repeated:
        """The moment in `cell`, which is on the clocks of `zone` unless it states an offset."""
        parts = _TIME.fullmatch(_plain_characters(cell))
        if not parts or sorted((len(parts[1]) == 4, len(parts[4]) == 4)) != [False, True]:
            raise Unreadable("is not a time; write it as 2027-01-14 08:00 or 2027-01-14T07:00Z")
        year, month, day = self._date(parts)
        try:
            if year not in _YEARS:
                raise ValueError(f"the year must be in {_YEARS[0]}..{_YEARS[-1]}")
            clock = datetime(year, month, day, tzinfo=_offset(parts) or zone) + _time_of_day(parts)
        except ValueError as error:
            raise Unreadable(f"is not a time: {error}") from None
        first = clock.astimezone(UTC)
        second = first if parts[10] else clock.replace(fold=1).astimezone(UTC)
        if second < first:
            raise Unreadable(
                f"does not exist in {zone}, where the clocks skip that hour; if the table is in "
                "UTC or standard time, add the offset (Z, +01:00)",
                rules.AMBIGUOUS_TIME,
            )
        return first if first == second else Repeated(first, second)

    def _date(self, parts: re.Match[str]) -> tuple[int, int, int]:
        left, middle, right = int(parts[1]), int(parts[3]), int(parts[4])
        if len(parts[1]) == 4:
            return left, middle, right
        if parts[2] == "." or left == middle or self._days_first == {True}:
            return right, middle, left
        if self._days_first == {False}:
            return right, left, middle
        raise Unreadable(
            "can have the day or the month first; write the date as 2027-01-14",
            rules.AMBIGUOUS_TIME,
        )

    @cached_property
    def _days_first(self) -> set[bool]:
        """What the dates that can only be read one way say."""
        dates = filter(None, map(_TIME.fullmatch, _distinct(self.time_cells)))
        return {
            int(parts[1]) > 12
            for parts in dates
            if len(parts[4]) == 4 and max(int(parts[1]), int(parts[3])) > 12
        }


@dataclass(frozen=True, slots=True)
class _Marks:
    decimal: set[str]
    thousands: set[str]


def _distinct(columns: Sequence[Sequence[str]]) -> Iterator[str]:
    return (cell.strip() for cells in columns for cell in set(cells))


def _plain_characters(cell: str) -> str:
    """Typographic spaces, minus signs and wide digits as ASCII. A raised digit is no digit."""
    if cell.isascii():
        return cell
    return "".join(
        " " if c.isspace() else "-" if c in "−–" else str(unicodedata.decimal(c, c)) for c in cell
    )


def _offset(parts: re.Match[str]) -> tzinfo | None:
    if not parts[11]:
        return _NAMED_OFFSETS[parts[10].upper()] if parts[10] else None
    offset = timedelta(hours=int(parts[12]), minutes=int(parts[13] or 0))
    if offset > 14 * HOUR:
        raise ValueError("no zone is more than 14 hours from UTC")
    return timezone(-offset if parts[11] == "-" else offset)


def _time_of_day(parts: re.Match[str]) -> timedelta:
    hour, minute, second = int(parts[5] or 0), int(parts[6] or 0), int(parts[7] or 0)
    if parts[9] and hour <= 12:
        hour = hour % 12 + (12 if parts[9].upper() == "PM" else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        raise ValueError("the time of day must be in 00:00..24:00")
    microseconds = int(parts[8][:6].ljust(6, "0")) if parts[8] else 0
    return timedelta(0, hour * 3600 + minute * 60 + second, microseconds)
