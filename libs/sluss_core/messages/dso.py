"""Messages of the DSOs' market: loads, needs, subscriptions and auctions."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from pydantic import PositiveInt

from sluss_core.bids import Product
from sluss_core.curves import Curve
from sluss_core.intervals import Interval
from sluss_core.messages.base import AreaCommand, Inbox, Message
from sluss_core.parties import Role
from sluss_core.power import Watts


class ReportLoad(AreaCommand):
    """A substation's measured import, as it was: delivered flexibility included."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    substation: str
    load: Curve


class SupplyForecast(AreaCommand):
    """The operator's own forecast of a substation's import, as if nothing were bought."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    substation: str
    load: Curve


class RequestSubscription(AreaCommand):
    """Ask the TSO for a temporary subscription on top of the annual one."""

    inbox = Inbox.DSO_MARKET
    roles = (Role.DSO,)

    id: str
    substation: str
    interval: Interval
    power_w: PositiveInt


class SubscriptionRequested(Message):
    """To the TSO's market, which answers with `SubscriptionAnswered`."""

    id: str
    area: str
    dso: str
    substation: str
    interval: Interval
    power_w: Watts


@dataclass(frozen=True, slots=True, kw_only=True)
class PeriodNeed:
    interval: Interval
    forecast_w: Watts
    subscription_w: Watts
    temporary_w: Watts
    relief_w: Watts
    """The effect on this substation of all that anyone has bought."""
    need_w: Watts
    """Negative where there is room."""


class NeedsAssessed(Message):
    """To a DSO: one substation's day as it now stands."""

    area: str
    substation: str
    day: date
    periods: tuple[PeriodNeed, ...]


class AuctionCleared(Message):
    """To a DSO: what an auction bought, and what that saves by the forecast."""

    area: str
    buyer: str
    product: Product
    day: date
    need_mwh: Decimal
    """Before this auction, summed over the buyer's substations."""
    unmet_mwh: Decimal
    trades: tuple[str, ...]
    cost: Decimal
    fees_before: Decimal
    fees_after: Decimal
    currency: str


class SubstationMeasured(Message):
    """To settlement: a substation's day, sent again whenever it changes."""

    substation: str
    day: date
    load: Curve
    temporary: Curve
    """The temporary subscription that stood in each period."""
