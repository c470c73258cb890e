"""Keeps the working set right: drops finished periods, and starts afresh on a changed grid."""

from typing import Any

from sluss_core.intervals import HOUR, floor, iso
from sluss_qualification.book import Book
from sluss_qualification.entries import CONTINUED, ENTRIES, POOLS, WAITING
from sluss_qualification.ledger import PAGES
from sluss_qualification.purchases import BOOKINGS, ENDINGS, MADE, Purchases
from sluss_qualification.room import POSITIONS
from sluss_qualification.subscriptions import EFFECTS, ROOMS
from sluss_qualification.verdicts import conclude
from sluss_runtime.context import Context
from sluss_runtime.state import LAST, Table

_SWEPT = Table("swept", str)
_ROOM_TAKEN: tuple[Table[Any], ...] = PAGES, POSITIONS, POOLS
_BY_PERIOD: tuple[Table[Any], ...] = *_ROOM_TAKEN, CONTINUED, WAITING, ROOMS, EFFECTS


def open_book(ctx: Context) -> Book:
    """The book, rid of what ended before this hour."""
    hour = iso(floor(ctx.now, HOUR))
    if ctx.state[_SWEPT].get("until") != hour:
        ctx.state[_SWEPT]["until"] = hour
        for table in _BY_PERIOD:
            _clear(ctx, table, hour)
        for key, entry in ctx.state[ENTRIES].between("", hour):
            if iso(entry.interval.end) < hour:
                ctx.state[ENTRIES].discard(key)
        for key, trade in ctx.state[ENDINGS].between("", hour):
            ctx.state[ENDINGS].discard(key)
            ctx.state[BOOKINGS].discard(trade)
            ctx.state[MADE].discard(trade)
    return Book(ctx)


def requalify(ctx: Context) -> None:
    """Decide all open bids again. What has been bought stays, whether it fits or not."""
    for table in _ROOM_TAKEN:
        _clear(ctx, table, LAST)
    book = open_book(ctx)
    Purchases(ctx, book).rebook()
    book.readmit(key for key, _ in ctx.state[Table(ENTRIES.name, bytes)].items())
    conclude(ctx, book)


def _clear(ctx: Context, table: Table[Any], before: str) -> None:
    rows = ctx.state[Table(table.name, bytes)]
    for key, _ in rows.between("", before):
        rows.discard(key)
