"""Checks purchases against all that any operator has bought, and books them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sluss_core.intervals import Interval, iso
from sluss_core.messages.qualification import Objection
from sluss_core.power import Watts
from sluss_core.trades import Trade
from sluss_qualification import subscriptions
from sluss_qualification.book import Book
from sluss_qualification.entries import EntryKey, key_of
from sluss_qualification.records import ARCHIVE, SOLD_UNTIL, bar_to_trading, edition_key
from sluss_qualification.room import Lot, Obstacle
from sluss_qualification.subscriptions import Allowance, Side
from sluss_runtime.context import Context
from sluss_runtime.state import Table


@dataclass(frozen=True, slots=True, kw_only=True)
class Booking:
    trade: str
    bid: EntryKey
    request: str | None
    """Names the version of the bid that it was taken out of."""
    lot: Lot
    interval: Interval
    power_w: Watts
    relief: dict[str, float]
    """By substation: the fall in import per watt."""


BOOKINGS = Table("bookings", Booking)
ENDINGS = Table("bookings-by-end", str)
MADE = Table("made-trades", Booking)
"""As last announced. A revision that is checked but then not made goes back to this."""


class Purchases:
    def __init__(self, ctx: Context, book: Book) -> None:
        self._substations = ctx.area.substations
        self._book, self._room, self._state = book, book.room, book.state

    def check(self, trades: Sequence[Trade]) -> list[Objection]:
        """Book as much of each trade as fits, in their order, and object to the rest."""
        earlier = {trade.id: self._state[BOOKINGS].get(trade.id) for trade in trades}
        wanted = [self._booking(trade, earlier[trade.id]) for trade in trades]
        for name in earlier:
            self._replace(name, None)
        allowance = Allowance(
            self._state,
            (effect for each in wanted if each for effect in self._effects(each)),
            (effect for each in earlier.values() if each for effect in self._effects(each)),
        )
        objections = []
        for trade, booking in zip(trades, wanted, strict=True):
            obstacles = self._obstacles(trade, booking, earlier[trade.id], allowance)
            fits_w = min((each.fits_w for each in obstacles), default=trade.power_w)
            if obstacles:
                reasons = (replace(each.reason, subject=trade.bid.mrid) for each in obstacles)
                objections.append(Objection(trade=trade.id, fits_w=fits_w, reasons=tuple(reasons)))
            if booking:
                booking = replace(booking, power_w=fits_w)
                allowance.take(self._effects(booking))
                self._replace(trade.id, booking)
        return objections

    def confirm(self, trade: Trade) -> None:
        """A trade that has been made is booked whether it fits or not."""
        booking = self._booking(trade, self._state[BOOKINGS].get(trade.id))
        if booking is None:
            return
        self._replace(trade.id, booking)
        self._state[MADE][trade.id] = booking
        self._make_way(booking)

    def release(self, trade: str) -> None:
        self._replace(trade, self._state[MADE].get(trade))

    def rebook(self) -> None:
        """Take the room of all bookings again, after it has been wiped."""
        for booking in self._state[BOOKINGS].values():
            self._take_room(booking, 1)

    def _booking(self, trade: Trade, earlier: Booking | None) -> Booking | None:
        edition = self._state[ARCHIVE].get(edition_key(trade.group_key, trade.group_revision))
        if edition is None:
            return None
        direction, entry = trade.bid.direction, self._book.get(key_of(trade.bid))
        placement = self._room.area.placement(edition.places)
        impacts = {s.id: placement.impact(s, direction, trade.node) for s in self._substations}
        return Booking(
            trade=trade.id,
            bid=key_of(trade.bid),
            request=earlier.request if earlier else entry.request if entry else None,
            lot=Lot(edition.key, edition.places, direction, trade.node),
            interval=trade.interval,
            power_w=trade.power_w,
            relief={name: direction.sign * impact for name, impact in impacts.items() if impact},
        )

    def _obstacles(
        self, trade: Trade, booking: Booking | None, earlier: Booking | None, allowance: Allowance
    ) -> list[Obstacle]:
        if not trade.power_w or (booking and earlier and _is_within(booking, earlier)):
            return []
        current = self._room.current(trade.group_key)
        bar = bar_to_trading(current, trade.group_revision)
        if bar and not (booking and earlier):
            return [Obstacle(bar)]
        assert booking is not None
        entry = self._book.get(booking.bid)
        if entry and not entry.qualified and not earlier:
            return list(map(Obstacle, self._book.reasons(entry)))
        lot = booking.lot
        if unknown := self._room.area.placement(lot.places).reach(lot.direction).unknown_nodes:
            return list(map(Obstacle, unknown))
        edition = self._state[ARCHIVE][edition_key(lot.group, trade.group_revision)]
        found = self._room.against_purchase(edition, lot, trade.interval, trade.power_w)
        return found + allowance.obstacles(self._effects(booking), trade.power_w)

    def _effects(self, booking: Booking) -> Iterator[tuple[Side, Watts]]:
        return subscriptions.effects(self._room, booking.interval, booking.power_w, booking.relief)

    def _replace(self, trade: str, new: Booking | None) -> None:
        if old := self._state[BOOKINGS].get(trade):
            self._apply(old, -1)
            self._state[BOOKINGS].discard(trade)
            self._state[ENDINGS].discard(_ending(old))
            if new is None or not _is_within(old, new):
                self._book.free(old.interval, old.lot.direction)
        if new:
            self._apply(new, 1)
            self._state[BOOKINGS][trade] = new
            self._state[ENDINGS][_ending(new)] = trade
            sold_until = self._state[SOLD_UNTIL].get(new.lot.group)
            if new.power_w and (sold_until is None or sold_until < new.interval.end):
                self._state[SOLD_UNTIL][new.lot.group] = new.interval.end

    def _apply(self, booking: Booking, sign: int) -> None:
        entry = self._book.get(booking.bid)
        if entry and entry.request == booking.request:
            self._book.sell(entry, booking.interval, sign * booking.power_w)
        self._take_room(booking, sign)
        subscriptions.add(self._state, self._effects(booking), sign)

    def _take_room(self, booking: Booking, sign: int) -> None:
        for period in self._room.periods(booking.interval):
            self._room.buy(booking.lot, period, sign * booking.power_w)

    def _make_way(self, booking: Booking) -> None:
        """A trade beyond its bid, as a direct activation is, may crowd out the group's others."""
        lot = booking.lot
        for period in self._room.periods(booking.interval):
            if self._room.is_oversold(lot, period):
                for entry in self._book.listed(period, lot.direction):
                    if entry.lot.group == lot.group:
                        self._book.question(entry)


def _ending(booking: Booking) -> str:
    return f"{iso(booking.interval.end)}|{booking.trade}"


def _is_within(one: Booking, other: Booking) -> bool:
    return (
        one.lot == other.lot
        and one.power_w <= other.power_w
        and other.interval.covers(one.interval)
    )
