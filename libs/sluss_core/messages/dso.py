"""Messages of the DSOs' market: loads, needs, subscriptions and auctions."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

from pydantic import Field

from sluss_core.bids import Bid, BidKey, Product
from sluss_core.curves import Curve
from sluss_core.intervals import Interval, Moment
from sluss_core.messages.base import AreaCommand, Inbox, Message
from sluss_core.parties import Role
from sluss_core.power import MW, Direction, Watts
from sluss_core.reasons import Reason
from sluss_core.settings.base import Duration, Name
from sluss_core.settings.dso import BuyingPolicy

MOST_W = 100_000 * MW
Power = Annotated[Watts, Field(gt=0, le=MOST_W)]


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
    power_w: Power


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

    def need_for(self, direction: Direction) -> Watts:
        return self.need_w if direction is Direction.UP else self.export_need_w or 0

    def overrun_w(self, direction: Direction) -> Watts:
        """What no temporary subscription covers of that need."""
        covered_w = self.temporary_w if direction is Direction.UP else 0
        return max(self.need_for(direction) - covered_w, 0)


class NeedsAssessed(Message):
    """To a DSO: one substation's day as it now stands, without periods of unknown load."""

    area: str
    substation: str
    day: date
    periods: tuple[PeriodNeed, ...]

    def in_excess(self, direction: Direction, now: datetime) -> list[PeriodNeed]:
        """The periods still to end in which flexibility in this direction is needed."""
        return [p for p in self.periods if p.interval.end > now and p.need_for(direction) > 0]

    def alarm(self, direction: Direction, now: datetime) -> "AlarmRaised | None":
        if not (excess := self.in_excess(direction, now)):
            return None
        return AlarmRaised(
            area=self.area,
            substation=self.substation,
            day=self.day,
            direction=direction,
            periods=tuple(period.interval for period in excess),
            peak_w=max(period.need_for(direction) for period in excess),
            overrun_w=max(period.overrun_w(direction) for period in excess),
        )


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
