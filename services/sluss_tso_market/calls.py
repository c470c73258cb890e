"""Runs a call in rounds: select, have qualification check, and order or select again.

Each objection lowers the cap on one bid, and each failed order bars one, so the rounds end.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from sluss_core.bids import BidKey, Product
from sluss_core.messages import Inbox
from sluss_core.messages.exchange import BuyOnExchange
from sluss_core.messages.qualification import (
    CheckPurchase,
    GroupsRated,
    PurchaseChecked,
    RateGroups,
    ReleasePurchase,
)
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_tso_market import balancing, book, congestion, counter, orders, requests, rules
from sluss_tso_market.alarms import AbandonTsoQuestion
from sluss_tso_market.entries import Entries
from sluss_tso_market.merit_order import areas_of
from sluss_tso_market.records import (
    AWAITED,
    CALLS,
    PURCHASES,
    Call,
    Purchase,
    Stage,
    purchases_of,
    save,
)
from sluss_tso_market.shelf import standing_faults, time_faults
from sluss_tso_market.timing import minutes


def rate(ctx: Context, call: Call, element: str) -> None:
    """Round 0 of a call for relief: ask how each group affects the element."""
    call.awaited = [area.id for area in areas_of(ctx, call.buyer)]
    for area in call.awaited:
        ctx.send(Inbox.QUALIFICATION, RateGroups(id=call.question, element=element), area=area)
    _wait(ctx, call)


def take_ratings(ctx: Context, answer: GroupsRated) -> None:
    if (call := _answered(ctx, answer.id, answer.area)) and call.congestion:
        if answer.known:
            call.congestion.areas.append(answer.area)
            call.congestion.ratings |= answer.relief
        if call.awaited:
            ctx.state[CALLS][call.id] = call
        else:
            select(ctx, call)


def select(ctx: Context, call: Call, *, buy: bool = True) -> None:
    """Start a new round, in place of any that is under way."""
    standing = _let_go(ctx, call)
    call.round += 1
    chosen = _choose(ctx, call, standing, buy)
    for purchase in chosen:
        save(ctx, purchase)
        call.purchases.append(purchase.key)
    by_area = _by_area(chosen)
    call.awaited, call.objections = list(by_area), []
    for area, trades in by_area.items():
        ctx.send(Inbox.QUALIFICATION, CheckPurchase(id=call.question, trades=trades), area=area)
    if chosen:
        _wait(ctx, call)
    else:
        _end_round(ctx, call)


def take_check(ctx: Context, answer: PurchaseChecked) -> None:
    if (call := _answered(ctx, answer.id, answer.area)) is None:
        return
    call.objections += answer.objections
    if call.awaited:
        ctx.state[CALLS][call.id] = call
        return
    held = [purchase for purchase in purchases_of(ctx, call) if purchase.stage is Stage.HELD]
    if call.objections:
        _heed_objections(ctx, call, held)
        select(ctx, call)
    elif all(_still_stands(ctx, purchase) for purchase in held):
        _place(ctx, call, held)
    else:
        select(ctx, call)


def abandon(ctx: Context, question: str) -> None:
    """Qualification has not answered in time, so the round buys nothing."""
    call = ctx.state[CALLS].get(question.partition("/")[0])
    if call and call.awaited and call.question == question:
        silent, patience = ", ".join(call.awaited), minutes(ctx.market.gates.patience)
        text = f"qualification in {silent} gave no answer within {patience}"
        call.reasons.append(rules.UNCHECKED.because(text))
        select(ctx, call, buy=False)


def replace_failed(ctx: Context, lost: Sequence[Purchase]) -> None:
    """Call the next bids in place of those that have failed."""
    failed = [purchase for purchase in lost if purchase.stage is Stage.FAILED]
    for name in dict.fromkeys(purchase.call for purchase in failed):
        call = ctx.state[CALLS][name]
        call.reasons += (r for purchase in failed if purchase.call == name for r in purchase.faults)
        select(ctx, call)


def conclude(ctx: Context, call: Call) -> None:
    """Tell the buyer the outcome, unless an answer is still to come."""
    purchases = purchases_of(ctx, call)
    if purchases:
        ctx.state[CALLS][call.id] = call
    else:
        ctx.state[CALLS].discard(call.id)
    if any(purchase.is_pending for purchase in purchases):
        return
    standing = [purchase for purchase in purchases if purchase.stage is not Stage.FAILED]
    if call.congestion:
        congestion.report(ctx, call, call.congestion, standing)
    else:
        balancing.report(ctx, call, standing)


def _choose(ctx: Context, call: Call, standing: Sequence[Purchase], buy: bool) -> list[Purchase]:
    need = call.congestion
    if need is None:
        return balancing.select(ctx, call, standing, buy=buy)
    if not buy:
        return []
    if need.pick and not call.ordered:
        return [] if call.caps_w else requests.picked(ctx, call, need.pick)
    if need.pick and not need.pick.replaceable:
        return []
    return congestion.select(ctx, call, need, standing)


def _answered(ctx: Context, question: str, area: str) -> Call | None:
    """The call that waits for this answer; None if its round has been given up."""
    call = ctx.state[CALLS].get(question.partition("/")[0])
    if call is None or call.question != question or area not in call.awaited:
        return None
    call.awaited.remove(area)
    return call


def _wait(ctx: Context, call: Call) -> None:
    ctx.state[CALLS][call.id] = call
    ctx.wake(ctx.now + ctx.market.gates.patience, AbandonTsoQuestion(question=call.question))


def _let_go(ctx: Context, call: Call) -> list[Purchase]:
    """Release what the last round held. Returns the purchases that stand."""
    purchases = purchases_of(ctx, call)
    held = [purchase for purchase in purchases if purchase.stage is Stage.HELD]
    for purchase in held:
        ctx.state[PURCHASES].discard(purchase.key)
    for area, trades in _by_area(held).items():
        release = ReleasePurchase(trades=tuple(trade.id for trade in trades))
        ctx.send(Inbox.QUALIFICATION, release, area=area)
    call.purchases = [purchase.key for purchase in purchases if purchase.stage is not Stage.HELD]
    return [purchase for purchase in purchases if purchase.stage not in (Stage.HELD, Stage.FAILED)]


def _heed_objections(ctx: Context, call: Call, held: Iterable[Purchase]) -> None:
    objections = {objection.trade: objection for objection in call.objections}
    passed_over: dict[BidKey, book.Explained] = {}
    for trade in (purchase.trade for purchase in held):
        if objection := objections.get(trade.id):
            key = trade.bid.key
            fits_w = max(min(objection.fits_w, trade.power_w - 1), 0)
            call.caps_w[key] = min(fits_w, call.caps_w.get(key, fits_w))
            call.reasons += (reason for reason in objection.reasons if reason not in call.reasons)
            passed_over.setdefault(key, (trade.bid, objection.reasons))
    book.pass_over(ctx, passed_over.values())


def _still_stands(ctx: Context, purchase: Purchase) -> bool:
    """Whether the bid has stayed as it was, and there is still time, after the check."""
    trade = purchase.trade
    entry = Entries(ctx).get(trade.bid.key)
    return (
        entry is not None
        and entry.bid == trade.bid
        and not standing_faults(entry)
        and not any(time_faults(ctx, trade.bid, trade.interval, purchase.mode))
    )


def _place(ctx: Context, call: Call, booked: Sequence[Purchase]) -> None:
    call.ordered = True
    for purchase in booked:
        if purchase.trade.bid.product is Product.EXCHANGE:
            purchase.stage = Stage.ON_EXCHANGE
            save(ctx, purchase)
            ctx.state[AWAITED][purchase.trade.id] = purchase.key
            ctx.send(Inbox.INTRADAY, BuyOnExchange(trade=purchase.trade))
    orders.place(ctx, [purchase for purchase in booked if purchase.stage is Stage.HELD])
    _end_round(ctx, call)


def _end_round(ctx: Context, call: Call) -> None:
    counter.follow_failures(ctx, call)
    conclude(ctx, call)


def _by_area(purchases: Iterable[Purchase]) -> dict[str, tuple[Trade, ...]]:
    by_area = defaultdict(list)
    for purchase in purchases:
        by_area[purchase.trade.area].append(purchase.trade)
    return {area: tuple(trades) for area, trades in by_area.items()}
