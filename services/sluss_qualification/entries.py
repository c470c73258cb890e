"""What the book keeps of each open bid, and of each exclusive group."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import TypeAlias

from sluss_core.bids import Bid, BidKey, Product
from sluss_core.intervals import Interval
from sluss_core.messages import Inbox
from sluss_core.power import Watts
from sluss_core.reasons import Reason
from sluss_qualification.periods import Period
from sluss_qualification.room import Lot
from sluss_runtime.state import Table

EntryKey: TypeAlias = str
"""A bid's key and its market: a provider may use one id in both markets at once."""

_MARKETS = {
    product: Inbox.DSO_MARKET if product.is_flexibility else Inbox.TSO_MARKET for product in Product
}


def entry_key(bid: BidKey, market: str) -> EntryKey:
    return f"{bid}|{market}"


def key_of(bid: Bid) -> EntryKey:
    return entry_key(bid.key, _MARKETS[bid.product])


@dataclass(slots=True, kw_only=True)
class Entry:
    key: EntryKey
    request: str
    """The `QualifyBids` that brought this version of the bid."""
    product: Product
    interval: Interval
    power_w: Watts
    cost: Decimal
    submitted: datetime
    position: int
    contracted: bool
    exclusive_group: str | None
    revision: int
    lot: Lot
    qualified: bool = False
    sold_w: dict[str, Watts] | None = None
    """By the name of the period."""
    asked: tuple[str, ...] = ()
    """The operators to whom it was referred."""
    awaiting: tuple[str, ...] = ()
    """Those of them who have yet to answer."""
    vetoes: tuple[Reason, ...] = ()

    @property
    def bid(self) -> BidKey:
        return self.key.rpartition("|")[0]

    @property
    def mrid(self) -> str:
        return self.bid.split("|", 2)[2]

    @property
    def market(self) -> Inbox:
        return _MARKETS[self.product]

    def sold_in(self, period: Period) -> Watts:
        return self.sold_w.get(period.name, 0) if self.sold_w else 0


@dataclass(frozen=True, slots=True)
class Pool:
    """The qualified bids of one exclusive group in one period. Only the largest takes room."""

    offered_w: dict[EntryKey, Watts]
    sold_w: dict[EntryKey, Watts]

    @property
    def held_w(self) -> Watts:
        return max(max(self.offered_w.values(), default=0) - sum(self.sold_w.values()), 0)

    def with_bid(self, key: EntryKey, offered_w: Watts, sold_w: Watts) -> "Pool":
        return Pool(self.offered_w | {key: offered_w}, self.sold_w | {key: sold_w})

    def without(self, key: EntryKey) -> "Pool":
        return Pool(
            {other: power_w for other, power_w in self.offered_w.items() if other != key},
            {other: power_w for other, power_w in self.sold_w.items() if other != key},
        )


def pool_key(entry: Entry, period: Period) -> str:
    """Each market keeps to an exclusive group by itself, so one name in both is two groups."""
    lot = entry.lot
    names = period.name, lot.group, lot.places, lot.direction, entry.market, entry.exclusive_group
    return "|".join(map(str, names))


ENTRIES = Table("bids", Entry)
"""Keys begin with the start of delivery, so a period's bids lie together, but for `CONTINUED`."""
CONTINUED = Table("continued-bids", EntryKey)
"""By period and direction: the bids that have begun in an earlier period."""
WAITING = Table("waiting-bids", EntryKey)
"""By period and direction: the bids that do not fit as things stand."""
POOLS = Table("pools", Pool)
