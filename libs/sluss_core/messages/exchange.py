"""Messages of the intraday adapter: with the TSO's market, and with the exchange."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from sluss_core.intervals import DAY, Interval, Moment
from sluss_core.messages.base import Command, Inbox, Message
from sluss_core.parties import Role
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason
from sluss_core.trades import Trade

_Text = Annotated[str, Field(max_length=200)]
_Power = Annotated[Watts, Field(ge=0, le=10**12)]
_Price = Annotated[Decimal, Field(max_digits=12, decimal_places=2)]


class BuyOnExchange(Message):
    """From the TSO's market: match this booked trade's order, in full or not at all."""

    trade: Trade


class ExchangeAnswered(Message):
    """To the TSO's market, once for each `BuyOnExchange`. A bid that did not match is gone."""

    trade: str
    matched: bool
    reasons: tuple[Reason, ...] = ()
    price: Decimal | None = None
    """What the match was made at, quoted like a bid's price, which it can beat."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ExchangeOrder:
    """Where a provider's order with an asset id stands. Selling energy is regulating up."""

    id: Annotated[str, Field(pattern=r"^[!-~]{1,50}$")]
    """The exchange's first id for it, which outlasts changes and partial fills."""
    revision: int
    provider: _Text
    group: _Text
    zone: _Text
    direction: Direction
    interval: Interval
    price: _Price
    currency: _Text
    divisible: bool = True
    open_w: _Power
    bought_w: _Power = 0
    """Matched with orders from Sluss."""
    sold_elsewhere_w: _Power = 0

    def __post_init__(self) -> None:
        if self.interval.length > 2 * DAY or not 2000 <= self.interval.start.year < 9000:
            raise ValueError(f"{self.interval} is no plausible delivery period")


class ReportOrders(Command):
    """From the exchange: these orders are new or have changed."""

    inbox = Inbox.INTRADAY
    roles = (Role.EXCHANGE,)

    orders: tuple[ExchangeOrder, ...]
    complete: bool = False
    """Whether this is a snapshot, so that any other order is gone."""


class ReportOutage(Command):
    """The exchange cannot be reached, so nothing can be bought there until its next snapshot."""

    inbox = Inbox.INTRADAY
    roles = (Role.EXCHANGE,)

    cause: str = Field(max_length=500)


class ReportOutcome(Command):
    """How a fill-or-kill order ended. The market operator may say so for a silent exchange."""

    inbox = Inbox.INTRADAY
    roles = (Role.EXCHANGE, Role.OPERATOR)

    order: _Text
    matched: bool
    price: _Price | None = None
    cause: str = Field(default="", max_length=500)


@dataclass(frozen=True, slots=True, kw_only=True)
class FillOrKill:
    """An order for a part of one `ExchangeOrder`, and of no other."""

    id: str
    target: str
    power_w: Watts
    price: Decimal
    issued: Moment
    expires: Moment


class PlaceOrder(Message):
    """To the exchange, once for each purchase."""

    order: FillOrKill

    @property
    def at(self) -> Moment:
        return self.order.issued


class AskOutcome(Message):
    """To the exchange, until it has answered. Asking never places the order."""

    order: FillOrKill
    at: Moment


@dataclass(frozen=True, slots=True, kw_only=True)
class ListedGroup:
    provider: str
    group: str
    tradable: bool


class GroupsListed(Message):
    """To the exchange: whether orders may name these groups. Others stay as they are."""

    groups: tuple[ListedGroup, ...]


class OrderNotOffered(Message):
    """To a provider: why operators cannot buy its order, which stays on the exchange."""

    order: ExchangeOrder
    reasons: tuple[Reason, ...]


class OutcomeDelayed(Message):
    """To the buyer and the market operator: an order has expired, and may or may not have matched.

    Its volume stays reserved until a `ReportOutcome` comes.
    """

    trade: str
    order: FillOrKill
