"""The kinds of column that a table can have."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from decimal import Decimal
from enum import Enum
from typing import Any, Generic, Literal, TypeVar, overload

from sluss_core.intervals import STOCKHOLM
from sluss_series.files import composed
from sluss_series.tables._notation import Notation, Unreadable

T = TypeVar("T", covariant=True)
V = TypeVar("V")

LARGEST = 10**15
"""Beyond this a spreadsheet drops digits."""
_MOST_DECIMALS = 60

_GAPS = frozenset({"", "-", "–", "na", "n/a", "#n/a", "#saknas!", "nan", "null", "none"})
_TRUTH = {
    **dict.fromkeys(("yes", "true", "1", "y", "x", "ja", "j", "sant"), True),
    **dict.fromkeys(("no", "false", "0", "n", "nej", "falskt"), False),
}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
_SHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|NAMN\?|DIV/0!|[A-ZÄ]{3,9}!)")


def spelling(name: str) -> str:
    """What is left of a name when case, spaces and punctuation do not count."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


@dataclass(frozen=True, eq=False)
class Column(Generic[T]):
    """A column under its name and aliases. It is also the key to its values in a row."""

    name: str
    aliases: tuple[str, ...]
    _parse: Callable[[str, Notation], Any]
    _kind: Literal["text", "number", "time"] = "text"
    _series: "Sequence[Column[object]] | None" = None
    _lone_is_first: bool = False
    _required: bool = True
    _may_be_empty: bool = False
    _default: Any = None

    def or_empty(self) -> "Column[T | None]":
        """The column must be there, but a cell may be empty."""
        return replace(self, _may_be_empty=True)

    def or_absent(self, default: V) -> "Column[T | V]":
        """The column may be left out, and then reads as `default`; but no cell may be empty."""
        return replace(self, _required=False, _default=default)

    @overload
    def optional(self) -> "Column[T | None]": ...
    @overload
    def optional(self, default: V) -> "Column[T | V]": ...
    def optional(self, default: Any = None) -> "Column[Any]":
        """The column may be left out and a cell may be empty; both read as `default`."""
        return replace(self, _required=False, _may_be_empty=True, _default=default)

    def _is_gap(self, cell: str) -> bool:
        return not cell or (self._may_be_empty and self._kind != "text" and cell.lower() in _GAPS)


def _clean_text(cell: str) -> str:
    if control := _CONTROL.search(cell):
        raise Unreadable(f"holds the control character U+{ord(control[0]):04X}; remove it")
    if _SHEET_ERROR.fullmatch(cell):
        raise Unreadable("is a spreadsheet's error; correct its formula")
    if _ROUNDED_ID.fullmatch(cell):
        raise Unreadable("was rounded by a spreadsheet; format the column as text and retype it")
    if cell.startswith(("'=", "'+", "'-", "'@")):  # as `write_csv` guards text
        cell = cell[1:]
    return composed(cell)


def text(name: str, *aliases: str) -> Column[str]:
    return custom(name, *aliases, parse=str)


def custom(name: str, *aliases: str, parse: Callable[[str], V]) -> Column[V]:
    """Text read by `parse`. Its `ValueError` follows the quoted cell: "is not a duration"."""
    return Column(name, aliases, lambda cell, _: parse(_clean_text(cell)))


def choice(name: str, *aliases: str, of: Mapping[str, V] | Iterable[V]) -> Column[V]:
    """One of some words, in any case: an enumeration, a list, or words with their values."""
    words: Mapping[str, V] = (
        of
        if isinstance(of, Mapping)
        else {str(v.value if isinstance(v, Enum) else v): v for v in of}
    )

    def key(word: str) -> str:
        return re.sub(r"(?<=\w)[-_ ]+(?=\w)", "", word.casefold())

    values = {key(word): value for word, value in words.items()}

    def parse(cell: str) -> V:
        if key(cell) not in values:
            raise Unreadable(f"is not one of {', '.join(words)}")
        return values[key(cell)]

    return custom(name, *aliases, parse=parse)


def boolean(name: str, *aliases: str) -> Column[bool]:
    def parse(cell: str) -> bool:
        if cell.casefold() not in _TRUTH:
            raise Unreadable("is neither yes nor no")
        return _TRUTH[cell.casefold()]

    return custom(name, *aliases, parse=parse)


_Limit = Decimal | float | None


def _numeric(
    names: tuple[str, ...], convert: Callable[[str], Any], least: _Limit, most: _Limit
) -> Column[Any]:
    def parse(cell: str, notation: Notation) -> Any:
        value = convert(notation.number(cell))
        if not -LARGEST < value < LARGEST:
            raise Unreadable("is too large to be a quantity")
        if least is not None and value < least:
            raise Unreadable(f"is less than {least}")
        if most is not None and value > most:
            raise Unreadable(f"is more than {most}")
        return value

    return Column(names[0], names[1:], parse, "number")


def _exact(digits: str) -> Decimal:
    value = Decimal(digits)
    if value.adjusted() < -_MOST_DECIMALS:
        raise Unreadable("is too small to be a quantity; write 0")
    return value


def _whole(digits: str) -> int:
    value = Decimal(digits)
    if value != value.to_integral_value():
        raise Unreadable("is not a whole number")
    return int(value)


def decimal(name: str, *aliases: str, least: _Limit = None, most: _Limit = None) -> Column[Decimal]:
    return _numeric((name, *aliases), _exact, least, most)


def number(name: str, *aliases: str, least: _Limit = None, most: _Limit = None) -> Column[float]:
    """A finite float, for numerical code."""
    return _numeric((name, *aliases), float, least, most)


def integer(name: str, *aliases: str, least: _Limit = None, most: _Limit = None) -> Column[int]:
    return _numeric((name, *aliases), _whole, least, most)


def time(
    name: str,
    *aliases: str,
    zone: tzinfo = STOCKHOLM,
    series: Sequence[Column[object]] | None = None,
    lone_is_first: bool = False,
) -> Column[datetime]:
    """A moment, in UTC. A cell without an offset is on the clocks of `zone`.

    Such a cell in the repeated autumn hour is refused, unless the rows are time series, whose
    order tells the two hours apart. `series` then lists the columns that name a row's series:
    none if the table is a single series. With `lone_is_first`, a series that shows the hour only
    once is taken to mean the first.
    """

    def parse(cell: str, notation: Notation) -> object:
        return notation.time(cell, zone)

    return Column(name, aliases, parse, "time", series, lone_is_first)
