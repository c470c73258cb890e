"""Chooses what a report's charts show, so that a winter takes no more room than a day."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sluss.outcome.accounts import deliveries
from sluss.outcome.record import Journey, Record
from sluss_core.bids import Bid, Product
from sluss_core.intervals import Interval
from sluss_core.messages.common import Milestone
from sluss_core.messages.dso import NeedsAssessed, PeriodNeed
from sluss_core.messages.settlement import DeliverySettled
from sluss_core.power import Direction, energy_mwh
from sluss_core.trades import Purpose, Trade
from sluss_gateway.console import charts, wording
from sluss_gateway.console.charts import Chart, Flow, Offer

_SEASON_DAYS = 7
"""From this many days on, a substation also gets a duration curve."""
_MOST_MERIT_ORDERS = 2
"""Of each market."""
_MOST_DELIVERIES = 6
_ONWARD = {Milestone.MOVED: Product.INTRADAY, Milestone.FORWARDED: Product.MFRR}
_LEFT = {
    Milestone.EXPIRED: "Not bought",
    Milestone.SOLD: "Not bought",
    Milestone.CANCELLED: "Cancelled",
}


@dataclass(frozen=True, slots=True, order=True)
class _Call:
    """One market's purchases in one period, zone and direction."""

    period: Interval
    zone: str
    direction: Direction
    is_flexibility: bool

    def meets(self, bid: Bid) -> bool:
        return (
            (bid.zone, bid.direction) == (self.zone, self.direction)
            and bid.product.is_flexibility == self.is_flexibility
            and bid.interval.covers(self.period)
        )


def load_charts(record: Record) -> Iterator[Chart]:
    """Each substation's hardest day, and its duration curve if the run is long enough."""
    days: defaultdict[str, dict[date, Sequence[PeriodNeed]]] = defaultdict(dict)
    for needs in (dated.event for dated in record.events(NeedsAssessed)):
        days[needs.substation][needs.day] = needs.periods
    for substation in (s for area in record.market.areas for s in area.substations):
        known = {day: periods for day, periods in sorted(days[substation.id].items()) if periods}
        measured = {
            day: periods for day, periods in known.items() if periods[-1].measured_w is not None
        }
        if not (shown := measured or known):
            continue
        name = f"{substation.id} ({record.name(substation.operator)})"
        hardest = max(shown, key=lambda day: max(map(charts.without_w, shown[day])))
        title = f"{name}, {wording.day(hardest)}"
        yield charts.load_chart(title, shown[hardest], record.market.timezone)
        if len(measured) >= _SEASON_DAYS:
            season = [period for periods in measured.values() for period in periods]
            yield charts.duration_chart(f"{name}, {len(measured)} days", season)


def flows(record: Record) -> list[Flow]:
    """The energy that left each market: bought, passed on, or left over."""
    energy: defaultdict[tuple[Product, str, bool], Decimal] = defaultdict(Decimal)
    for trade in record.trades:
        buyer = "Others" if trade.purpose is Purpose.ELSEWHERE else record.name(trade.buyer)
        energy[trade.bid.product, buyer, True] += trade.energy_mwh
    for journey in record.journeys:
        market = next(step.bid.product for _, step in journey.steps if step.bid)
        for _, step in journey.steps:
            onward = _ONWARD.get(step.milestone)
            if target := wording.product(onward) if onward else _LEFT.get(step.milestone):
                energy[market, target, False] += energy_mwh(step.power_w, journey.bid.interval)
            market = onward or market
    return [
        Flow(wording.product(market), target, energy[market, target, bought], bought)
        for market, target, bought in sorted(energy, key=lambda k: (list(Product).index(k[0]), k))
        if energy[market, target, bought]
    ]


def merit_charts(record: Record) -> Iterator[Chart]:
    """The periods in which the DSOs, and the TSO, bought the most."""
    calls: defaultdict[_Call, list[Trade]] = defaultdict(list)
    for trade in record.trades:
        bid = trade.bid
        for period in bid.interval.periods(record.market.period(bid.product)):
            if trade.purpose is not Purpose.ELSEWHERE and trade.interval.overlaps(period):
                call = _Call(period, bid.zone, bid.direction, bid.product.is_flexibility)
                calls[call].append(trade)
    largest = sorted(calls, key=lambda call: (-sum(t.power_w for t in calls[call]), call))
    for is_flexibility in (True, False):
        own = [call for call in largest if call.is_flexibility == is_flexibility]
        for call in sorted(own[:_MOST_MERIT_ORDERS]):
            yield _merit_chart(record, call, calls[call])


def delivery_charts(record: Record) -> Iterator[Chart]:
    """Each group's busiest day, for those that missed their orders by most and then the largest."""
    market = record.market
    days: defaultdict[tuple[str, str, date], list[DeliverySettled]] = defaultdict(list)
    for delivery in deliveries(record):
        if delivery.samples:
            day = market.calendar.day_of(delivery.interval.start)
            days[delivery.provider, delivery.group, day].append(delivery)

    def interest(key: tuple[str, str, date]) -> tuple[Decimal, Decimal]:
        ordered = sum((delivery.ordered_mwh for delivery in days[key]), Decimal(0))
        short = ordered - sum(delivery.delivered_mwh or 0 for delivery in days[key])
        return max(round(short, 2), Decimal(0)), ordered

    chosen = {key[:2]: key for key in sorted(days, key=interest)}
    for key in sorted(chosen.values(), key=interest, reverse=True)[:_MOST_DELIVERIES]:
        provider, group, day = key
        title = f"{record.name(provider)}: {group}, {wording.day(day)}"
        yield charts.delivery_chart(title, days[key], market.timezone)


def _merit_chart(record: Record, call: _Call, trades: list[Trade]) -> Chart:
    bought_w: Counter[str] = Counter()
    for trade in trades:
        bought_w[trade.bid.key] += trade.power_w
    bids = {j.bid.key: j.bid for j in record.journeys if call.meets(j.bid) and _stood(j)}
    bids |= {trade.bid.key: trade.bid for trade in reversed(trades)}
    offers = [
        Offer(f"{record.name(b.provider)}, {b.mrid}", b.power_w, b.price, bought_w[b.key])
        for b in sorted(bids.values(), key=lambda bid: (bid.cost, bid.precedence))
    ]
    market = record.market
    title = (
        f"{'DSOs' if call.is_flexibility else 'TSO'}: {market.control_area.zone_name(call.zone)} "
        f"{call.direction}, {wording.during(call.period, market.timezone)}"
    )
    return charts.merit_chart(title, offers, trades[0].bid.currency)


def _stood(journey: Journey) -> bool:
    verdicts = (Milestone.QUALIFIED, Milestone.UNQUALIFIED, Milestone.CANCELLED)
    passed = [step.milestone for _, step in journey.steps if step.milestone in verdicts]
    return passed[-1:] == [Milestone.QUALIFIED]
