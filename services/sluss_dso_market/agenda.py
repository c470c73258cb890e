"""What is left to do for one delivery day. Its auctions run one at a time, in this order."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from sluss_core.bids import BidKey, Product
from sluss_core.intervals import DAY, Interval, Moment, floor
from sluss_core.messages import Message
from sluss_core.messages.dso import AuctionCleared, ProposedBid, PurchaseProposed
from sluss_core.messages.qualification import Objection
from sluss_core.power import Watts
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_runtime.state import Table


class ReviewDay(Message):
    """Something may have fallen due on this day's agenda."""

    day: date


class DayAheadGateClosed(Message):
    day: date


class DayAheadAuctionDue(Message):
    day: date


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision:
    proposed: tuple[ProposedBid, ...]
    chosen_w: dict[BidKey, Watts]


@dataclass(frozen=True, slots=True, kw_only=True)
class Turn:
    buyer: str
    decision: Decision | None = None
    """What the buyer made of a proposal. Without one, the auction is cleared."""
    objections: dict[BidKey, Objection] = field(default_factory=dict)
    """What qualification has had against earlier attempts."""
    attempts: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Check:
    """A purchase that qualification is checking."""

    id: str
    turn: Turn
    trades: tuple[Trade, ...]
    outcome: AuctionCleared
    deadline: Moment


@dataclass(slots=True, kw_only=True)
class Agenda:
    day: date
    product: Product = Product.INTRADAY
    """Day-ahead from that gate until all DSOs have had their turn."""
    turns: list[Turn] = field(default_factory=list)
    check: Check | None = None
    closing: Moment | None = None
    """When the turns are over, the intraday gates up to this moment close."""
    proposals: dict[str, PurchaseProposed] = field(default_factory=dict)
    declined: dict[str, tuple[ProposedBid, ...]] = field(default_factory=dict)
    """By buyer: what it did not take of its last proposal."""
    unmet_mwh: dict[str, Decimal] = field(default_factory=dict)
    """By buyer: as it was last told."""

    def hours(self, ctx: Context) -> Interval:
        return ctx.market.calendar.day(self.day)


@dataclass(frozen=True, slots=True)
class Queue:
    """The buyers in a day's next intraday round, first come first."""

    buyers: tuple[str, ...]
    due: Moment


AGENDAS = Table("agendas", Agenda)
QUEUES = Table("queues", Queue)


@contextmanager
def agenda_of(ctx: Context, day: date) -> Iterator[Agenda]:
    agenda = ctx.state[AGENDAS].get(str(day)) or Agenda(day=day)
    yield agenda
    ctx.state[AGENDAS][str(day)] = agenda


def enlist(ctx: Context, days: Iterable[date], buyers: Sequence[str], *, now: bool = False) -> None:
    """Have these buyers' needs assessed and cleared again, together with other changes."""
    calendar, interval = ctx.market.calendar, ctx.market.flexibility.clearing_interval
    soon = ctx.now if now else floor(ctx.now, interval) + interval
    for day in sorted(set(days)):
        queue = ctx.state[QUEUES].get(str(day)) or Queue((), soon)
        due = max(min(soon, queue.due), calendar.opening(Product.INTRADAY, calendar.day(day).start))
        ctx.state[QUEUES][str(day)] = Queue(tuple(dict.fromkeys([*queue.buyers, *buyers])), due)
        for moment in sorted({soon, max(soon, due)}):
            ctx.wake(moment, ReviewDay(day=day))


def days_in(ctx: Context, interval: Interval) -> list[date]:
    """The local days that `interval` touches."""
    calendar = ctx.market.calendar
    first, last = calendar.day_of(interval.start), calendar.day_of(interval.end)
    days = (first + n * DAY for n in range((last - first).days + 1))
    return [day for day in days if calendar.day(day).start < interval.end]


def open_days(ctx: Context, interval: Interval) -> list[date]:
    """Those of them from yesterday to the last that can be bid for."""
    today = ctx.market.calendar.day_of(ctx.now)
    last = today + ctx.market.gates.day_ahead_opens_days * DAY
    return [day for day in days_in(ctx, interval) if today - DAY <= day <= last]
