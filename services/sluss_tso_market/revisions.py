"""Revises an order: a smaller one at once, a larger one after qualification has checked it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sluss_core.bids import Product
from sluss_core.intervals import MINUTE, Interval, floor, iso
from sluss_core.messages import Inbox
from sluss_core.messages.qualification import CheckPurchase, ReleasePurchase
from sluss_core.messages.tso import OrderState, ReviseOrder
from sluss_core.power import show_power
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_tso_market import orders, requests, rules
from sluss_tso_market.alarms import AbandonTsoQuestion
from sluss_tso_market.records import (
    AWAITED,
    ORDERS,
    PURCHASES,
    Mode,
    Purchase,
    Stage,
    purchases_of,
    save,
)
from sluss_tso_market.shelf import Shelf, group_of, standing_faults
from sluss_tso_market.timing import earliest_start, minutes


def revise(ctx: Context, command: ReviseOrder) -> None:
    purchase = _purchase(ctx, command)
    refuse_if_any(requests.step_faults(ctx, command.power_w))
    old = purchase.trade
    revised = _revised(ctx, old, command)
    grows = revised.power_w > old.power_w or revised.interval.end > old.interval.end
    refuse_if_any(
        [*_late_faults(ctx, purchase, revised), *_bid_faults(ctx, purchase, revised, grows)]
    )
    if not grows:
        if not revised.power_w:
            purchase.stage = Stage.CONFIRMED  # Nothing is left that could fail.
        _apply(ctx, purchase, revised)
        return
    purchase.proposed = revised
    save(ctx, purchase)
    question = ctx.new_id()
    ctx.state[AWAITED][question] = purchase.key
    ctx.send(Inbox.QUALIFICATION, CheckPurchase(id=question, trades=(revised,)), area=old.area)
    ctx.wake(ctx.now + ctx.market.gates.patience, AbandonTsoQuestion(question=question))


def is_awaited(ctx: Context, question: str) -> bool:
    return question in ctx.state[AWAITED]


def take_check(ctx: Context, question: str, objections: Sequence[Reason]) -> None:
    purchase = ctx.state[PURCHASES][ctx.state[AWAITED][question]]
    ctx.state[AWAITED].discard(question)
    if (revised := purchase.proposed) is None:
        return  # The order has failed meanwhile.
    purchase.proposed = None
    if reasons := list(objections or _late_faults(ctx, purchase, revised)):
        save(ctx, purchase)
        # Qualification may have booked the revision, or may yet: this restores the trade.
        ctx.send(Inbox.QUALIFICATION, ReleasePurchase(trades=(revised.id,)), area=revised.area)
        order = ctx.state[ORDERS][revised.order]
        orders.tell_progress(ctx, order, OrderState.REVISION_REFUSED, [purchase], reasons)
        return
    if purchase.stage is Stage.CONFIRMED:
        purchase.stage, purchase.fallback = Stage.ORDERED, purchase.trade
    _apply(ctx, purchase, replace(revised, at=ctx.now))


def abandon(ctx: Context, question: str) -> None:
    text = f"qualification gave no answer within {minutes(ctx.market.gates.patience)}"
    take_check(ctx, question, [rules.UNCHECKED.because(text)])


def _apply(ctx: Context, purchase: Purchase, revised: Trade) -> None:
    purchase.trade = revised
    save(ctx, purchase)
    orders.send(ctx, ctx.state[ORDERS][revised.order], [purchase])
    orders.announce(ctx, [purchase])


def _purchase(ctx: Context, command: ReviseOrder) -> Purchase:
    order = ctx.state[ORDERS].get(command.order)
    purchases = purchases_of(ctx, order) if order and order.buyer == ctx.sender else []
    purchase = next((p for p in purchases if p.trade.bid.mrid == command.bid), None)
    if purchase is None:
        text = f"{ctx.sender} has given no order {command.order} for bid {command.bid}"
        raise Refused(rules.UNKNOWN_ORDER.because(text))
    if purchase.trade.bid.product is Product.EXCHANGE:
        text = "a trade on the exchange is final"
    elif not purchase.trade.power_w:
        text = "its order has been withdrawn; activate anew"
    elif purchase.proposed or purchase.fallback:
        text = "an earlier revision still awaits its answer"
    else:
        return purchase
    raise Refused(rules.REVISION.because(text, subject=command.bid))


def _revised(ctx: Context, old: Trade, command: ReviseOrder) -> Trade:
    start, end = old.interval.start, command.end or old.interval.end
    latest = max(old.interval.end, old.bid.interval.end)
    if not start < end <= latest or floor(end, MINUTE) != end:
        text = f"give a whole minute after {iso(start)}, and no later than {iso(latest)}"
        raise Refused(rules.INTERVAL.because(text, subject="end"))
    power_w = old.power_w if command.power_w is None else command.power_w
    if (power_w, end) == (old.power_w, old.interval.end):
        raise Refused(rules.REVISION.because("it changes nothing; give another power or end"))
    interval = Interval(start, end)
    return replace(old, revision=old.revision + 1, at=ctx.now, interval=interval, power_w=power_w)


def _late_faults(ctx: Context, purchase: Purchase, revised: Trade) -> Iterator[Reason]:
    """The first minute that changes must leave the provider its activation time."""
    old, show = purchase.trade, ctx.market.calendar.show
    earliest = earliest_start(ctx, purchase.mode, old.bid)
    if revised.power_w != old.power_w and old.interval.start < earliest:
        text = f"nothing can change before {show(earliest)}; move the end, or activate more"
        yield rules.TOO_SOON.because(text, subject="power_w")
    elif min(old.interval.end, revised.interval.end) < earliest:
        yield rules.TOO_SOON.because(f"nothing can change before {show(earliest)}", subject="end")


def _bid_faults(ctx: Context, purchase: Purchase, revised: Trade, grows: bool) -> Iterator[Reason]:
    bid = revised.bid
    if group_of(bid) and not bid.exclusive_group:
        text = "a part of a multipart or inclusive group cannot be revised alone"
        yield rules.GROUP.because(text, subject=bid.mrid)
    if not revised.power_w:
        return
    shelf = Shelf(ctx, bid.interval, without=purchase.key)
    entry = shelf.entries.get(bid.key)
    if not grows:
        if revised.power_w < min(bid.minimum_w, purchase.trade.power_w):
            text = f"its minimum is {show_power(bid.minimum_w)}; give that or more, or 0"
            yield rules.VOLUME.because(text, subject=bid.mrid)
        if bid.minimum_duration:
            yield from shelf.duration_faults(bid, revised.interval)
    elif purchase.mode is not Mode.CONGESTION:
        text = "more balancing needs a selection; activate directly"
        yield rules.REVISION.because(text, subject=bid.mrid)
    elif entry is None or entry.bid != bid:
        text = "the bid has changed or left the book since it was ordered"
        yield rules.UNKNOWN_BID.because(text, subject=bid.mrid)
    else:
        interval = revised.interval
        yield from standing_faults(entry)
        yield from requests.volume_faults(shelf, entry, interval, revised.power_w, revised.node)
        yield from shelf.link_faults(bid, interval, Mode.CONGESTION)
