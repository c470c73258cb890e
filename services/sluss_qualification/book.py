"""The open bids of all markets, and which of them are qualified.

The qualified ones are always those that letting bids in from the cheapest would give, whatever
order they came in. A bid that fits touches no other. One that does not has the dearer bids of its
periods lifted out, and they follow it back in as far as they fit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import TypeAlias

from sluss_core.bids import Bid
from sluss_core.groups import group_key
from sluss_core.intervals import Interval, iso
from sluss_core.messages.qualification import Verdict
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason
from sluss_qualification import rules
from sluss_qualification.entries import (
    CONTINUED,
    ENTRIES,
    POOLS,
    WAITING,
    Entry,
    EntryKey,
    Pool,
    key_of,
    pool_key,
)
from sluss_qualification.periods import Period, periods_between
from sluss_qualification.records import Edition, bar_to_trading
from sluss_qualification.room import Lot, Room, Wanted
from sluss_runtime.context import Context
from sluss_runtime.state import State

_Rank: TypeAlias = tuple[bool, Decimal, datetime, int, EntryKey]


class Book:
    """One message's view. `settle` decides what has been put in question, and `save` keeps it."""

    def __init__(self, ctx: Context, state: State | None = None) -> None:
        self._market, self._now = ctx.market, ctx.now
        self.state = state or ctx.state
        self.room = Room(self.state, ctx.market.balancing.period, ctx.now)
        self._stored = self.state[ENTRIES]
        self._entries: dict[EntryKey, Entry | None] = {}
        self._was_qualified: dict[EntryKey, bool] = {}
        """Of the stored entries that have been read, unless they have been replaced since."""
        self._changed: dict[EntryKey, Entry] = {}
        self._queued: dict[EntryKey, _Rank] = {}
        self._freed: set[tuple[Period, Direction]] = set()

    def get(self, key: EntryKey) -> Entry | None:
        if key not in self._entries:
            self._note(key, self._stored.get(key))
        return self._entries[key]

    def _note(self, key: EntryKey, stored: Entry | None) -> None:
        self._entries[key] = stored
        if stored:
            self._was_qualified[key] = stored.qualified

    def enter(self, bid: Bid, request: str) -> Entry:
        """Put a bid in place of any with its key. It is in question until `settle`."""
        key, group = key_of(bid), group_key(bid.provider, bid.group)
        self.release(key)
        edition = self.room.current(group)
        entry = self._entries[key] = Entry(
            key=key,
            request=request,
            product=bid.product,
            interval=bid.interval,
            power_w=bid.power_w,
            cost=bid.cost,
            submitted=bid.submitted,
            position=bid.position,
            contracted=bid.reserved_for is not None,
            exclusive_group=bid.exclusive_group,
            revision=edition.revision if edition else 0,
            lot=Lot(group, edition.places if edition else "", bid.direction),
        )
        self.question(entry)
        return entry

    def release(self, key: EntryKey) -> None:
        if (entry := self.get(key)) is None:
            return
        if entry.qualified:
            self.free(entry.interval, entry.lot.direction)
            self._set_qualified(entry, False)
        self._stored.discard(key)
        for listing in _listings(entry, self._later_periods(entry)):
            self.state[CONTINUED].discard(listing)
        if self._was_qualified.pop(key, None) is False:
            self._set_waiting(entry, False)
        self._entries[key] = None
        self._queued.pop(key, None)
        self._changed.pop(key, None)

    def free(self, interval: Interval, direction: Direction) -> None:
        """Room has been given back, so the bids that wait for it get another try."""
        self._freed.update((period, direction) for period in self.room.periods(interval))

    def sell(self, entry: Entry, interval: Interval, power_w: Watts) -> None:
        """Move power from a bid's offer to its trades, or back if it is negative."""
        qualified = entry.qualified
        self._set_qualified(entry, False)
        sold_w = {each.name: entry.sold_in(each) + power_w for each in self.room.periods(interval)}
        entry.sold_w = (entry.sold_w or {}) | sold_w
        self._set_qualified(entry, qualified)
        self._changed[entry.key] = entry

    def question(self, entry: Entry) -> None:
        """Lift a bid out, to be let in again at its turn."""
        if entry.key not in self._queued:
            self._changed[entry.key] = entry
            self._queued[entry.key] = self._rank(entry)
            self._set_qualified(entry, False)

    def readmit(self, keys: Iterable[EntryKey]) -> None:
        """Put bids in question whose room has been wiped."""
        for entry in filter(None, map(self.get, keys)):
            entry.qualified = False
            self.question(entry)

    def listed(self, period: Period, direction: Direction) -> list[Entry]:
        """The stored bids of a period."""
        keys = self.state[CONTINUED].values(_list_of(period, direction))
        for key, stored in self._stored.between(period.name, iso(period.end)):
            if stored.lot.direction is direction:
                keys.append(key)
                if key not in self._entries:
                    self._note(key, stored)
        return [entry for entry in map(self.get, keys) if entry]

    def settle(self) -> None:
        for period, direction in self._freed:
            waiting = self.state[WAITING].values(_list_of(period, direction))
            for each in filter(None, map(self.get, waiting)):
                self.question(each)
        self._freed.clear()
        cleared: set[tuple[Period, Direction]] = set()
        queue = sorted(self._queued.values(), reverse=True)
        while queue:
            entry = self._changed[queue.pop()[-1]]
            if not self._let_in(entry) and self._may_displace(entry):
                if lifted := self._lift_dearer(entry, cleared):
                    queue = sorted(queue + lifted, reverse=True)
                self._let_in(entry)
            del self._queued[entry.key]

    def _lift_dearer(self, entry: Entry, cleared: set[tuple[Period, Direction]]) -> list[_Rank]:
        """Only stored bids need it: the dearer ones that came with this message are queued."""
        rank, direction, lifted = self._rank(entry), entry.lot.direction, []
        for period in self.room.periods(entry.interval):
            if (period, direction) not in cleared:
                cleared.add((period, direction))
                for other in self.listed(period, direction):
                    if other.key not in self._queued and self._rank(other) > rank:
                        self.question(other)
                        lifted.append(self._queued[other.key])
        return lifted

    def _rank(self, entry: Entry) -> _Rank:
        """A contract's bid, and one that was qualified at its gate, yield to no ordinary bid."""
        market = self._market
        firm = entry.contracted or (
            self._was_qualified.get(entry.key)
            and self._now >= market.calendar.gate_closure(entry.product, entry.interval.start)
        )
        cost = entry.cost if entry.product.is_flexibility else entry.cost * market.exchange_rate
        return not firm, cost, entry.submitted, entry.position, entry.key

    def _bars(self, entry: Entry, edition: Edition | None) -> Sequence[Reason]:
        """What keeps a bid out whatever room there is."""
        if bar := bar_to_trading(edition, entry.revision):
            return [bar]
        reach = self.room.area.placement(entry.lot.places).reach(entry.lot.direction)
        bars = reach.unknown_nodes + entry.vetoes
        for judge in reach.judges:
            if judge not in entry.asked and not self._was_qualified.get(entry.key):
                text = f"{judge} now judges each bid itself; send this one again"
                bars += (rules.OPERATOR.because(text),)
        return bars

    def _let_in(self, entry: Entry) -> bool:
        """Qualify a bid and take its room, if there is enough."""
        edition = self.room.current(entry.lot.group)
        if edition is None or entry.awaiting or self._bars(entry, edition):
            return False
        if not self.room.offer_if_free(edition, entry.lot, self._wanted(entry)):
            return False
        self._mark(entry, True)
        return True

    def _may_displace(self, entry: Entry) -> bool:
        """Whether lifting dearer bids can change anything: it leaves room, or could use theirs."""
        if self._was_qualified.get(entry.key):
            return True
        edition = self.room.current(entry.lot.group)
        if edition is None or entry.awaiting or self._bars(entry, edition):
            return False
        return self.room.would_take_alone(edition, entry.lot, self._wanted(entry))

    def _set_qualified(self, entry: Entry, qualified: bool) -> None:
        """Take its room without asking, or give it back."""
        if entry.qualified != qualified:
            for period, power_w in self._wanted(entry):
                self.room.offer(entry.lot, period, power_w if qualified else -power_w)
            self._mark(entry, qualified)

    def _mark(self, entry: Entry, qualified: bool) -> None:
        entry.qualified = qualified
        if entry.exclusive_group:
            for period in self.room.periods(entry.interval):
                others, joined = self._pools(entry, period)
                self.state[POOLS][pool_key(entry, period)] = joined if qualified else others

    def _wanted(self, entry: Entry) -> Wanted:
        """The room that it adds in each period to what its exclusive group holds anyway."""
        wanted = []
        for period in self.room.periods(entry.interval):
            if entry.exclusive_group:
                others, joined = self._pools(entry, period)
                power_w = joined.held_w - others.held_w
            else:
                power_w = max(entry.power_w - entry.sold_in(period), 0)
            if power_w:
                wanted.append((period, power_w))
        return wanted

    def _pools(self, entry: Entry, period: Period) -> tuple[Pool, Pool]:
        """Its exclusive group without it, and with it."""
        stored = self.state[POOLS].get(pool_key(entry, period)) or Pool({}, {})
        others = stored.without(entry.key)
        return others, others.with_bid(entry.key, entry.power_w, entry.sold_in(period))

    def reasons(self, entry: Entry) -> list[Reason]:
        """Why a bid that is not qualified does not fit, as things stand."""
        edition = self.room.current(entry.lot.group)
        reasons = self._bars(entry, edition)
        if edition and not reasons and (wanted := self._wanted(entry)):
            most_w = max(power_w for _, power_w in wanted)
            shared_w = entry.power_w - most_w if entry.exclusive_group else 0
            obstacles = self.room.against_offer(edition, entry.lot, wanted, shared_w)
            reasons = [obstacle.reason for obstacle in obstacles]
        reasons = reasons or [rules.UNQUALIFIED.because("it has not been qualified")]
        return [replace(reason, subject=entry.mrid) for reason in reasons]

    def verdict(self, entry: Entry) -> Verdict:
        if not entry.qualified:
            return Verdict(key=entry.bid, reasons=tuple(self.reasons(entry)))
        if entry.product.is_flexibility:
            return Verdict(key=entry.bid)
        placement = self.room.area.placement(entry.lot.places)
        children = placement.children(entry.lot.direction, entry.power_w)
        return Verdict(key=entry.bid, children=children)

    def save(self) -> list[Entry]:
        """Store all changes, and return the stored bids that have gained or lost their place."""
        self.room.save()
        turned = []
        for key, entry in self._changed.items():
            self._stored[key] = entry
            was_qualified = self._was_qualified.get(key)
            if was_qualified is None:
                for listing in _listings(entry, self._later_periods(entry)):
                    self.state[CONTINUED][listing] = key
                if not entry.qualified:
                    self._set_waiting(entry, True)
            elif was_qualified != entry.qualified:
                self._set_waiting(entry, was_qualified)
                turned.append(entry)
        return sorted(turned, key=lambda entry: entry.key)

    def _later_periods(self, entry: Entry) -> Sequence[Period]:
        return periods_between(entry.interval.start, entry.interval.end, self.room.step)[1:]

    def _set_waiting(self, entry: Entry, waiting: bool) -> None:
        for listing in _listings(entry, self.room.periods(entry.interval)):
            if waiting:
                self.state[WAITING][listing] = entry.key
            else:
                self.state[WAITING].discard(listing)


def _list_of(period: Period, direction: Direction) -> str:
    return f"{period.name}|{direction}|"


def _listings(entry: Entry, periods: Iterable[Period]) -> list[str]:
    return [_list_of(period, entry.lot.direction) + entry.key for period in periods]
