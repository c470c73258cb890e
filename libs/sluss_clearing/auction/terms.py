"""What a DSO auction is asked: constraints to relieve, offers, and the resources behind them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from sluss_clearing.auction.form import require_sound
from sluss_core.power import Direction, Watts
from sluss_core.tariff import ladder_step


@dataclass(frozen=True, slots=True, kw_only=True)
class Constraint:
    """A limit on the flow through a substation or a line, in one direction.

    Excess up to `covered_w` pays `excess_fee`, and the rest is overrun, which pays the ladder.
    With only a fee or only a ladder, all excess pays that.
    """

    id: str
    need_w: tuple[Watts, ...]
    """By period: flow above the limit, after all that is bought already. Negative is headroom."""
    excess_fee: tuple[Decimal, ...] = ()
    """By period, per MWh."""
    covered_w: tuple[Watts, ...] = ()
    """By period: the excess that a temporary subscription allows. Only with fee and ladder."""
    overrun_ladder: tuple[Decimal, ...] = ()
    """Per MWh in the first, second, ... clock hour with overrun. The last step repeats."""
    overrun_hours_used: int = 0
    """The day's hours of overrun before period 0."""
    protected: bool = False
    """No purchase may cause or raise excess. A line limit is protected and needs no fee."""

    def ladder_step(self, earlier_hours: int) -> Decimal:
        """The price of overrun in an hour that follows `earlier_hours` of it in this auction."""
        return ladder_step(self.overrun_ladder, self.overrun_hours_used + earlier_hours)


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer:
    """A bid in the auction's terms: one power from period `first` to `last`, inclusive."""

    id: str
    first: int
    last: int
    min_w: Watts = 0
    max_w: Watts
    price: Decimal
    """What the buyer pays per MWh."""
    impact: Mapping[str, float]
    """By constraint: MW of relief per MW bought. Negative where buying adds to the flow."""
    exclusive_group: str | None = None
    rebound: tuple[float, ...] = ()
    """The share of the power that comes back, reversed, in each period after `last`."""
    resource: str | None = None
    direction: Direction = Direction.UP
    """Matters only among the offers of one resource: `impact` carries its own sign."""

    @property
    def periods(self) -> range:
        return range(self.first, self.last + 1)


@dataclass(frozen=True, slots=True, kw_only=True)
class Resource:
    """What ties together the offers of one resource group."""

    id: str
    endurance_periods: int | None = None
    """The longest run of periods in which it delivers."""
    rest_periods: int = 0
    """The shortest pause between two runs."""
    energy_wh: int | None = None
    """The energy that it has left to sell, in each direction."""
    sold: Mapping[int, Direction] = field(default_factory=dict)
    """The periods in which it delivers already. They may lie before or after the auction's."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Auction:
    """One buyer's day, or the rest of it. Period 0 starts on a clock hour.

    A faulty auction cannot be made: it raises `Refused`.
    """

    period_minutes: int = 60
    constraints: tuple[Constraint, ...]
    offers: tuple[Offer, ...]
    """In order of precedence: at equal cost the earlier one is bought."""
    resources: tuple[Resource, ...] = ()
    price_cap: Decimal | None = None

    def __post_init__(self) -> None:
        require_sound(self)

    @property
    def period_count(self) -> int:
        return len(self.constraints[0].need_w) if self.constraints else 0
