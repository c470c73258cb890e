"""Messages of the DSOs' contracts: availability tenders and flexible connections."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

from pydantic import ConfigDict, Field, with_config

from sluss_core.intervals import Moment
from sluss_core.messages.base import AreaCommand, Inbox, Message
from sluss_core.messages.dso import MOST_W, Power
from sluss_core.parties import PartyId, Role
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason
from sluss_core.settings.base import Name

_Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2199, 12, 31))]
_Price = Annotated[Decimal, Field(ge=0, le=10**7, decimal_places=2)]


@with_config(ConfigDict(extra="forbid"))
@dataclass(frozen=True, slots=True, kw_only=True)
class Term:
    """When a contract asks for bids, in local time: a season, a week, or any other run of days."""

    first_day: _Day
    last_day: _Day
    weekdays: tuple[Annotated[int, Field(ge=1, le=7)], ...] = (1, 2, 3, 4, 5, 6, 7)
    """Monday is 1."""
    hours: tuple[Annotated[int, Field(ge=0, le=23)], ...] = tuple(range(24))
    """The clock hours, by their start."""

    def __post_init__(self) -> None:
        if self.last_day < self.first_day or not self.weekdays or not self.hours:
            raise ValueError("a term needs a weekday, an hour, and a last day from its first on")


class OpenTender(AreaCommand):
    """Ask for groups that stand ready to relieve a substation."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    id: Name
    substation: str
    direction: Direction = Direction.UP
    power_w: Power
    """The relief wanted at the substation."""
    term: Term
    closes: Moment
    activation_share: Decimal = Field(default=Decimal(0), ge=0, le=1, decimal_places=4)
    """Offers rank by availability price plus this share of their activation price."""
    price_limit: _Price
    """The most that is paid by that measure, per MW of relief and hour."""


class TenderOpened(Message):
    """To the DSO, and to the providers with a group that can help. The limit stays secret."""

    area: str
    dso: str
    id: str
    substation: str
    direction: Direction
    power_w: Watts
    term: Term
    closes: Moment
    activation_share: Decimal
    currency: str


class OfferAvailability(AreaCommand):
    """Answer a tender. It replaces the group's earlier offer, and zero power withdraws that."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.PROVIDER,)

    dso: PartyId
    tender: Name
    group: Name
    power_w: Watts = Field(ge=0, le=MOST_W)
    minimum_w: Watts = Field(default=0, ge=0, le=MOST_W)
    """The least that it can be contracted or activated for."""
    availability_price: _Price
    """Per MW and hour."""
    activation_price: _Price
    """Per MWh."""


class AvailabilityDeclined(Message):
    """To a provider whose offer did not win."""

    area: str
    dso: str
    tender: str
    group: str
    reason: Reason


class TenderAwarded(Message):
    """To the DSO. Less than it asked for is an ordinary result."""

    area: str
    id: str
    wanted_w: Watts
    awarded_w: Watts
    contracts: tuple[str, ...]


class ProposeConnection(AreaCommand):
    """Enter a flexible connection agreement. It binds once the provider confirms it."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    provider: PartyId
    group: Name
    direction: Direction
    """Up where the DSO may limit consumption, and down where it may limit generation."""
    power_w: Power
    """The flexible part of the connection."""
    connected: _Day
    """The newest connection is limited first."""
    term: Term


class ConfirmConnection(AreaCommand):
    inbox = Inbox.DSO_MARKET
    roles = (Role.PROVIDER,)

    contract: str


class EndConnection(AreaCommand):
    """Give up a flexible connection agreement, and withdraw its open bids."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    contract: str


class ContractStatus(StrEnum):
    PROPOSED = "proposed"
    SIGNED = "signed"
    ENDED = "ended"


@dataclass(frozen=True, slots=True, kw_only=True)
class Contract:
    """A duty to bid, which Sluss fulfils in the provider's name."""

    id: str
    status: ContractStatus
    buyer: str
    provider: str
    group: str
    direction: Direction
    power_w: Watts
    minimum_w: Watts = 0
    term: Term
    availability_price: Decimal = Decimal(0)
    activation_price: Decimal = Decimal(0)
    currency: str
    tender: str | None = None
    connected: date | None = None
    """Set for a flexible connection, as `tender` is for an availability contract."""


class ContractChanged(Message):
    """To a contract's two parties."""

    area: str
    contract: Contract
