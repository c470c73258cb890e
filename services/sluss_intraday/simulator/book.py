"""The order book of one contract in one area: best price first, then first come."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

from sortedcontainers import SortedDict

from sluss_intraday.protocol.wire import Side


@dataclass(frozen=True, slots=True)
class Entry:
    id: str
    side: Side
    price: int
    quantity: int
    all_or_none: bool = False

    @property
    def rank(self) -> int:
        """Lower is better, on both sides."""
        return self.price if self.side is Side.SELL else -self.price

    def crosses(self, resting: "Entry") -> bool:
        return self.rank + resting.rank <= 0


@dataclass(frozen=True, slots=True)
class Fill:
    """A match with a resting order, at that order's price."""

    resting_id: str
    price: int
    quantity: int


_Priority = tuple[int, int]


class Book:
    def __init__(self) -> None:
        self._queues: dict[Side, SortedDict[_Priority, Entry]] = {s: SortedDict() for s in Side}
        self._places: dict[str, tuple[Side, _Priority]] = {}
        self._arrivals = count()

    def queue(self, side: Side) -> Iterator[Entry]:
        """The resting orders of one side, in the order in which they would trade."""
        return iter(self._queues[side].values())

    def rest(self, entry: Entry) -> None:
        priority = entry.rank, next(self._arrivals)
        self._queues[entry.side][priority] = entry
        self._places[entry.id] = entry.side, priority

    def reduce(self, entry_id: str, by: int) -> None:
        """Take from a resting order, which keeps its place in the queue."""
        side, priority = self._places[entry_id]
        entry = self._queues[side][priority]
        if by < entry.quantity:
            self._queues[side][priority] = replace(entry, quantity=entry.quantity - by)
        else:
            self.remove(entry_id)

    def remove(self, entry_id: str) -> None:
        if place := self._places.pop(entry_id, None):
            side, priority = place
            del self._queues[side][priority]

    def match(self, incoming: Entry, *, only: str | None = None) -> list[Fill]:
        """Trade `incoming` against the book, or against `only` one order in it.

        A resting all-or-none order that is too large is passed over. An incoming one trades in
        full or not at all.
        """
        fills, wanted = [], incoming.quantity
        for resting in self.queue(incoming.side.opposite):
            if not wanted or not incoming.crosses(resting):
                break
            too_large = resting.all_or_none and resting.quantity > wanted
            if only in (None, resting.id) and not too_large:
                fills.append(Fill(resting.id, resting.price, min(wanted, resting.quantity)))
                wanted -= fills[-1].quantity
        if wanted and incoming.all_or_none:
            return []
        for fill in fills:
            self.reduce(fill.resting_id, fill.quantity)
        return fills
