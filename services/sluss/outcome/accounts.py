"""What a run cost each buyer, and what each DSO would have paid had it bought nothing."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from sluss.outcome.record import Record
from sluss_core.intervals import HOUR
from sluss_core.messages.settlement import DeliverySettled, FeesSettled, StatementIssued
from sluss_core.money import to_cents
from sluss_core.tariff import DayFee
from sluss_core.trades import Purpose, Trade


@dataclass(frozen=True, slots=True)
class Account:
    """One buyer's purchases in one currency. The fees are those of its subscriptions."""

    buyer: str
    currency: str
    trades: int
    hours: int
    """Clock hours in which it bought anything."""
    bought_mwh: Decimal
    ordered: Decimal
    """What full delivery would cost."""
    paid: Decimal
    """What settlement has booked: delivery, less penalties, plus availability."""
    with_flexibility: DayFee
    without_flexibility: DayFee

    @property
    def average_price(self) -> Decimal | None:
        return to_cents(self.ordered / self.bought_mwh) if self.bought_mwh else None

    @property
    def cost(self) -> Decimal:
        return self.paid + self.with_flexibility.amount

    @property
    def saving(self) -> Decimal:
        return self.without_flexibility.amount - self.cost


def deliveries(record: Record) -> list[DeliverySettled]:
    latest = {dated.event.trade: dated.event for dated in record.events(DeliverySettled)}
    return sorted(latest.values(), key=lambda d: (d.interval, d.buyer, d.bid, d.trade))


def statements(record: Record) -> list[StatementIssued]:
    latest = {dated.event.id: dated.event for dated in record.events(StatementIssued)}
    return sorted(latest.values(), key=lambda s: (s.period, s.area, s.party))


def accounts(record: Record) -> list[Account]:
    trades: defaultdict[tuple[str, str], list[Trade]] = defaultdict(list)
    for trade in record.trades:
        if trade.purpose is not Purpose.ELSEWHERE:
            trades[trade.buyer, trade.bid.currency].append(trade)
    fees: defaultdict[tuple[str, str], list[FeesSettled]] = defaultdict(list)
    for fee in {
        (d.event.substation, d.event.day): d.event for d in record.events(FeesSettled)
    }.values():
        fees[fee.dso, fee.currency].append(fee)
    paid = _paid(record)
    order = {party: place for place, party in enumerate(record.market.party_by_id)}
    return [
        Account(
            *key,
            trades=len(trades[key]),
            hours=len({hour for trade in trades[key] for hour in trade.interval.periods(HOUR)}),
            bought_mwh=sum((trade.energy_mwh for trade in trades[key]), Decimal(0)),
            ordered=to_cents(sum((trade.value.amount for trade in trades[key]), Decimal(0))),
            paid=paid[key],
            with_flexibility=_total(fee.with_flexibility for fee in fees[key]),
            without_flexibility=_total(fee.without_flexibility for fee in fees[key]),
        )
        for key in sorted({*trades, *fees, *paid}, key=lambda k: (order.get(k[0], len(order)), k))
    ]


def _paid(record: Record) -> defaultdict[tuple[str, str], Decimal]:
    """By buyer and currency. An entry is on both a day's and a month's statement."""
    charges = {
        (statement.area, entry.number): entry.charge
        for statement in statements(record)
        for entry in statement.entries
    }
    paid: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for charge in charges.values():
        paid[charge.buyer, charge.currency] += charge.amount
    return paid


def _total(fees: Iterable[DayFee]) -> DayFee:
    listed = list(fees)
    return DayFee(
        to_cents(sum((fee.amount for fee in listed), Decimal(0))),
        sum(fee.overrun_hours for fee in listed),
        sum((fee.overrun_mwh for fee in listed), Decimal(0)),
    )
