"""Messages of settlement: plans, verified deliveries, fees, volumes and statements."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum

from sluss_core.baselines import BaselineChoice
from sluss_core.bids import BidKey, Product
from sluss_core.curves import Curve
from sluss_core.intervals import Interval, Moment
from sluss_core.messages.base import AreaCommand, Inbox, Message
from sluss_core.money import Money
from sluss_core.parties import Role
from sluss_core.power import Direction, Watts
from sluss_core.tariff import DayFee

_POINTS_NAMED = 3


class SubmitPlan(AreaCommand):
    """A group's net consumption if it is not activated: the baseline of the `plan` method."""

    inbox = Inbox.SETTLEMENT
    roles = (Role.PROVIDER,)

    group: str
    plan: Curve


class AvailabilityCounted(Message):
    """To settlement: a contract's day. A later count of the same day replaces it."""

    contract: str
    provider: str
    group: str
    buyer: str
    day: date
    contracted_mwh: Decimal
    """Megawatts times the hours for which the contract asks for bids."""
    offered_mwh: Decimal
    """The part of that for which a qualified bid stood."""
    price: Decimal
    """Per MW and hour."""
    currency: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Missing:
    """Something that a result is waiting for."""

    what: str
    interval: Interval
    points: tuple[str, ...] = ()

    @property
    def subject(self) -> str:
        named = ", ".join(self.points[:_POINTS_NAMED])
        if len(self.points) > _POINTS_NAMED:
            named += f" and {len(self.points) - _POINTS_NAMED:,} more"
        return f"{self.what} of {named}" if named else self.what

    def __str__(self) -> str:
        return f"{self.subject} for {self.interval}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Sample:
    """The group's mean net consumption in one meter period, beside its baseline."""

    interval: Interval
    baseline_w: Watts
    metered_w: Watts
    delivered_w: Watts
    """This order's share of the difference, in the ordered direction."""


class DeliverySettled(Message):
    """To a trade's provider and buyer; again whenever a late reading changes it."""

    trade: str
    bid: BidKey
    order: str
    provider: str
    group: str
    buyer: str
    interval: Interval
    direction: Direction
    ordered_mwh: Decimal
    delivered_mwh: Decimal | None
    """Net, and neither capped nor floored. None while readings are missing."""
    amount: Decimal
    """What the buyer has been charged in all, after any penalty."""
    currency: str
    provisional: bool
    missing: tuple[Missing, ...] = ()
    baseline: BaselineChoice | None = None
    references: tuple[Interval, ...] = ()
    """The readings that the baseline was taken from."""
    samples: tuple[Sample, ...] = ()
    readings: tuple[str, ...] = ()
    """The mRIDs of the measurement documents behind it."""


class FeesSettled(Message):
    """To a DSO: a substation's fees for a day, beside what they would have been."""

    area: str
    dso: str
    substation: str
    day: date
    with_flexibility: DayFee
    without_flexibility: DayFee
    currency: str
    provisional: bool = False
    """Whether some of the load, or of a delivery that affects it, is still unknown."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Volume:
    """Positive is upward: more energy into the grid."""

    interval: Interval
    ordered_mwh: Decimal
    delivered_mwh: Decimal


class VolumesReported(Message):
    """To a balance responsible party and the TSO: a day's activations, for imbalance settlement."""

    area: str
    zone: str
    party: str
    day: date
    revision: int
    volumes: tuple[Volume, ...]
    provisional: bool


class ChargeKind(StrEnum):
    ENERGY = "energy"
    PENALTY = "penalty"
    AVAILABILITY = "availability"


@dataclass(frozen=True, slots=True, kw_only=True)
class Evidence:
    """Where the quantity of an energy or penalty charge comes from."""

    bid: str
    order: str
    product: Product
    direction: Direction
    delivered_mwh: Decimal
    baseline: BaselineChoice
    baseline_mwh: Decimal
    metered_mwh: Decimal
    references: tuple[Interval, ...]
    readings: tuple[str, ...] = field(compare=False)
    """Left out of comparisons: readings that are sent again unchanged correct nothing."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Charge:
    """`amount` is `quantity_mwh` times `price`, to the cent, from the buyer to the provider."""

    kind: ChargeKind
    subject: str
    """The id of the trade or the contract."""
    day: date
    interval: Interval
    buyer: str
    provider: str
    group: str
    agreed_mwh: Decimal
    """What was ordered or contracted."""
    quantity_mwh: Decimal
    price: Decimal
    amount: Decimal
    currency: str
    evidence: Evidence | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """One booking in the ledger. It is never changed, only reversed by a later one."""

    number: int
    booked: Moment
    charge: Charge
    reverses: int | None = None

    @property
    def postings(self) -> tuple[tuple[str, Decimal], tuple[str, Decimal]]:
        """What each of the two parties receives."""
        charge = self.charge
        return (charge.provider, charge.amount), (charge.buyer, 0 - charge.amount)

    def amount_for(self, party: str) -> Decimal:
        return sum((amount for who, amount in self.postings if who == party), Decimal())


@dataclass(frozen=True, slots=True, kw_only=True)
class Pending:
    """A trade that is not settled for good."""

    trade: str
    group: str
    interval: Interval
    ordered_mwh: Decimal
    missing: tuple[Missing, ...]


class StatementIssued(Message):
    """To a party: all that is booked for a day or a month. A later revision replaces it."""

    id: str
    """The same for every revision, and the mRID of its energy account."""
    revision: int
    issued: Moment
    area: str
    party: str
    party_name: str
    period: str
    """`2027-01-14` or `2027-01`."""
    interval: Interval
    timezone: str
    entries: tuple[Entry, ...]
    totals: tuple[Money, ...]
    """What the party receives in each currency; negative where it pays."""
    pending: tuple[Pending, ...] = ()
    fees: tuple[FeesSettled, ...] = ()
    """For a DSO. The grid above invoices them, so they are no part of the totals."""

    @property
    def provisional(self) -> bool:
        return bool(self.pending)
