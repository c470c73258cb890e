"""Scheduled and direct activation: what the zones need, which bids meet it, and at what price."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from sluss_clearing.balancing import Balance, Border, paid_price, select_balance
from sluss_core.bids import Bid, Product
from sluss_core.intervals import MINUTE, Interval, iso
from sluss_core.messages.tso import (
    ActivateDirect,
    BalancingCleared,
    ReportImbalance,
    Transfer,
    ZoneResult,
)
from sluss_core.power import Watts
from sluss_core.reasons import Reason, refuse_if_any
from sluss_core.trades import Purpose
from sluss_runtime.context import Context
from sluss_tso_market import book, links, rules
from sluss_tso_market.alarms import ActivateScheduled
from sluss_tso_market.holding import purchase_of
from sluss_tso_market.records import PERIODS, Call, Margin, Mode, Purchase, period_state
from sluss_tso_market.shelf import Shelf, standing_faults
from sluss_tso_market.timing import earliest_start, horizon_faults, period_of


def note_imbalance(ctx: Context, report: ReportImbalance) -> None:
    ends = (zone for border in report.capacities for zone in (border.source, border.target))
    refuse_if_any(
        [*_zone_faults(ctx, [*report.needs_w, *ends]), *_period_faults(ctx, report.start)]
    )
    zones = ctx.market.control_area.zones
    state = period_state(ctx, report.start)
    state.needs_w = {zones[zone]: power_w for zone, power_w in sorted(report.needs_w.items())}
    state.capacities = [
        Border(zones[c.source], zones[c.target], c.power_w) for c in report.capacities
    ]
    ctx.state[PERIODS][iso(report.start)] = state
    due = report.start - ctx.market.gates.scheduled_activation
    ctx.wake(due, ActivateScheduled(start=report.start))


def scheduled_call(ctx: Context, start: datetime) -> Call | None:
    """Tell providers what their links rule out in this period, and call for its needs, if any."""
    period, state = period_of(ctx.market, start), period_state(ctx, start)
    shelf = Shelf(ctx, period)
    linked = (
        entry.bid
        for entry in shelf.entries.values()
        if entry.bid.product is Product.MFRR
        and links.is_linked(entry.bid)
        and not standing_faults(entry)
    )
    faults = ((bid, tuple(shelf.link_faults(bid, period, Mode.SCHEDULED))) for bid in linked)
    book.pass_over(ctx, [(bid, reasons) for bid, reasons in faults if reasons])
    if state.needs_w is None or state.activated:
        return None
    state.activated = True
    ctx.state[PERIODS][iso(start)] = state
    tso = ctx.market.control_area.tso
    return Call(
        id=ctx.new_id(), buyer=tso, mode=Mode.SCHEDULED, interval=period, needs_w=state.needs_w
    )


def direct_call(ctx: Context, command: ActivateDirect) -> Call:
    refuse_if_any(_zone_faults(ctx, [command.zone]))
    start = earliest_start(ctx, Mode.DIRECT)
    period = period_of(ctx.market, start)
    zone = ctx.market.control_area.zones[command.zone]
    return Call(
        id=ctx.new_id(),
        buyer=ctx.market.control_area.tso,
        mode=Mode.DIRECT,
        interval=Interval(start, period.end + period.length),
        needs_w={zone: command.power_w * command.direction.sign},
    )


def select(ctx: Context, call: Call, standing: Sequence[Purchase], *, buy: bool) -> list[Purchase]:
    """The bids that meet what `standing` leaves of the needs. Notes flows and unmet need."""
    needs_w = dict(call.needs_w)
    for purchase in standing:
        bid = purchase.trade.bid
        needs_w[bid.zone] = needs_w.get(bid.zone, 0) - purchase.counted_w * bid.direction.sign
    start = max(call.interval.start, earliest_start(ctx, call.mode))
    capacities, step_w = _capacities(ctx, call), ctx.market.products[Product.MFRR].step_w
    period = period_of(ctx.market, min(start, call.interval.end - MINUTE))
    shelf, offers, interval = Shelf(ctx, period), {}, call.interval
    if buy and start < call.interval.end:
        interval = Interval(start, call.interval.end)
        entries = (entry for entry in shelf.entries.values() if entry.bid.product is Product.MFRR)
        offers = shelf.offers(entries, interval, call.mode, call.buyer, call.caps_w)
    balance = select_balance(offers.values(), needs_w, capacities, step_w=step_w)
    _note(ctx, call, balance)
    if not call.ordered:
        _set_prices(ctx, call, balance, (offers[key] for key in balance.accepted_w), period)
    return [
        purchase_of(
            ctx,
            call,
            shelf.entries[key],
            interval,
            power_w,
            purpose=Purpose.BALANCING,
            price=_price(call, offers[key]),
        )
        for key, power_w in balance.accepted_w.items()
    ]


def report(ctx: Context, call: Call, standing: Sequence[Purchase]) -> None:
    name = ctx.market.control_area.zone_name
    activated_w: dict[str, Watts] = dict.fromkeys([*call.needs_w, *call.unmet_w, *call.prices], 0)
    for purchase in standing:
        bid = purchase.trade.bid
        activated_w[bid.zone] = (
            activated_w.get(bid.zone, 0) + purchase.counted_w * bid.direction.sign
        )
    zones = (
        ZoneResult(
            zone=name(zone),
            need_w=call.needs_w.get(zone, 0),
            activated_w=activated_w[zone],
            unmet_w=call.unmet_w.get(zone, 0),
            price=call.prices[zone].price if zone in call.prices else None,
        )
        for zone in sorted(activated_w, key=name)
    )
    flows = period_state(ctx, period_of(ctx.market, call.interval.start).start).flows[call.id]
    cleared = BalancingCleared(
        id=call.id,
        interval=call.interval,
        direct=call.mode is Mode.DIRECT,
        zones=tuple(zones),
        trades=tuple(purchase.trade.id for purchase in standing),
        currency=ctx.market.balancing.currency,
        reasons=tuple(call.reasons),
        flows=tuple(
            Transfer(source=name(f.source), target=name(f.target), power_w=f.power_w) for f in flows
        ),
    )
    ctx.tell(cleared, call.buyer)


def _price(call: Call, bid: Bid) -> Decimal:
    margin = call.prices.get(bid.zone)
    return paid_price(bid, margin.price if margin and margin.direction is bid.direction else None)


def _set_prices(
    ctx: Context, call: Call, balance: Balance, accepted: Iterable[Bid], period: Interval
) -> None:
    """A direct activation pays no less than the scheduled one did in the same direction."""
    state = period_state(ctx, period.start)
    call.prices = {zone: Margin(p.direction, p.price) for zone, p in balance.prices.items()}
    if call.mode is Mode.SCHEDULED:
        state.margins = call.prices
        ctx.state[PERIODS][iso(period.start)] = state
        return
    directions = {zone: margin.direction for zone, margin in call.prices.items()}
    directions |= {bid.zone: bid.direction for bid in accepted}
    for zone, direction in directions.items():
        if (scheduled := state.margins.get(zone)) and scheduled.direction is direction:
            own = call.prices.get(zone, scheduled)
            call.prices[zone] = max(own, scheduled, key=lambda m: m.price * m.direction.sign)


def _note(ctx: Context, call: Call, balance: Balance) -> None:
    call.unmet_w = balance.unmet_w
    for period in call.interval.periods(ctx.market.balancing.period):
        state = period_state(ctx, period.start)
        state.flows[call.id] = list(balance.flows)
        ctx.state[PERIODS][iso(period.start)] = state


def _capacities(ctx: Context, call: Call) -> list[Border]:
    """What other calls leave, throughout this one. Their flows the other way free nothing."""
    zones = ctx.market.control_area.zones
    usual = {(zones[b.source], zones[b.target]): b.capacity_w for b in ctx.market.balancing.borders}
    periods = []
    for period in call.interval.periods(ctx.market.balancing.period):
        state = period_state(ctx, period.start)
        left_w = usual | {(c.source, c.target): c.power_w for c in state.capacities}
        for flow in (f for other, flows in state.flows.items() if other != call.id for f in flows):
            ends = flow.source, flow.target
            left_w[ends] = left_w.get(ends, 0) - flow.power_w
        periods.append(left_w)
    return [Border(*ends, min(left_w.get(ends, 0) for left_w in periods)) for ends in periods[0]]


def _zone_faults(ctx: Context, names: Iterable[str]) -> Iterator[Reason]:
    zones = ctx.market.control_area.zones
    for name in dict.fromkeys(names):
        if name not in zones:
            yield rules.ZONE.because(f"is none of the zones {', '.join(zones)}", subject=name)


def _period_faults(ctx: Context, start: datetime) -> Iterator[Reason]:
    show = ctx.market.calendar.show
    if far := list(horizon_faults(ctx, start)):
        yield from far
    elif (period := period_of(ctx.market, start)).start != start:
        text = f"{show(start)} lies within the period from {show(period.start)}; give its start"
        yield rules.PERIOD.because(text, subject="start")
    elif (due := start - ctx.market.gates.scheduled_activation) < ctx.now or (
        period_state(ctx, start).activated
    ):
        text = f"this period's scheduled activation was at {show(due)}; activate directly instead"
        yield rules.PERIOD.because(text, subject="start")
