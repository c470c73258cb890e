"""The book's rows. A verdict is stored beside its bid, so that taking it touches no bid."""

from collections.abc import Iterator
from dataclasses import dataclass

from sluss_core.bids import Bid, BidKey, Product
from sluss_core.messages.qualification import ChildBid
from sluss_core.power import Watts
from sluss_core.reasons import Reason
from sluss_runtime.context import Context
from sluss_runtime.state import LAST, Table


@dataclass(slots=True)
class Standing:
    """All that the book knows of a bid besides its terms."""

    area: str
    group_revision: int
    product: Product
    power_w: Watts
    """With `product`: as in the bid, and all that a verdict needs of it."""
    question: str | None = None
    """The request to qualification that is still unanswered."""
    children: tuple[ChildBid, ...] = ()
    objections: tuple[Reason, ...] = ()
    """Qualification's, for as long as it has any."""
    barred: tuple[Reason, ...] = ()
    """Why it is out until it is updated: an order for it has failed."""
    passed_over: tuple[Reason, ...] = ()
    """What last kept it from an activation."""
    leaving: tuple[Reason, ...] = ()
    """Why it ends as soon as the exchange has answered an order for it."""


@dataclass(slots=True)
class Entry:
    """A bid in the book."""

    bid: Bid
    standing: Standing

    @property
    def area(self) -> str:
        return self.standing.area

    @property
    def children(self) -> tuple[ChildBid, ...]:
        return self.standing.children


@dataclass(slots=True)
class _Listing:
    key: BidKey
    group: str


STANDINGS = Table("standings", Standing)
_BIDS = Table("bids", Bid)
_LISTINGS = Table("listings", _Listing)
"""The book by provider."""


class Entries:
    """The book, by bid key."""

    def __init__(self, ctx: Context) -> None:
        self._bids = ctx.state[_BIDS]
        self._standings = ctx.state[STANDINGS]
        self._listings = ctx.state[_LISTINGS]

    def get(self, key: BidKey) -> Entry | None:
        bid = self._bids.get(key)
        return Entry(bid, self._standings[key]) if bid else None

    def __getitem__(self, key: BidKey) -> Entry:
        return Entry(self._bids[key], self._standings[key])

    def __contains__(self, key: BidKey) -> bool:
        return key in self._standings

    def between(self, start: str, stop: str) -> Iterator[tuple[BidKey, Entry]]:
        rows = self._bids.between(start, stop), self._standings.between(start, stop)
        for (key, bid), (_, standing) in zip(*rows, strict=True):
            yield key, Entry(bid, standing)

    def items(self, prefix: str) -> Iterator[tuple[BidKey, Entry]]:
        return self.between(prefix, prefix + LAST)

    def namesake(self, bid: Bid) -> Entry | None:
        """The entry that holds this bid's id, if the id is one that cannot repeat."""
        listing = self._listings.get(_listed_as(bid))
        return self[listing.key] if listing else None

    def of_group(self, provider: str, group: str) -> list[Entry]:
        listings = self._listings.values(f"{provider}|")
        return [self[listing.key] for listing in listings if listing.group == group]

    def put(self, key: BidKey, entry: Entry) -> None:
        self._bids[key], self._standings[key] = entry.bid, entry.standing
        self._listings[_listed_as(entry.bid)] = _Listing(key, entry.bid.group)

    def discard(self, bid: Bid) -> None:
        if (key := bid.key) in self:
            self._bids.discard(key)
            self._standings.discard(key)
            self._listings.discard(_listed_as(bid))


def _listed_as(bid: Bid) -> str:
    """An mFRR bid's id is its provider's only one of that name; others repeat over periods."""
    own = bid.product is Product.MFRR and bid.origin is None
    return f"{bid.provider}|{bid.mrid if own else bid.key}"
