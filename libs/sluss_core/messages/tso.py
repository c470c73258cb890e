"""Messages of the TSO's market: needs, activations and temporary subscriptions."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

from pydantic import Field

from sluss_core.bids import Bid, BidKey
from sluss_core.intervals import Interval, Moment
from sluss_core.messages.base import Command, Inbox, Message
from sluss_core.messages.dso import SubscriptionRequested
from sluss_core.parties import Role
from sluss_core.power import MW, Direction, Watts
from sluss_core.reasons import Reason

_MOST_W = 100_000 * MW
_Signed = Annotated[Watts, Field(ge=-_MOST_W, le=_MOST_W)]
_Unsigned = Annotated[Watts, Field(ge=0, le=_MOST_W)]
_Positive = Annotated[Watts, Field(gt=0, le=_MOST_W)]
_Text = Annotated[str, Field(max_length=200)]


@dataclass(frozen=True, slots=True, kw_only=True)
class Transfer:
    """A capacity or a flow from one zone to another, by zone name."""

    source: _Text
    target: _Text
    power_w: _Unsigned


class ReportImbalance(Command):
    """The zones' needs in one period, for its scheduled activation."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO,)

    start: Moment
    needs_w: dict[_Text, _Signed] = Field(max_length=100)
    """By zone name. Positive asks for upward regulation. A later report replaces an earlier."""
    capacities: tuple[Transfer, ...] = Field(default=(), max_length=1000)
    """For this period, in place of the market file's for the same border and direction."""


class ActivateDirect(Command):
    """Activate now, to the end of the next period."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO,)

    zone: _Text
    direction: Direction
    power_w: _Positive


class RelieveCongestion(Command):
    """Buy the cheapest effective bids to change the flow through a grid element or node."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO, Role.DSO)

    element: _Text
    interval: Interval
    relief_w: _Signed
    """The fall in flow (towards the load, or from-to) that is wanted; negative for a rise."""
    counter_activate: bool = False


class ActivateBid(Command):
    """Buy one bid by hand, for congestion."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO, Role.DSO)

    bid: _Text
    """Its key, as the congestion merit order gives it."""
    node: _Text | None = None
    """Picks the child bid at this node."""
    power_w: _Positive | None = None
    """By default all that is left."""
    interval: Interval | None = None
    """By default as much of the bid's own as its activation time allows."""
    next_if_unavailable: bool = True
    """Whether the next bid at the node is called should this one fail."""


class ReviseOrder(Command):
    """Change what was ordered of one bid. Once it is too late to start, only the end can move."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO, Role.DSO)

    order: _Text
    bid: _Text
    """Its mRID, as in the order."""
    power_w: _Unsigned | None = None
    """Zero withdraws it."""
    end: Moment | None = None


class ListCongestionBids(Command):
    """Ask for the congestion merit order of the period that holds `start`."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO, Role.DSO)

    start: Moment


class SubscriptionAnswer(StrEnum):
    GRANTED = "granted"
    DENIED = "denied"
    REVOKED = "revoked"


class AnswerSubscription(Command):
    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO,)

    dso: _Text
    id: _Text
    answer: SubscriptionAnswer
    note: str = Field(default="", max_length=500)


class SubscriptionAnswered(Message):
    """To the DSO market and the DSO. A revocation holds from its stamp on."""

    request: SubscriptionRequested
    answer: SubscriptionAnswer
    note: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class ZoneResult:
    zone: str
    need_w: Watts
    activated_w: Watts
    """Signed, as the need is."""
    unmet_w: Watts
    price: Decimal | None


class BalancingCleared(Message):
    """To the TSO: the outcome of a scheduled or direct activation, again if an order fails."""

    id: str = ""
    """The same in each report of one activation."""
    interval: Interval
    direct: bool
    zones: tuple[ZoneResult, ...]
    trades: tuple[str, ...]
    currency: str
    flows: tuple[Transfer, ...] = ()
    reasons: tuple[Reason, ...] = ()
    """Why bids that were chosen fell out."""


class CongestionRelieved(Message):
    """To the buyer: the outcome of a purchase for congestion, again if an order fails."""

    id: str = ""
    """The same in each report of one request."""
    buyer: str
    element: str
    interval: Interval
    wanted_w: Watts
    relieved_w: Watts
    """The least over the interval, with the sign of `wanted_w`."""
    trades: tuple[str, ...]
    unbalanced_w: Watts = 0
    """Where counter-activation was asked for: the largest sum of up less down that is left."""
    reasons: tuple[Reason, ...] = ()
    """Why bids that were chosen fell out, and why less was bought than wanted."""


@dataclass(frozen=True, slots=True, kw_only=True)
class NodeOffer:
    bid: BidKey
    power_w: Watts
    """What can still be bought of it at this node."""


@dataclass(frozen=True, slots=True, kw_only=True)
class NodeOrder:
    path: tuple[str, ...]
    """The nodes from the top of the grid down to this one. Empty for the area as a whole."""
    up: tuple[NodeOffer, ...]
    down: tuple[NodeOffer, ...]


class CongestionBidsListed(Message):
    """To an operator: one area's congestion merit order for a period. It replaces the last."""

    area: str
    interval: Interval
    bids: tuple[Bid, ...]
    nodes: tuple[NodeOrder, ...]
    """Each node before those below it, and its offers cheapest first."""


class OrderState(StrEnum):
    ORDERED = "ordered"
    ACTIVATED = "activated"
    UNAVAILABLE = "unavailable"
    UNANSWERED = "unanswered"
    REVISION_REFUSED = "revision-refused"


class OrderProgressed(Message):
    """To the buyer and the provider: where these trades of an order now stand."""

    order: str
    revision: int
    state: OrderState
    trades: tuple[str, ...]
    reasons: tuple[Reason, ...] = ()
