"""A bid as the markets see it, whatever document it came in."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import TypeAlias

from sluss_core.intervals import Interval, Moment, iso
from sluss_core.power import Direction, Watts

BidKey: TypeAlias = str


class Product(StrEnum):
    """What a bid is offered as, and what a group is prequalified for."""

    DAY_AHEAD = "day-ahead"
    INTRADAY = "intraday"
    EXCHANGE = "exchange"
    MFRR = "mfrr"
    CONGESTION = "congestion"

    @property
    def is_flexibility(self) -> bool:
        """Whether it is traded in the DSOs' market rather than the TSO's."""
        return self in _FLEXIBILITY

    def payment_sign(self, direction: Direction) -> int:
        """1 if the buyer pays a quoted price, -1 if the buyer receives it.

        Flexibility is a service, paid for in both directions. The other products trade energy,
        so a provider who regulates down buys that energy back.
        """
        return 1 if self.is_flexibility else direction.sign


_FLEXIBILITY = (Product.DAY_AHEAD, Product.INTRADAY)


class ActivationType(StrEnum):
    """How the TSO may call a bid, by its ESMP product type."""

    SCHEDULED = "A05"
    SCHEDULED_OR_DIRECT = "A07"
    NON_STANDARD = "A02"


class BidStatus(StrEnum):
    AVAILABLE = "A06"
    UNAVAILABLE = "A11"
    CONDITIONALLY_AVAILABLE = "A65"
    CONDITIONALLY_UNAVAILABLE = "A66"


@dataclass(frozen=True, slots=True)
class Condition:
    """A conditional link to an earlier bid, with its ESMP code (A55-A60, A67-A72)."""

    mrid: str
    code: str


def bid_key(provider: str, mrid: str, start: datetime) -> BidKey:
    """Names a bid among all providers' bids. Keys sort by start of delivery."""
    return f"{iso(start)}|{provider}|{mrid}"


def provider_of(key: BidKey) -> str:
    return key.split("|", 2)[1]


@dataclass(frozen=True, slots=True, kw_only=True)
class Bid:
    """One power at one price over one interval. Over several periods it is a block."""

    mrid: str
    provider: str
    group: str
    product: Product
    direction: Direction
    interval: Interval
    power_w: Watts
    """Zero cancels the bid."""
    minimum_w: Watts
    """Equal to `power_w` for an indivisible bid."""
    price: Decimal
    """Per MWh, as quoted: see `Product.payment_sign`."""
    currency: str
    zone: str
    """The EIC of the bidding zone."""
    submitted: Moment
    position: int = 0
    """Orders the bids submitted at one moment."""

    forward_to: Product | None = None
    """The last market that its owner lets it reach."""
    origin: BidKey | None = None
    """The bid that it was forwarded from."""
    reserved_for: str | None = None
    """The only operator who may buy it, under a contract."""

    exclusive_group: str | None = None
    multipart_group: str | None = None
    inclusive_group: str | None = None
    technical_link: str | None = None
    status: BidStatus = BidStatus.AVAILABLE
    conditions: tuple[Condition, ...] = ()
    activation_type: ActivationType | None = None
    activation_time: timedelta | None = None
    minimum_duration: timedelta | None = None
    maximum_duration: timedelta | None = None
    resting_time: timedelta | None = None

    @property
    def key(self) -> BidKey:
        return bid_key(self.provider, self.mrid, self.interval.start)

    @property
    def divisible(self) -> bool:
        return self.minimum_w < self.power_w

    @property
    def cost(self) -> Decimal:
        """What a buyer pays per MWh. Lower is better in both directions."""
        return self.price * self.product.payment_sign(self.direction)

    @property
    def precedence(self) -> tuple[datetime, int, str]:
        """Breaks ties: the earlier submission goes first."""
        return self.submitted, self.position, self.key
