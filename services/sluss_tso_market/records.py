"""What the TSO's market keeps: the calls for power, and the purchases and orders that meet them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum

from sluss_clearing.balancing import Border
from sluss_core.bids import Bid, BidKey
from sluss_core.groups import GroupKey
from sluss_core.intervals import DAY, Interval, iso
from sluss_core.messages.qualification import Objection
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_runtime.state import Table

LONGEST_DURATION = DAY
"""Bounds a bid's maximum duration and resting time, and so how far back purchases matter."""


class Mode(StrEnum):
    SCHEDULED = "scheduled"
    DIRECT = "direct"
    CONGESTION = "congestion"


class Stage(StrEnum):
    HELD = "held"
    """Qualification is checking it."""
    ON_EXCHANGE = "on-exchange"
    ORDERED = "ordered"
    CONFIRMED = "confirmed"
    FAILED = "failed"


@dataclass(slots=True, kw_only=True)
class Purchase:
    trade: Trade
    call: str
    mode: Mode
    stage: Stage = Stage.HELD
    counted: Interval
    counted_w: Watts
    """With `counted`: what it was bought for. A revision by the buyer reopens no need."""
    effect: float = 1.0
    """Watts of its call's relief per watt."""
    proposed: Trade | None = None
    """A larger revision that qualification is checking."""
    fallback: Trade | None = None
    """What the provider had confirmed before a larger revision that it has yet to answer."""
    faults: tuple[Reason, ...] = ()
    """Why it, or its last revision, failed."""

    @property
    def key(self) -> str:
        return f"{iso(self.trade.bid.interval.start)}|{self.trade.id}"

    @property
    def is_pending(self) -> bool:
        """Whether it is still open if it becomes a trade."""
        return self.stage in (Stage.HELD, Stage.ON_EXCHANGE)

    @property
    def claim(self) -> Trade:
        """The most that it may come to take of its bid."""
        return self.proposed or self.trade


@dataclass(frozen=True, slots=True, kw_only=True)
class Pick:
    """An operator's own choice of bid."""

    bid: BidKey
    node: str | None
    power_w: Watts
    replaceable: bool


@dataclass(slots=True, kw_only=True)
class Congestion:
    element: str
    relief_w: Watts
    counter_activate: bool = False
    pick: Pick | None = None
    areas: list[str] = field(default_factory=list)
    """Those whose grids have the element."""
    ratings: dict[GroupKey, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Margin:
    """A zone's marginal price."""

    direction: Direction
    price: Decimal


@dataclass(slots=True, kw_only=True)
class Call:
    """One need, from its first selection until no order can fail any more."""

    id: str
    buyer: str
    mode: Mode
    interval: Interval
    needs_w: dict[str, Watts] = field(default_factory=dict)
    """By zone code, for balancing."""
    unmet_w: dict[str, Watts] = field(default_factory=dict)
    prices: dict[str, Margin] = field(default_factory=dict)
    ordered: bool = False
    """Whether a round has come through. Later rounds only replace failed orders."""
    congestion: Congestion | None = None
    round: int = 0
    awaited: list[str] = field(default_factory=list)
    """The areas whose qualification has yet to answer in this round."""
    objections: list[Objection] = field(default_factory=list)
    caps_w: dict[BidKey, Watts] = field(default_factory=dict)
    """What qualification has said would fit."""
    purchases: list[str] = field(default_factory=list)
    reasons: list[Reason] = field(default_factory=list)

    @property
    def question(self) -> str:
        """The id under which this round asks qualification."""
        return f"{self.id}/{self.round}"

    @property
    def keeps_balance(self) -> bool:
        return self.congestion is not None and self.congestion.counter_activate


@dataclass(slots=True, kw_only=True)
class Order:
    """One activation document, through its revisions."""

    mrid: str
    revision: int = 0
    provider: str
    buyer: str
    mode: Mode
    purchases: list[str]


@dataclass(slots=True, kw_only=True)
class PeriodState:
    """One balancing period. Zones go by their codes."""

    needs_w: dict[str, Watts] | None = None
    capacities: list[Border] = field(default_factory=list)
    activated: bool = False
    margins: dict[str, Margin] = field(default_factory=dict)
    """The scheduled activation's prices."""
    flows: dict[str, list[Border]] = field(default_factory=dict)
    """By call."""


PURCHASES = Table("purchases", Purchase)
AWAITED = Table("awaited", str)
"""The key of each purchase that another service will answer about, by the id in that answer."""
CALLS = Table("calls", Call)
ORDERS = Table("orders", Order)
PERIODS = Table("periods", PeriodState)


def period_state(ctx: Context, start: datetime) -> PeriodState:
    return ctx.state[PERIODS].get(iso(start)) or PeriodState()


def purchases_of(ctx: Context, owner: Call | Order) -> list[Purchase]:
    return [ctx.state[PURCHASES][key] for key in owner.purchases]


def purchases_by_bid(ctx: Context, bids: Iterable[Bid]) -> defaultdict[BidKey, list[Purchase]]:
    bought = defaultdict(list)
    for start in sorted({bid.interval.start for bid in bids}):
        for purchase in ctx.state[PURCHASES].values(iso(start)):
            bought[purchase.trade.bid.key].append(purchase)
    return bought


def save(ctx: Context, purchase: Purchase) -> None:
    ctx.state[PURCHASES][purchase.key] = purchase


def forget_the_past(ctx: Context) -> None:
    """Drop what no bid can look back on any more, unless the exchange still owes an answer."""
    before = iso(ctx.now - 2 * LONGEST_DURATION - timedelta(hours=2))
    for key, _ in ctx.state[PERIODS].between("", before):
        ctx.state[PERIODS].discard(key)
    for key, purchase in ctx.state[PURCHASES].between("", before):
        call = ctx.state[CALLS].get(purchase.call)
        if call and any(other.is_pending for other in purchases_of(ctx, call)):
            continue
        ctx.state[PURCHASES].discard(key)
        ctx.state[CALLS].discard(purchase.call)
        ctx.state[ORDERS].discard(purchase.trade.order)
