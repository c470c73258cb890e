"""Messages of the DSOs' market: loads, needs, subscriptions, auctions and contracts."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

from pydantic import ConfigDict, Field, with_config

from sluss_core.bids import Bid, BidKey, Product
from sluss_core.curves import Curve
from sluss_core.intervals import Interval, Moment
from sluss_core.messages.base import AreaCommand, Inbox, Message
from sluss_core.parties import PartyId, Role
from sluss_core.power import MW, Direction, Watts
from sluss_core.reasons import Reason
from sluss_core.settings.base import Duration, Name
from sluss_core.settings.dso import BuyingPolicy

MOST_W = 100_000 * MW
_Power = Annotated[Watts, Field(gt=0, le=MOST_W)]


class ReportLoad(AreaCommand):
    """A substation's measured import, as it was: delivered flexibility included."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    substation: str
    load: Curve


class ReportTemperature(AreaCommand):
    """Outdoor temperatures where a substation's customers are: measured, and forecast."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    substation: str
    start: Moment
    step: Duration = Field(gt=timedelta(0))
    values_c: tuple[Annotated[float, Field(ge=-60, le=60)] | None, ...] = Field(min_length=1)


class ReportCustomerPlan(AreaCommand):
    """What a large customer plans to draw through a substation, with generation negative."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    substation: str
    customer: Name
    plan: Curve


class SupplyForecast(AreaCommand):
    """The operator's own forecast of a substation's import, as if nothing were bought.

    It goes before Sluss's forecast, and gets no safety margin. A null hands a period back.
    """

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    substation: str
    load: Curve


class OverruleNeed(AreaCommand):
    """The need as if nothing were bought, whatever any forecast says. A null lifts it."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    substation: str
    need: Curve
    direction: Direction = Direction.UP
    """Up relieves import, and down export."""


class RequestSubscription(AreaCommand):
    """Ask the TSO for a temporary subscription on top of the annual one."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    id: Name
    substation: str
    interval: Interval
    power_w: _Power


class SubscriptionRequested(Message):
    """To the TSO's market, which answers with `SubscriptionAnswered`."""

    id: str
    area: str
    dso: str
    substation: str
    interval: Interval
    power_w: Watts


class Basis(StrEnum):
    """What a need is derived from. The first that is there counts."""

    MEASURED = "measured"
    OVERRULED = "overruled"
    SUPPLIED = "supplied"
    FORECAST = "forecast"


@dataclass(frozen=True, slots=True, kw_only=True)
class PeriodNeed:
    interval: Interval
    forecast_w: Watts
    """The expected import, if nothing were bought."""
    subscription_w: Watts
    temporary_w: Watts
    relief_w: Watts
    """The effect on this substation of all that anyone has bought."""
    need_w: Watts
    """The import above the annual subscription, after relief. Negative where there is room."""
    margin_w: Watts = 0
    """What the need holds for safety, beyond the forecast."""
    export_need_w: Watts | None = None
    """As `need_w`, where the substation has an export subscription."""
    measured_w: Watts | None = None
    basis: Basis = Basis.SUPPLIED


class NeedsAssessed(Message):
    """To a DSO: one substation's day as it now stands, without periods of unknown load."""

    area: str
    substation: str
    day: date
    periods: tuple[PeriodNeed, ...]


class AlarmRaised(Message):
    """To a DSO: a subscription will be exceeded. Raised anew when more periods are affected."""

    area: str
    substation: str
    day: date
    direction: Direction
    """Of the flexibility that would help."""
    periods: tuple[Interval, ...]
    peak_w: Watts
    overrun_w: Watts
    """The peak of what no temporary subscription covers."""


class AlarmEnded(Message):
    """To a DSO: no coming period of that day exceeds the subscription any more."""

    area: str
    substation: str
    day: date
    direction: Direction


class SetBuyingPolicy(AreaCommand):
    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    policy: BuyingPolicy


class BuyingPolicySet(Message):
    area: str
    dso: str
    policy: BuyingPolicy


class RunAuction(AreaCommand):
    """Clear the intraday market for the sender now, with bids that it declined before."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    day: date


@dataclass(frozen=True, slots=True, kw_only=True)
class BidLeftOut:
    key: BidKey
    reason: Reason
    too_dear_by: Decimal | None = None
    """Per MWh."""


class AuctionCleared(Message):
    """To a DSO: what an auction bought, and what that saves by the forecast."""

    area: str
    buyer: str
    product: Product
    day: date
    need_mwh: Decimal
    """Before this auction, summed over the buyer's substations and the periods still open."""
    unmet_mwh: Decimal
    trades: tuple[str, ...]
    cost: Decimal
    fees_before: Decimal
    fees_after: Decimal
    currency: str
    left_out: tuple[BidLeftOut, ...] = ()
    gap: float | None = None
    """The share of the cost by which the purchase may miss the optimum; None if hand-picked."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ProposedBid:
    key: BidKey
    bid: Bid
    power_w: Watts


class PurchaseProposed(Message):
    """To a DSO in proposal mode. Until it accepts, another DSO may take the same bids."""

    id: str
    deadline: Moment
    bids: tuple[ProposedBid, ...]
    outcome: AuctionCleared
    """What accepting all of it would give."""


class DecideProposal(AreaCommand):
    """Accept a proposal, perhaps with less of some bids, or reject it."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    proposal: str
    accept: bool
    trim_w: dict[BidKey, Annotated[Watts, Field(ge=0, le=MOST_W)]] = Field(default_factory=dict)
    """What to buy of these bids instead; 0 leaves one out."""


class ProposalEnd(StrEnum):
    ACCEPTED = "accepted"
    TRIMMED = "trimmed"
    REJECTED = "rejected"
    LAPSED = "lapsed"
    SUPERSEDED = "superseded"


class ProposalClosed(Message):
    id: str
    area: str
    end: ProposalEnd


class SubstationMeasured(Message):
    """To settlement: a substation's day, sent again whenever it changes."""

    substation: str
    day: date
    load: Curve
    temporary: Curve
    """The temporary subscription that stood in each period."""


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
    power_w: _Power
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
    power_w: _Power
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
