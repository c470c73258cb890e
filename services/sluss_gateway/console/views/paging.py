"""One page of a table's rows, found by key, so that a late page costs no more than the first."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from sluss_core.intervals import Interval, iso
from sluss_runtime.state import LAST, Rows

T = TypeVar("T")
U = TypeVar("U")

PAGE_ROWS = 50


@dataclass(frozen=True, slots=True)
class Listing(Generic[T]):
    rows: list[T]
    next: str | None = None
    """The cursor of the following page, if there is one."""

    @staticmethod
    def cut(rows: list[U], first: int) -> "Listing[U]":
        """A page of a list that is at hand whole. Its cursors are places in the list."""
        stop = first + PAGE_ROWS
        return Listing(rows[first:stop], str(stop) if stop < len(rows) else None)

    def map(self, convert: Callable[[T], U]) -> "Listing[U]":
        return Listing([convert(row) for row in self.rows], self.next)


def page_of(
    rows: Rows[T],
    prefix: str,
    cursor: str = "",
    *,
    reverse: bool = False,
    within: Interval | None = None,
    size: int = PAGE_ROWS,
) -> Listing[T]:
    """No cursor leads outside `prefix`. `within` is for keys that go on with a time."""
    start, stop = (iso(within.start), iso(within.end)) if within else ("", LAST)
    if cursor and reverse:
        stop = min(stop, cursor)
    elif cursor:
        start = max(start, cursor)
    if start >= stop:
        return Listing([])
    found = list(rows.between(prefix + start, prefix + stop, limit=size + 1, reverse=reverse))
    # A range holds its start but not its stop.
    following = found[size - reverse][0].removeprefix(prefix) if len(found) > size else None
    return Listing([row for _, row in found[:size]], following)
