"""Revises an order: a smaller one at once, a larger one after qualification has checked it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sluss_core.intervals import MINUTE, floor, iso
from sluss_core.messages import Inbox
from sluss_core.messages.qualification import CheckPurchase, ReleasePurchase
from sluss_core.messages.tso import OrderState, ReviseOrder
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.trades import Purpose, Trade
from sluss_runtime.context import Context
from sluss_tso_market import calls, changes, counter, orders, requests, rules
from sluss_tso_market.alarms import AbandonTsoQuestion
from sluss_tso_market.records import (
    AWAITED,
    CALLS,
    ORDERS,
    PURCHASES,
    Call,
    Purchase,
    Stage,
    purchases_of,
    save,
)
from sluss_tso_market.timing import minutes


def revise(ctx: Context, command: ReviseOrder) -> None:
    purchase = _purchase(ctx, command)
    refuse_if_any(requests.step_faults(ctx, command.power_w))
    old = purchase.trade
    revised = _revised(ctx, old, command)
    refuse_if_any(changes.faults(ctx, purchase, revised))
    if not changes.grows(old, revised):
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
    if reasons := list(objections or changes.late_faults(ctx, purchase, revised)):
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


def follow_fallbacks(ctx: Context, lost: Iterable[Purchase]) -> None:
    """Take back what was bought to balance larger orders that their provider did not confirm."""
    for purchase in lost:
        if purchase.stage is Stage.CONFIRMED:
            call = ctx.state[CALLS][purchase.call]
            orders.restate(ctx, counter.cut_back(ctx, call, purchase))
            _complete(ctx, call, purchase, grew=False)


def _apply(ctx: Context, purchase: Purchase, revised: Trade) -> None:
    call, grew = ctx.state[CALLS][purchase.call], changes.grows(purchase.trade, revised)
    orders.amend(ctx, purchase, revised)
    orders.restate(ctx, [purchase, *counter.cut_back(ctx, call, purchase)])
    _complete(ctx, call, purchase, grew=grew)


def _complete(ctx: Context, call: Call, changed: Purchase, *, grew: bool) -> None:
    """Buy what a larger order lacks to be in balance, and tell the buyer how the balance stands."""
    if call.keeps_balance:
        call.caps_w[changed.trade.bid.key] = 0  # The buyer has said how much it wants of this one.
        if call.awaited or (grew and changed.trade.purpose is not Purpose.COUNTER):
            calls.select(ctx, call)
        else:
            calls.conclude(ctx, call)


def _purchase(ctx: Context, command: ReviseOrder) -> Purchase:
    order = ctx.state[ORDERS].get(command.order)
    purchases = purchases_of(ctx, order) if order and order.buyer == ctx.sender else []
    purchase = next((p for p in purchases if p.trade.bid.mrid == command.bid), None)
    if purchase is None:
        text = f"{ctx.sender} has given no order {command.order} for bid {command.bid}"
        raise Refused(rules.UNKNOWN_ORDER.because(text))
    refuse_if_any(changes.final_faults(purchase))
    return purchase


def _revised(ctx: Context, old: Trade, command: ReviseOrder) -> Trade:
    start, end = old.interval.start, command.end or old.interval.end
    latest = max(old.interval.end, old.bid.interval.end)
    if not start < end <= latest or floor(end, MINUTE) != end:
        text = f"give a whole minute after {iso(start)}, and no later than {iso(latest)}"
        raise Refused(rules.INTERVAL.because(text, subject="end"))
    power_w = old.power_w if command.power_w is None else command.power_w
    if (power_w, end) == (old.power_w, old.interval.end):
        raise Refused(rules.REVISION.because("it changes nothing; give another power or end"))
    return changes.revised(ctx, old, power_w, end if power_w else old.interval.end)
