"""Messages of the TSO's market: needs, activations and temporary subscriptions."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from pydantic import PositiveInt

from sluss_core.intervals import Interval, Moment
from sluss_core.messages.base import Command, Inbox, Message
from sluss_core.messages.dso import SubscriptionRequested
from sluss_core.parties import Role
from sluss_core.power import Direction, Watts


class ReportImbalance(Command):
    """The zones' needs in one period, for its scheduled activation."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO,)

    start: Moment
    needs_w: dict[str, Watts]
    """By zone name. Positive asks for upward regulation."""


class ActivateDirect(Command):
    """Activate now, to the end of the next period."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO,)

    zone: str
    direction: Direction
    power_w: PositiveInt


class RelieveCongestion(Command):
    """Buy the cheapest effective bids to change the flow through a grid element or node."""

    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO, Role.DSO)

    element: str
    interval: Interval
    relief_w: Watts
    """The fall in flow (towards the load, or from-to) that is wanted; negative for a rise."""
    counter_activate: bool = False


class SubscriptionAnswer(StrEnum):
    GRANTED = "granted"
    DENIED = "denied"
    REVOKED = "revoked"


class AnswerSubscription(Command):
    inbox = Inbox.TSO_MARKET
    roles = (Role.TSO,)

    dso: str
    id: str
    answer: SubscriptionAnswer
    note: str = ""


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
    """To the TSO: the outcome of a scheduled or direct activation."""

    interval: Interval
    direct: bool
    zones: tuple[ZoneResult, ...]
    trades: tuple[str, ...]
    currency: str


class CongestionRelieved(Message):
    """To the buyer: the outcome of `RelieveCongestion`."""

    buyer: str
    element: str
    interval: Interval
    wanted_w: Watts
    relieved_w: Watts
    trades: tuple[str, ...]
