"""The open bids of all markets, and which of them are qualified.

The qualified ones are always those that letting bids in from the cheapest would give, whatever
order they came in. A bid that fits touches no other. One that does not has the dearer bids of its
periods lifted out, and they follow it back in as far as they fit.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from heapq import heappop, heappush
from typing import TypeAlias

from sluss_core.bids import Bid, BidKey
from sluss_core.groups import GroupKey, group_key
from sluss_core.intervals import Interval, iso
from sluss_core.messages.qualification import Verdict
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason
from sluss_qualification import rules
from sluss_qualification.records import bar_to_trading
from sluss_qualification.room import Lot, Room
from sluss_runtime.context import Context
from sluss_runtime.state import State, Table

_Rank: TypeAlias = tuple[bool, Decimal, tuple[datetime, int, str]]


@dataclass(slots=True, kw_only=True)
class Entry:
    bid: Bid
    request: str
    """The `QualifyBids` that brought this version of the bid."""
    revision: int
    lot: Lot
    qualified: bool = False
    sold_w: dict[str, Watts] = field(default_factory=dict)
    """By the start of the period."""
    asked: list[str] = field(default_factory=list)
    """The operators to whom it was referred."""
    awaiting: list[str] = field(default_factory=list)
    """Those of them who have yet to answer."""
    vetoes: list[Reason] = field(default_factory=list)


@dataclass(slots=True)
class Pool:
    """The qualified bids of one exclusive group in one period. Only the largest takes room."""

    offered_w: dict[BidKey, Watts] = field(default_factory=dict)
    sold_w: dict[BidKey, Watts] = field(default_factory=dict)

    @property
    def held_w(self) -> Watts:
        return max(max(self.offered_w.values(), default=0) - sum(self.sold_w.values()), 0)

    def with_bid(self, key: BidKey, offered_w: Watts, sold_w: Watts) -> "Pool":
        return Pool(self.offered_w | {key: offered_w}, self.sold_w | {key: sold_w})

    def without(self, key: BidKey) -> "Pool":
        return Pool(
            {other: power_w for other, power_w in self.offered_w.items() if other != key},
            {other: power_w for other, power_w in self.sold_w.items() if other != key},
        )


ENTRIES = Table("bids", Entry)
POOLS = Table("pools", Pool)
LISTED = Table("bids-by-period", BidKey)
WAITING = Table("waiting-by-period", BidKey)
"""The listed bids that do not fit as things stand."""


class Book:
    """One message's view. `settle` decides what has been put in question, and `save` keeps it."""

    def __init__(self, ctx: Context, state: State | None = None) -> None:
        self._market, self._now = ctx.market, ctx.now
        self.state = state or ctx.state
        self.room = Room(self.state, ctx.market.balancing.period, ctx.now)
        self._entries: dict[BidKey, Entry | None] = {}
        self._was_qualified: dict[BidKey, bool] = {}
        self._changed: set[BidKey] = set()
        self._queue: list[tuple[_Rank, BidKey]] = []
        self._queued: set[BidKey] = set()
        self._freed: set[tuple[Interval, Direction]] = set()

    def get(self, key: BidKey) -> Entry | None:
        if key not in self._entries:
            entry = self._entries[key] = self.state[ENTRIES].get(key)
            self._was_qualified[key] = bool(entry and entry.qualified)
        return self._entries[key]

    def enter(self, bid: Bid, request: str) -> Entry:
        """Put a bid in place of any with its key. It is in question until `settle`."""
        self.release(bid.key)
        group = group_key(bid.provider, bid.group)
        edition = self.room.current(group)
        entry = self._entries[bid.key] = Entry(
            bid=bid,
            request=request,
            revision=edition.revision if edition else 0,
            lot=Lot(group, edition.places if edition else "", bid.direction),
        )
        self._was_qualified[bid.key] = False
        for listing in self._listings(entry):
            self.state[LISTED][listing] = bid.key
        self.question(entry)
        return entry

    def release(self, key: BidKey) -> None:
        if (entry := self.get(key)) is None:
            return
        if entry.qualified:
            self.free(entry.bid.interval, entry.lot.direction)
            self._set_qualified(entry, False)
        for listing in self._listings(entry):
            self.state[LISTED].discard(listing)
            self.state[WAITING].discard(listing)
        self._entries[key] = None
        self._queued.discard(key)
        self._changed.add(key)

    def free(self, interval: Interval, direction: Direction) -> None:
        """Room has been given back, so the bids that wait for it get another try."""
        self._freed |= {(period, direction) for period in self.room.periods(interval)}

    def sell(self, entry: Entry, interval: Interval, power_w: Watts) -> None:
        """Move power from a bid's offer to its trades, or back if it is negative."""
        qualified = entry.qualified
        self._set_qualified(entry, False)
        for period in self.room.periods(interval):
            start = iso(period.start)
            entry.sold_w[start] = entry.sold_w.get(start, 0) + power_w
        self._set_qualified(entry, qualified)
        self._changed.add(entry.bid.key)

    def question(self, entry: Entry) -> None:
        """Lift a bid out, to be let in again at its turn."""
        key = entry.bid.key
        if key not in self._queued:
            self._queued.add(key)
            self._changed.add(key)
            heappush(self._queue, (self._rank(entry), key))
            self._set_qualified(entry, False)

    def listed(self, period: Interval, direction: Direction, group: GroupKey = "") -> list[Entry]:
        return self._lookup(LISTED, f"{iso(period.start)}|{direction}|{group and f'{group}|'}")

    def _lookup(self, table: Table[BidKey], prefix: str) -> list[Entry]:
        return [entry for key in self.state[table].values(prefix) if (entry := self.get(key))]

    def settle(self) -> None:
        for period, direction in self._freed:
            for waiting in self._lookup(WAITING, f"{iso(period.start)}|{direction}|"):
                self.question(waiting)
        self._freed.clear()
        cleared: set[tuple[Interval, Direction]] = set()
        while self._queue:
            rank, key = heappop(self._queue)
            entry = self._entries[key]
            if entry is None or key not in self._queued or rank != self._rank(entry):
                continue
            fits = self._fits(entry)
            if not fits and (self._was_qualified[key] or self._fits(entry, alone=True)):
                self._lift_dearer(entry, cleared)
                fits = self._fits(entry)
            self._set_qualified(entry, fits)
            self._queued.remove(key)

    def _lift_dearer(self, entry: Entry, cleared: set[tuple[Interval, Direction]]) -> None:
        rank, direction = self._rank(entry), entry.lot.direction
        for period in self.room.periods(entry.bid.interval):
            if (period, direction) not in cleared:
                cleared.add((period, direction))
                for other in self.listed(period, direction):
                    if self._rank(other) > rank:
                        self.question(other)

    def _rank(self, entry: Entry) -> _Rank:
        """A contract's bid, and one that was qualified at its gate, yield to no ordinary bid."""
        bid, market = entry.bid, self._market
        firm = bid.reserved_for is not None or (
            self._was_qualified[bid.key]
            and self._now >= market.calendar.gate_closure(bid.product, bid.interval.start)
        )
        rate = 1 if bid.product.is_flexibility else market.exchange_rate
        return not firm, bid.cost * rate, bid.precedence

    def _bars(self, entry: Entry) -> list[Reason]:
        """What keeps a bid out whatever room there is."""
        if bar := bar_to_trading(self.room.current(entry.lot.group), entry.revision):
            return [bar]
        placement = self.room.area.placement(entry.lot.places)
        unasked = [
            rules.OPERATOR.because(f"{judge} now judges each bid itself; send this one again")
            for judge in placement.judges(entry.lot.direction)
            if judge not in entry.asked and not self._was_qualified[entry.bid.key]
        ]
        return placement.unknown_nodes(entry.lot.direction) + entry.vetoes + unasked

    def _fits(self, entry: Entry, *, alone: bool = False) -> bool:
        edition = self.room.current(entry.lot.group)
        if edition is None or entry.awaiting or self._bars(entry):
            return False
        takes = self.room.would_take_alone if alone else self.room.takes
        return takes(edition, entry.lot, self._wanted(entry))

    def _pool_key(self, entry: Entry, period: Interval) -> str:
        lot = entry.lot
        names = iso(period.start), lot.group, lot.places, lot.direction, entry.bid.exclusive_group
        return "|".join(map(str, names))

    def _pools(self, entry: Entry, period: Interval) -> tuple[Pool, Pool]:
        """Its exclusive group without it, and with it. An ordinary bid is a group of one."""
        bid = entry.bid
        stored = (
            self.state[POOLS].get(self._pool_key(entry, period)) if bid.exclusive_group else None
        )
        others = stored.without(bid.key) if stored else Pool()
        sold_w = entry.sold_w.get(iso(period.start), 0) if entry.sold_w else 0
        return others, others.with_bid(bid.key, bid.power_w, sold_w)

    def _wanted(self, entry: Entry) -> dict[Interval, Watts]:
        pools = {each: self._pools(entry, each) for each in self.room.periods(entry.bid.interval)}
        wanted = {each: joined.held_w - others.held_w for each, (others, joined) in pools.items()}
        return {period: power_w for period, power_w in wanted.items() if power_w > 0}

    def _set_qualified(self, entry: Entry, qualified: bool) -> None:
        if entry.qualified == qualified:
            return
        entry.qualified = qualified
        for period in self.room.periods(entry.bid.interval):
            others, joined = self._pools(entry, period)
            more_w = joined.held_w - others.held_w
            self.room.offer(entry.lot, period, more_w if qualified else -more_w)
            if entry.bid.exclusive_group:
                self.state[POOLS][self._pool_key(entry, period)] = joined if qualified else others

    def _listings(self, entry: Entry) -> list[str]:
        rest = f"{entry.lot.direction}|{entry.lot.group}|{entry.bid.key}"
        return [f"{iso(each.start)}|{rest}" for each in self.room.periods(entry.bid.interval)]

    def readmit(self, entries: Iterable[BidKey]) -> None:
        """Put bids in question whose room has been wiped."""
        for entry in filter(None, map(self.get, entries)):
            entry.qualified = False
            self.question(entry)

    def reasons(self, entry: Entry) -> list[Reason]:
        """Why a bid that is not qualified does not fit, as things stand."""
        bid, edition = entry.bid, self.room.current(entry.lot.group)
        reasons = self._bars(entry)
        if edition and not reasons and (wanted := self._wanted(entry)):
            shared_w = bid.power_w - max(wanted.values()) if bid.exclusive_group else 0
            obstacles = self.room.against_offer(edition, entry.lot, wanted, shared_w)
            reasons = [obstacle.reason for obstacle in obstacles]
        reasons = reasons or [rules.UNQUALIFIED.because("it has not been qualified")]
        return [replace(reason, subject=bid.mrid) for reason in reasons]

    def verdict(self, entry: Entry) -> Verdict:
        bid = entry.bid
        if not entry.qualified:
            return Verdict(key=bid.key, reasons=tuple(self.reasons(entry)))
        if bid.product.is_flexibility:
            return Verdict(key=bid.key)
        placement = self.room.area.placement(entry.lot.places)
        return Verdict(key=bid.key, children=placement.children(bid.direction, bid.power_w))

    def save(self) -> list[Entry]:
        """Store all changes, and return the bids that have gained or lost their place."""
        self.room.save()
        turned = []
        for key in sorted(self._changed):
            if (entry := self._entries[key]) is None:
                self.state[ENTRIES].discard(key)
                continue
            self.state[ENTRIES][key] = entry
            for listing in self._listings(entry):
                if not entry.qualified:
                    self.state[WAITING][listing] = key
                elif not self._was_qualified[key]:
                    self.state[WAITING].discard(listing)
            if entry.qualified != self._was_qualified[key]:
                turned.append(entry)
        return turned
