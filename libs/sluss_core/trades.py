"""A purchase of all or part of a bid."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from sluss_core.bids import Bid
from sluss_core.groups import GroupKey, group_key
from sluss_core.intervals import Interval, Moment
from sluss_core.money import Money
from sluss_core.power import Watts, energy_mwh


class Purpose(StrEnum):
    SUBSCRIPTION = "subscription"
    BALANCING = "balancing"
    CONGESTION = "congestion"
    COUNTER = "counter-activation"
    ELSEWHERE = "elsewhere"
    """Sold on the exchange to someone else. It binds the group, but Sluss does not settle it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Trade:
    id: str
    revision: int = 1
    """A later revision replaces an earlier one whole."""
    at: Moment
    area: str
    buyer: str
    purpose: Purpose
    bid: Bid
    group_revision: int
    interval: Interval
    power_w: Watts
    """Zero withdraws the trade."""
    price: Decimal
    """What the buyer pays per MWh in the bid's currency; negative where the buyer is paid."""
    order: str
    """The mRID of the activation document."""
    node: str | None = None
    """Set where only the group's resources at or below this node are called."""

    @property
    def group_key(self) -> GroupKey:
        return group_key(self.bid.provider, self.bid.group)

    @property
    def energy_mwh(self) -> Decimal:
        return energy_mwh(self.power_w, self.interval)

    @property
    def value(self) -> Money:
        """What the buyer pays for full delivery."""
        return Money(self.energy_mwh * self.price, self.bid.currency)
