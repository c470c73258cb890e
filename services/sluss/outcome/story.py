"""A run in words, gate by gate, for the terminal and the report."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal

from sluss.outcome.accounts import deliveries, statements
from sluss.outcome.record import Record
from sluss_core.bids import Product
from sluss_core.intervals import MINUTE
from sluss_core.messages.common import DeadLetter, Milestone
from sluss_core.messages.dso import AuctionCleared
from sluss_core.messages.register import GridUpdated, GroupUpdated, Light, ResourcesQualified
from sluss_core.messages.settlement import DeliverySettled
from sluss_core.messages.tso import BalancingCleared, CongestionRelieved, ZoneResult
from sluss_core.money import Money
from sluss_core.power import energy_mwh, show_power
from sluss_core.trades import Trade
from sluss_esmp import MeritOrderList, ReserveBid

_MOST_CASES = 3
"""Of one kind. The summary has them all."""


@dataclass(frozen=True, slots=True)
class Chapter:
    title: str
    when: str
    lines: tuple[str, ...]


def story(record: Record) -> list[Chapter]:
    tell, gates = _Narrator(record), record.market.gates
    chapters = (
        ("Register", "", tell.register()),
        ("Bids", "", tell.bids()),
        ("Day-ahead", f"D-1 {gates.day_ahead_closes:%H:%M}", tell.auctions(Product.DAY_AHEAD)),
        ("Intraday", f"to {_ahead(gates.intraday_closes)}", tell.auctions(Product.INTRADAY)),
        ("Forwarding", _ahead(gates.intraday_closes), tell.forwarding()),
        ("Exchange", f"to {_ahead(gates.exchange_closes)}", tell.exchange()),
        ("mFRR", _ahead(gates.mfrr_closes), tell.balancing()),
        ("Congestion", "", tell.congestion()),
        ("Settlement", f"D+1 {gates.settlement:%H:%M}", tell.settlement()),
        ("Also refused", "", tell.other_refusals()),
        ("Dead letters", "", tell.dead_letters()),
    )
    told = (Chapter(title, when, tuple(lines)) for title, when, lines in chapters)
    return [chapter for chapter in told if chapter.lines]


class _Narrator:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._name = record.name
        self._trades = {trade.id: trade for trade in record.trades}

    def register(self) -> Iterator[str]:
        groups = {dated.event.profile.key for dated in self._record.events(GroupUpdated)}
        resources = {
            (dated.event.provider, status.resource.id): status
            for dated in self._record.events(ResourcesQualified)
            for status in dated.event.resources
        }
        yellow = {key: s for key, s in resources.items() if s.light is not Light.GREEN}
        if resources:
            registered = f"{_count(len(resources), 'resource')} in {_count(len(groups), 'group')}"
            yield f"{registered}: {len(resources) - len(yellow):,} green."
        yield from _cases(
            f"{self._name(provider)}'s {resource} is {status.light}: the grid always takes "
            f"{show_power(status.safe_up_w)} up and {show_power(status.safe_down_w)} down."
            for (provider, resource), status in yellow.items()
        )
        grids = {dated.event.area: dated.event for dated in self._record.events(GridUpdated)}
        yield from _cases(
            f"No grid of {area} has the node {node}, which market.toml lists under impacts."
            for area, grid in grids.items()
            for node in grid.unknown_impacts
        )

    def bids(self) -> Iterator[str]:
        own = [j for j in self._record.journeys if not j.bid.origin]
        if own:
            providers = {journey.bid.provider for journey in own}
            yield f"{_count(len(own), 'bid')} from {_count(len(providers), 'provider')} taken."
        yield from _cases(
            f"{self._name(refused.party)} refused: {refused.reasons[0].text}."
            for refused in self._record.submissions
            if refused.reasons and refused.kind == ReserveBid.kind
        )
        unsafe = {
            (journey.bid.provider, step.reasons[0].rule): step.reasons[0].text
            for journey in reversed(own)
            if not journey.passed(Milestone.QUALIFIED)
            for step in journey.passed(Milestone.UNQUALIFIED)
        }
        yield from _cases(
            f"{self._name(p)} not qualified: {text}." for (p, _), text in unsafe.items()
        )

    def auctions(self, product: Product) -> Iterator[str]:
        by_buyer: defaultdict[str, list[AuctionCleared]] = defaultdict(list)
        for auction in (dated.event for dated in self._record.events(AuctionCleared)):
            met_bids = auction.trades or (auction.left_out and product is Product.DAY_AHEAD)
            if auction.product is product and met_bids:
                by_buyer[auction.buyer].append(auction)
        for buyer in (dso for area in self._record.market.areas for dso in area.dsos):
            auctions = [auction for auction in by_buyer.pop(buyer, ()) if auction.need_mwh]
            if auctions:
                need = sum(_new_needs(auctions))
                saved = sum((a.fees_before - a.fees_after for a in auctions), Decimal(0))
                yield (
                    f"{self._name(buyer)} expects {_mwh(need)} over its subscription. It buys "
                    f"{self._purchases(t for a in auctions for t in a.trades)}, "
                    f"to avoid {Money(saved, auctions[0].currency)} in expected fees."
                )

    def forwarding(self) -> Iterator[str]:
        journeys = self._record.journeys
        forwarded = [(j.bid, j.fate) for j in journeys if j.fate and j.passed(Milestone.FORWARDED)]
        if forwarded:
            energy = sum(energy_mwh(fate.power_w, bid.interval) for bid, fate in forwarded)
            arrived = sum(1 for journey in journeys if journey.bid.origin)
            behind = sum(
                1 for j in journeys if j.bid.product.is_flexibility and j.passed(Milestone.EXPIRED)
            )
            yield (
                f"{_mwh(energy)} left of {_count(len(forwarded), 'bid')} goes on to the TSO as "
                f"{_count(arrived, 'mFRR bid')}. {behind:,} stay behind, each with its reason."
            )

    def exchange(self) -> Iterator[str]:
        orders = [j for j in self._record.journeys if j.bid.product is Product.EXCHANGE]
        if orders:
            yield f"{_count(len(orders), 'locational order')} came through the adapter."
        yield from _cases(
            f"{self._name(journey.bid.provider)}'s was not bought: {journey.fate.reasons[0].text}."
            for journey in orders
            if journey.fate and journey.fate.reasons
        )

    def balancing(self) -> Iterator[str]:
        if published := self._record.documents[MeritOrderList.kind]:
            yield f"{_count(published, 'merit order')} published."
        yield from _cases(
            f"{self._time(cleared.interval.start)} {'direct' if cleared.direct else 'scheduled'}: "
            + ", ".join(_need(zone) for zone in cleared.zones if zone.need_w)
            + f". The TSO buys {self._purchases(cleared.trades)}."
            for cleared in self._latest_balancing()
        )

    def congestion(self) -> Iterator[str]:
        reliefs = (dated.event for dated in self._record.events(CongestionRelieved))
        yield from _cases(
            f"{self._time(relief.interval.start)}: {self._name(relief.buyer)} relieves "
            f"{relief.element} by {show_power(abs(relief.relieved_w))} of "
            f"{show_power(abs(relief.wanted_w))}, with {self._purchases(relief.trades)}."
            for relief in reliefs
        )

    def settlement(self) -> Iterator[str]:
        settled = deliveries(self._record)
        if issued := statements(self._record):
            waiting = sum(delivery.provisional for delivery in settled)
            yield (
                f"{_count(len(settled), 'trade')} checked against baselines; "
                f"{_count(len(issued), 'statement')} issued."
                + (f" {waiting:,} still wait for readings." if waiting else "")
            )
        short: defaultdict[str, list[DeliverySettled]] = defaultdict(list)
        for delivery in settled:
            if delivery.delivered_mwh is not None and _is_short(delivery):
                short[delivery.provider].append(delivery)
        yield from _cases(
            f"{self._name(provider)} is short: {_mwh(sum(d.delivered_mwh or 0 for d in own))} of "
            f"{_mwh(sum(d.ordered_mwh for d in own))} delivered, and "
            f"{_total(Money(d.amount, d.currency) for d in own)} paid."
            for provider, own in short.items()
        )

    def dead_letters(self) -> Iterator[str]:
        letters = (dated.event for dated in self._record.events(DeadLetter))
        yield from _cases(
            f"{letter.inbox} failed on {letter.message_kind}: {letter.error.splitlines()[-1]}"
            for letter in letters
        )

    def other_refusals(self) -> Iterator[str]:
        yield from _cases(
            f"{refused.kind} from {self._name(refused.party)}: {refused.reasons[0].text}."
            for refused in self._record.submissions
            if refused.reasons and refused.kind != ReserveBid.kind
        )

    def _latest_balancing(self) -> list[BalancingCleared]:
        cleared = (dated.event for dated in self._record.events(BalancingCleared))
        return list({(each.interval, each.direct): each for each in cleared}.values())

    def _purchases(self, ids: Iterable[str]) -> str:
        trades: list[Trade] = [self._trades[i] for i in dict.fromkeys(ids) if i in self._trades]
        if not trades:
            return "nothing"
        sellers: Counter[str] = Counter()
        for trade in trades:
            sellers[self._name(trade.bid.provider)] += round(trade.energy_mwh * 1000)
        largest, *others = (name for name, _ in sellers.most_common())
        more = (
            f" and {others[0] if len(others) == 1 else f'{len(others)} others'}" if others else ""
        )
        energy = sum(trade.energy_mwh for trade in trades)
        return f"{_mwh(energy)} for {_total(t.value for t in trades)} from {largest}{more}"

    def _time(self, moment: datetime) -> str:
        return f"{moment.astimezone(self._record.market.timezone):%d %b %H:%M}"


def _cases(lines: Iterable[str]) -> Iterator[str]:
    listed = list(dict.fromkeys(lines))
    yield from listed[:_MOST_CASES]
    if len(listed) > _MOST_CASES:
        yield f"And {len(listed) - _MOST_CASES:,} more."


def _new_needs(auctions: Iterable[AuctionCleared]) -> Iterator[Decimal]:
    """Each auction's need, less what the one before it left unmet of the same day."""
    unmet_mwh: defaultdict[tuple[str, date], Decimal] = defaultdict(Decimal)
    for auction in auctions:
        yield max(auction.need_mwh - unmet_mwh[auction.area, auction.day], Decimal(0))
        unmet_mwh[auction.area, auction.day] = auction.unmet_mwh


def _need(zone: ZoneResult) -> str:
    return f"{zone.zone} needs {show_power(abs(zone.need_w))} {'up' if zone.need_w > 0 else 'down'}"


def _is_short(delivery: DeliverySettled) -> bool:
    """By more than a per cent, which is beyond what rounding to watts can explain."""
    return (delivery.delivered_mwh or 0) < delivery.ordered_mwh * Decimal("0.99")


def _total(amounts: Iterable[Money]) -> str:
    totals: dict[str, Money] = {}
    for money in amounts:
        totals[money.currency] = (
            totals.get(money.currency, Money(Decimal(0), money.currency)) + money
        )
    return " and ".join(map(str, totals.values()))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _mwh(energy: Decimal | int) -> str:
    return f"{energy:,.2f}".rstrip("0").rstrip(".") + " MWh"


def _ahead(lead: timedelta) -> str:
    minutes = lead / MINUTE
    return f"H-{minutes:g} min" if minutes % 60 else f"H-{minutes / 60:g} h"
