"""What the markets ask of qualification, and what it answers."""

from dataclasses import dataclass

from sluss_core.bids import Bid, BidKey
from sluss_core.curves import Curve
from sluss_core.groups import GroupKey
from sluss_core.intervals import Interval, Moment
from sluss_core.messages.base import AreaCommand, Inbox, Message
from sluss_core.messages.register import Capacity, Label
from sluss_core.parties import Role
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason
from sluss_core.trades import Trade


class QualifyBids(Message):
    """Hold room for these bids in their groups and in the grid.

    A bid replaces the one with its key in the same market, and the unsold part of its `origin`.
    Its power is what is on offer now, on top of whatever was bought under that key before.
    """

    id: str
    bids: tuple[Bid, ...]


class ReleaseBids(Message):
    """These bids have left their market. What was bought of them stays booked."""

    keys: tuple[BidKey, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class ChildBid:
    """The part of a bid that lies at or below one grid node."""

    path: tuple[str, ...]
    """The nodes from the top of the grid down to this one."""
    power_w: Watts


@dataclass(frozen=True, slots=True, kw_only=True)
class Verdict:
    key: BidKey
    reasons: tuple[Reason, ...] = ()
    """No reasons means qualified."""
    children: tuple[ChildBid, ...] = ()
    """For bids of the TSO's market."""


class BidsQualified(Message):
    """To the market that owns the bids. A verdict can be revised until its bid is released."""

    request: str | None
    """The `QualifyBids` that this answers in full; None where verdicts are revised."""
    verdicts: tuple[Verdict, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class ReferredBid:
    """A bid as a grid operator needs to see it: without its price."""

    key: BidKey
    direction: Direction
    interval: Interval
    power_w: Watts
    nodes_w: dict[str, Watts]
    """The most that it can activate at each node of the operator's grid."""


class BidsReferred(Message):
    """To an operator who judges bids themselves."""

    id: str
    area: str
    deadline: Moment
    qualified_without_answer: bool
    bids: tuple[ReferredBid, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Veto:
    key: BidKey
    text: Label
    """The element and the limit in the way. The provider reads it."""
    fits_w: Capacity = 0


class AnswerReferral(AreaCommand):
    """Let the bids of a `BidsReferred` pass, except these."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.DSO, Role.TSO)

    id: str
    vetoes: tuple[Veto, ...] = ()


class CheckPurchase(Message):
    """Book all of these trades if they are safe together with everything booked, or else none.

    A trade replaces the booking with its id. `Traded` confirms a booking, or ends it with zero.
    """

    id: str
    trades: tuple[Trade, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Objection:
    trade: str
    fits_w: Watts
    """How much of it would pass, after the trades listed before it."""
    reasons: tuple[Reason, ...]


class PurchaseChecked(Message):
    id: str
    area: str
    objections: tuple[Objection, ...] = ()
    """None means booked."""


class ReleasePurchase(Message):
    """These booked trades will not be made."""

    trades: tuple[str, ...]


class HeadroomAssessed(Message):
    """From the DSO market: a substation's room under its subscriptions, before any purchase.

    No purchase may take what is left of the room below zero, or further below it.
    """

    substation: str
    import_room: Curve
    export_room: Curve | None = None


class RateGroups(Message):
    """Ask how each group affects one grid element or node."""

    id: str
    element: str


class GroupsRated(Message):
    id: str
    area: str
    known: bool
    """Whether this area's grid has the element."""
    relief: dict[GroupKey, float]
    """The fall in the element's flow (towards the load, or from-to) per watt regulated up."""
