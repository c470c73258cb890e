"""Settles one group's day: verifies its trades, books the money and tells both sides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial

from sluss_core.baselines import BaselineChoice, BaselineMethod
from sluss_core.groups import GroupKey, GroupProfile
from sluss_core.intervals import DAY, Interval, joined
from sluss_core.market import Market
from sluss_core.messages.settlement import (
    Charge,
    ChargeKind,
    DeliverySettled,
    Evidence,
    Missing,
    Pending,
)
from sluss_core.money import to_cents
from sluss_core.trades import Purpose, Trade
from sluss_esmp import span
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_settlement import agenda, orders
from sluss_settlement.archive import Archive
from sluss_settlement.baselines import HISTORY, Plan, baseline_for
from sluss_settlement.delivery import Delivery, Order, verify_together
from sluss_settlement.ledger import Ledger
from sluss_settlement.payment import in_mwh, pay
from sluss_settlement.readings import LONGEST_READING, Readings, seconds


@dataclass(frozen=True, slots=True)
class Result:
    trade: Trade
    settled: DeliverySettled

    def delivered(self) -> Readings:
        """The power delivered in the ordered direction, placed within the ordered time."""
        rows = []
        for sample in self.settled.samples:
            if during := sample.interval.overlap(self.trade.interval):
                power_w = round(sample.delivered_w * (sample.interval.length / during.length))
                rows.append((seconds(during.start), seconds(during.end), power_w))
        return Readings.of(*zip(*rows, strict=True))


@dataclass(frozen=True, slots=True)
class Waiting:
    provider: str
    buyer: str
    pending: Pending


# Both under the key of the trade, which starts with its day.
RESULTS = Table("results", Result)
WAITING = Table("waiting", Waiting)


def settle_group(ctx: Context, group: GroupKey, day: date) -> None:
    trades = [t for t in orders.trades_on(ctx, day, group) if t.purpose is not Purpose.ELSEWHERE]
    if not trades:
        return
    profiles = orders.Profiles(ctx)
    rests_on = [_with_margin(span([trade.interval for trade in trades]))]
    for revision in sorted({trade.group_revision for trade in trades}):
        alike = [trade for trade in trades if trade.group_revision == revision]
        profile = profiles.of(alike[0])
        if profile is None:
            agenda.await_profile(ctx, group, day)
        for trade, delivery, baseline in _verified(ctx, profile, alike):
            _settle(ctx, trade, delivery, baseline)
            rests_on += map(_with_margin, delivery.references)
        if profile and profile.baseline.method is BaselineMethod.X_OF_Y:
            # A day that was passed over for a gap counts once the gap is filled.
            rests_on.append(Interval.of(rests_on[0].start - HISTORY, HISTORY))
    agenda.rest_on(ctx, group, day, span(rests_on))


def _with_margin(interval: Interval) -> Interval:
    return Interval(interval.start - LONGEST_READING, interval.end + LONGEST_READING)


def _verified(
    ctx: Context, profile: GroupProfile | None, trades: Sequence[Trade]
) -> Iterator[tuple[Trade, Delivery, BaselineChoice | None]]:
    """Each trade, with its delivery and the baseline that it was measured against."""
    if profile is None:
        yield from ((trade, _without_profile(trade), None) for trade in trades)
        return
    unplanned = []
    for trade, delivery in zip(trades, _verify(ctx, profile, trades), strict=True):
        if any(missing.what == Plan.needs for missing in delivery.missing):
            unplanned.append(trade)
        else:
            yield trade, delivery, profile.baseline
    if unplanned:
        # The plan can no longer come, and to wait for it would spare the provider any penalty.
        fallback = BaselineChoice(method=BaselineMethod.PREVIOUS_HOUR)
        yield from _verified(ctx, replace(profile, baseline=fallback), unplanned)


def _verify(ctx: Context, profile: GroupProfile, trades: Sequence[Trade]) -> list[Delivery]:
    """Verifies `trades` together with every other trade that may share a reading with them."""
    market, archive = ctx.market, Archive(ctx.state)
    window = _with_margin(span([trade.interval for trade in trades]))
    own = {trade.id for trade in trades if trade.power_w}
    others = [t for t in orders.trades_during(ctx, window, profile.key) if t.id not in own]
    history = Interval(window.start - HISTORY - DAY, window.end + DAY)
    plan = partial(archive.plan, profile.key)
    deliveries = verify_together(
        [_steps(market, trade) for trade in (*trades, *others)],
        list(dict.fromkeys(member.metering_point for member in profile.members)),
        archive.source(profile.provider),
        baseline_for(profile.baseline, market.timezone, market.settlement.country, plan),
        orders.activations(ctx, profile.key, history),
    )
    return deliveries[: len(trades)]


def _steps(market: Market, trade: Trade) -> list[Order]:
    """A block of the flexibility market is judged period by period, and any other order whole."""
    if not trade.power_w:
        return []
    product, parts = trade.bid.product, [trade.interval]
    if product.is_flexibility:
        periods = trade.interval.periods(market.period(product))
        parts = [part for period in periods if (part := period.overlap(trade.interval))]
    return [Order(part, trade.bid.direction, trade.power_w) for part in parts]


def _without_profile(trade: Trade) -> Delivery:
    if not trade.power_w:
        return Delivery.of_steps([])
    what = f"revision {trade.group_revision} of the group {trade.bid.group}"
    return Delivery(
        ordered_wh=Order(trade.interval, trade.bid.direction, trade.power_w).energy_wh,
        missing=(Missing(what=what, interval=trade.interval),),
    )


def _settle(
    ctx: Context, trade: Trade, delivery: Delivery, baseline: BaselineChoice | None
) -> None:
    key, day = orders.key_of(ctx, trade), orders.day_of(ctx, trade)
    earlier = ctx.state[RESULTS].get(key)
    if earlier is None and not trade.power_w:
        return
    used = joined([*delivery.references, trade.interval])
    readings = Archive(ctx.state).origins(trade.group_key, used)
    ledger, account = Ledger(ctx.state), f"trade {trade.id}"
    if not delivery.missing:
        due = list(_charges(ctx, trade, delivery, baseline, readings)) if baseline else []
        ledger.book(day, account, due, ctx.now)
    amount = sum((entry.charge.amount for entry in ledger.standing(day, account)), Decimal())
    settled = _event(trade, delivery, baseline, readings, to_cents(amount))
    ctx.state[RESULTS][key] = Result(trade, settled)
    _note_waiting(ctx, key, settled)
    if earlier is None or earlier.settled.model_copy(update={"readings": readings}) != settled:
        ctx.tell(settled, trade.bid.provider, trade.buyer)


def _charges(
    ctx: Context,
    trade: Trade,
    delivery: Delivery,
    baseline: BaselineChoice,
    readings: tuple[str, ...],
) -> Iterator[Charge]:
    if not trade.power_w or delivery.delivered_wh is None:
        return
    bid = trade.bid
    payment = pay(delivery, trade.price, ctx.market.settlement.terms(bid.product))
    evidence = Evidence(
        bid=bid.mrid,
        order=trade.order,
        product=bid.product,
        direction=bid.direction,
        delivered_mwh=in_mwh(delivery.delivered_wh),
        baseline=baseline,
        baseline_mwh=in_mwh(delivery.baseline_wh),
        metered_mwh=in_mwh(delivery.metered_wh),
        references=delivery.references,
        readings=readings,
    )
    for kind, priced in (
        (ChargeKind.ENERGY, payment.energy),
        (ChargeKind.PENALTY, payment.penalty),
    ):
        if kind is ChargeKind.ENERGY or priced.amount:
            yield Charge(
                kind=kind,
                subject=trade.id,
                day=orders.day_of(ctx, trade),
                interval=trade.interval,
                buyer=trade.buyer,
                provider=bid.provider,
                group=bid.group,
                agreed_mwh=in_mwh(delivery.ordered_wh),
                quantity_mwh=priced.quantity_mwh,
                price=priced.price,
                amount=priced.amount,
                currency=bid.currency,
                evidence=evidence,
            )


def _event(
    trade: Trade,
    delivery: Delivery,
    baseline: BaselineChoice | None,
    readings: tuple[str, ...],
    amount: Decimal,
) -> DeliverySettled:
    delivered_wh = None if delivery.missing else delivery.delivered_wh
    return DeliverySettled(
        trade=trade.id,
        bid=trade.bid.key,
        order=trade.order,
        provider=trade.bid.provider,
        group=trade.bid.group,
        buyer=trade.buyer,
        interval=trade.interval,
        direction=trade.bid.direction,
        ordered_mwh=in_mwh(delivery.ordered_wh),
        delivered_mwh=None if delivered_wh is None else in_mwh(delivered_wh),
        amount=amount,
        currency=trade.bid.currency,
        provisional=bool(delivery.missing),
        missing=delivery.missing,
        baseline=baseline,
        references=delivery.references,
        samples=delivery.samples,
        readings=readings,
    )


def _note_waiting(ctx: Context, key: str, settled: DeliverySettled) -> None:
    if not settled.provisional:
        ctx.state[WAITING].discard(key)
        return
    pending = Pending(
        trade=settled.trade,
        group=settled.group,
        interval=settled.interval,
        ordered_mwh=settled.ordered_mwh,
        missing=settled.missing,
    )
    ctx.state[WAITING][key] = Waiting(settled.provider, settled.buyer, pending)
