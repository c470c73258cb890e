"""Sends orders to providers, and acts on their responses or their silence."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from sluss_core.bids import Product
from sluss_core.messages.common import Milestone, Step
from sluss_core.messages.tso import OrderProgressed, OrderState
from sluss_core.power import show_power
from sluss_core.reasons import Reason, Refused, Rule, refuse_if_any
from sluss_core.trades import Trade
from sluss_esmp import Activation, ActivationSeries, order_document, short_id
from sluss_runtime import trading
from sluss_runtime.context import Context
from sluss_tso_market import book, merit_order, results, rules
from sluss_tso_market.alarms import EndResponseTime
from sluss_tso_market.records import ORDERS, Mode, Order, Purchase, Stage, purchases_of, save
from sluss_tso_market.timing import minutes

_SCHEDULED, _DIRECT, _RESPONSE = "A39", "A40", "A41"
_ACTIVATED, _UNAVAILABLE = "A07", "A11"


def place(ctx: Context, booked: Sequence[Purchase]) -> None:
    """Make these purchases trades, and order them."""
    for purchase in booked:
        purchase.stage, purchase.trade = Stage.ORDERED, replace(purchase.trade, at=ctx.now)
        save(ctx, purchase)
    steps: list[Step] = []
    for mrid, purchases in _by_order(booked).items():
        first = purchases[0]
        order = Order(
            mrid=mrid,
            provider=first.trade.bid.provider,
            buyer=first.trade.buyer,
            mode=first.mode,
            purchases=[purchase.key for purchase in purchases],
        )
        message = _send(ctx, order, purchases)
        steps += (_bought(purchase.trade, message) for purchase in purchases)
    trading.record(ctx, steps)
    _announce(ctx, booked)


def book_unordered(ctx: Context, matched: Purchase) -> None:
    """Make a trade of a match on the exchange that became known too late for an order."""
    matched.stage, matched.trade = Stage.CONFIRMED, replace(matched.trade, at=ctx.now)
    save(ctx, matched)
    trading.record(ctx, [_bought(matched.trade, None)])
    _announce(ctx, [matched])


def amend(ctx: Context, purchase: Purchase, revised: Trade) -> None:
    """Change a trade. `restate` then says so."""
    purchase.trade = revised
    if not revised.power_w:
        purchase.stage = Stage.CONFIRMED  # Nothing is left that could fail.
    save(ctx, purchase)


def restate(ctx: Context, amended: Sequence[Purchase]) -> None:
    """Send one new revision of each order that holds some of these purchases."""
    for mrid, purchases in _by_order(amended).items():
        _send(ctx, ctx.state[ORDERS][mrid], purchases)
    _announce(ctx, amended)


def _bought(trade: Trade, document: str | None) -> Step:
    bought = Milestone.BOUGHT
    return Step(key=trade.bid.key, milestone=bought, power_w=trade.power_w, document=document)


def _by_order(purchases: Iterable[Purchase]) -> dict[str, list[Purchase]]:
    by_order = defaultdict(list)
    for purchase in purchases:
        by_order[purchase.trade.order].append(purchase)
    return by_order


def _announce(ctx: Context, changed: Sequence[Purchase]) -> None:
    trading.announce(ctx, (purchase.trade for purchase in changed))
    merit_order.relist(ctx, (purchase.trade.bid for purchase in changed))


def _send(ctx: Context, order: Order, changed: Sequence[Purchase] = ()) -> str:
    """Send the order's next revision, with its trades as they are now stored."""
    order.revision += 1
    ctx.state[ORDERS][order.mrid] = order
    purchases = purchases_of(ctx, order)
    document = order_document(
        (purchase.trade for purchase in purchases),
        type=_SCHEDULED if order.mode is Mode.SCHEDULED else _DIRECT,
        mrid=order.mrid,
        revision=order.revision,
        created=ctx.now,
        sender=ctx.participant(ctx.market.control_area.tso),
        receiver=ctx.participant(order.provider),
        domain=ctx.market.control_area.eic,
    )
    message = ctx.tell(document, order.provider, order.buyer)
    tell_progress(ctx, order, OrderState.ORDERED, changed)
    if any(purchase.stage is Stage.ORDERED for purchase in purchases):
        alarm = EndResponseTime(order=order.mrid, revision=order.revision)
        ctx.wake(ctx.now + ctx.market.balancing.response_time, alarm)
    return message


def take_response(ctx: Context, response: Activation) -> list[Purchase]:
    """Returns the purchases that have failed, or fallen back on an earlier revision."""
    order = _answered_order(ctx, response)
    purchases = purchases_of(ctx, order)
    by_mrid = {
        name: purchase
        for purchase in purchases
        for name in (short_id(purchase.trade.bid.mrid), purchase.trade.bid.mrid)
    }
    refuse_if_any(
        rules.RESPONSE.because(text, line=series.line, subject=series.mrid)
        for series in response.series
        for text in _response_faults(series, by_mrid.get(series.mrid))
    )
    said = {by_mrid[series.mrid].key: series.status for series in response.series}
    activated = [
        p for p in purchases if said.get(p.key) == _ACTIVATED and p.stage is not Stage.FAILED
    ]
    for purchase in activated:
        purchase.stage, purchase.fallback = Stage.CONFIRMED, None
        save(ctx, purchase)
    tell_progress(ctx, order, OrderState.ACTIVATED, activated)
    results.send(ctx, order, activated)
    declined = [
        p for p in purchases if said.get(p.key) == _UNAVAILABLE and p.stage is Stage.ORDERED
    ]
    text = f"its provider answered order {order.mrid} as unavailable"
    return _fail(ctx, order, declined, OrderState.UNAVAILABLE, rules.UNAVAILABLE, text)


def end_response_time(ctx: Context, alarm: EndResponseTime) -> list[Purchase]:
    """Returns the purchases that have failed, or fallen back on an earlier revision."""
    order = ctx.state[ORDERS].get(alarm.order)
    if order is None or order.revision != alarm.revision:
        return []
    silent = [purchase for purchase in purchases_of(ctx, order) if purchase.stage is Stage.ORDERED]
    allowed = minutes(ctx.market.balancing.response_time)
    text = f"no A41 answered order {order.mrid} within {allowed}"
    return _fail(ctx, order, silent, OrderState.UNANSWERED, rules.NO_RESPONSE, text)


def tell_progress(
    ctx: Context,
    order: Order,
    state: OrderState,
    purchases: Sequence[Purchase],
    reasons: Iterable[Reason] = (),
) -> None:
    if purchases:
        progress = OrderProgressed(
            order=order.mrid,
            revision=order.revision,
            state=state,
            trades=tuple(purchase.trade.id for purchase in purchases),
            reasons=tuple(reasons),
        )
        ctx.tell(progress, order.buyer, order.provider)


def _fail(
    ctx: Context, order: Order, lost: Sequence[Purchase], state: OrderState, rule: Rule, text: str
) -> list[Purchase]:
    """A revision falls back on what was confirmed. A trade on the exchange binds regardless."""
    changed, restated = [], False
    for purchase in lost:
        trade, fallback = purchase.trade, purchase.fallback
        purchase.faults = (rule.because(text, subject=trade.bid.mrid),)
        purchase.stage = Stage.CONFIRMED if fallback else Stage.FAILED
        purchase.proposed = purchase.fallback = None
        if trade.bid.product is not Product.EXCHANGE:
            terms = fallback or replace(trade, power_w=0)
            purchase.trade = replace(terms, revision=trade.revision + 1, at=ctx.now)
            changed.append(purchase)
            restated = restated or fallback is not None or state is OrderState.UNANSWERED
        save(ctx, purchase)
    tell_progress(ctx, order, state, lost, (fault for p in lost for fault in p.faults))
    if restated:
        _send(ctx, order)
    _announce(ctx, changed)
    book.bar(ctx, [(purchase.trade.bid, purchase.faults) for purchase in lost])
    return list(lost)


def _answered_order(ctx: Context, response: Activation) -> Order:
    if response.type != _RESPONSE:
        raise Refused(rules.RESPONSE.because(f"the type is {response.type}; answer with an A41"))
    order = ctx.state[ORDERS].get(response.order or "")
    if order is None or order.provider != ctx.sender:
        text = f"{ctx.sender} has no order {response.order or 'without an id'} to answer"
        raise Refused(rules.UNKNOWN_ORDER.because(text))
    if response.order_revision != order.revision:
        text = f"it quotes revision {response.order_revision}, and the order is at {order.revision}"
        raise Refused(rules.RESPONSE.because(text))
    return order


def _response_faults(series: ActivationSeries, purchase: Purchase | None) -> Iterator[str]:
    if purchase is None:
        yield "the order does not hold this bid"
    elif series.status not in (_ACTIVATED, _UNAVAILABLE):
        yield f"the status is {series.status}; give A07 (activated) or A11 (unavailable)"
    elif series.status == _UNAVAILABLE:
        if purchase.stage is Stage.CONFIRMED and purchase.trade.power_w:
            yield "the bid has been confirmed, and that stands"
    elif purchase.stage is Stage.FAILED and any(step.power_w for step in series.steps()):
        yield f"another bid has been called in its place: {purchase.faults[0].text}"
    elif any(step.power_w != purchase.trade.power_w for step in series.steps()):
        yield f"the order is for {show_power(purchase.trade.power_w)}; confirm that, or answer A11"
