"""Turns a purchase into one fill-or-kill order, and asks about it until its outcome is known."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

from sluss_core import admission
from sluss_core.intervals import QUARTER, floor
from sluss_core.messages import Inbox, Message
from sluss_core.messages.exchange import (
    AskOutcome,
    ExchangeAnswered,
    FillOrKill,
    OutcomeDelayed,
    PlaceOrder,
    ReportOutcome,
)
from sluss_core.power import KW, show_power
from sluss_core.reasons import Reason, Refused
from sluss_core.trades import Trade
from sluss_intraday import offers, rules
from sluss_intraday.offers import ORDER_OF_BID, ORDERS, Tracked
from sluss_intraday.parties import tell_exchange
from sluss_intraday.protocol.topics import RETENTION
from sluss_runtime.context import Context
from sluss_runtime.envelope import derive_id
from sluss_runtime.state import Table

_SECOND = timedelta(seconds=1)
_FIRST_PAUSE = 5 * _SECOND
_LONGEST_PAUSE = QUARTER


@dataclass(frozen=True, slots=True, kw_only=True)
class Purchase:
    trade: Trade
    order: FillOrKill
    pause: timedelta = _FIRST_PAUSE
    """Until the exchange is next asked."""
    is_delayed: bool = False


class ChaseOutcome(Message):
    order: str


PURCHASES = Table("purchases", Purchase)
"""Those whose outcome is not known, by the id of their order."""


def start(ctx: Context, trade: Trade) -> None:
    order_id = derive_id("fill-or-kill", trade.id, trade.revision, trade.bid.key)
    if order_id in ctx.state[PURCHASES]:
        return
    tracked = _tracked(ctx, trade)
    misfits = (*admission.gate_faults(trade.bid, ctx.market, ctx.now), *_misfits(trade))
    changes = tuple(_changes(trade, tracked))
    if tracked is None or misfits or changes:
        _answer(ctx, ExchangeAnswered(trade=trade.id, matched=False, reasons=misfits + changes))
        if tracked:
            offers.follow(ctx, [_without_bid(tracked, trade, barred=not changes)])
        return
    order = FillOrKill(
        id=order_id,
        target=tracked.order.id,
        power_w=trade.power_w,
        price=trade.bid.price,
        issued=ctx.now,
        expires=floor(ctx.now + ctx.market.exchange.order_lifetime, _SECOND),
    )
    ctx.state[ORDERS][tracked.key] = replace(tracked, open_purchases=tracked.open_purchases + 1)
    tell_exchange(ctx, PlaceOrder(order=order))
    _await_outcome(ctx, Purchase(trade=trade, order=order))


def chase(ctx: Context, purchase: Purchase) -> None:
    order, trade = purchase.order, purchase.trade
    tell_exchange(ctx, AskOutcome(order=order, at=ctx.now))
    # The first question after the expiry settles it, if the exchange is there to answer.
    is_delayed = ctx.now - purchase.pause >= order.expires
    if is_delayed and not purchase.is_delayed:
        ctx.tell(OutcomeDelayed(trade=trade.id, order=order), trade.buyer, ctx.market.operator)
    pause = min(2 * purchase.pause, _LONGEST_PAUSE)
    _await_outcome(ctx, replace(purchase, pause=pause, is_delayed=is_delayed))


def require_overdue(ctx: Context, order_id: str) -> None:
    if (purchase := ctx.state[PURCHASES].get(order_id)) is None:
        text = "no purchase is waiting for this order; take the order's id from outcome-delayed"
        raise Refused(rules.NOT_AWAITED.because(text, subject=order_id))
    if ctx.now < (expiry := purchase.order.expires):
        text = f"it can still be matched until {ctx.market.calendar.show(expiry)}"
        raise Refused(rules.STILL_VALID.because(text, subject=order_id))


def finish(ctx: Context, purchase: Purchase, outcome: ReportOutcome) -> None:
    trade, order = purchase.trade, purchase.order
    ctx.state[PURCHASES].discard(order.id)
    if outcome.matched:
        _answer(ctx, ExchangeAnswered(trade=trade.id, matched=True, price=outcome.price))
    else:
        text = (
            f"the order for {show_power(order.power_w)} at {order.price} "
            f"{trade.bid.currency}/MWh was not matched: {outcome.cause or 'no cause was given'}"
        )
        reason = rules.NOT_MATCHED.because(text, subject=trade.bid.mrid)
        _answer(ctx, ExchangeAnswered(trade=trade.id, matched=False, reasons=(reason,)))
    if tracked := _tracked(ctx, trade):
        tracked = replace(tracked, open_purchases=tracked.open_purchases - 1)
        offers.follow(ctx, [(_with_match if outcome.matched else _without_bid)(tracked, trade)])


def _await_outcome(ctx: Context, purchase: Purchase) -> None:
    ctx.state[PURCHASES][purchase.order.id] = purchase
    if ctx.now < purchase.order.issued + RETENTION:
        ctx.wake(ctx.now + purchase.pause, ChaseOutcome(order=purchase.order.id))


def _answer(ctx: Context, answer: ExchangeAnswered) -> None:
    ctx.send(Inbox.TSO_MARKET, answer)


def _tracked(ctx: Context, trade: Trade) -> Tracked | None:
    key = ctx.state[ORDER_OF_BID].get(trade.bid.key)
    return None if key is None else ctx.state[ORDERS].get(key)


def _with_match(tracked: Tracked, trade: Trade) -> Tracked:
    """The market ends a bid that is bought whole."""
    offer, matched_w = tracked.offer, tracked.matched_w + trade.power_w
    is_left = offer and matched_w - offer.bought_before_w < offer.bid.power_w
    return replace(tracked, matched_w=matched_w, offer=offer if is_left else None)


def _without_bid(tracked: Tracked, trade: Trade, *, barred: bool = True) -> Tracked:
    """The market ends a bid that did not match. Barring keeps it from failing again and again."""
    offer = tracked.offer
    if offer is None or offer.bid.key != trade.bid.key:
        return tracked
    return replace(tracked, offer=None, barred_revision=offer.revision if barred else None)


def _misfits(trade: Trade) -> Iterator[Reason]:
    bid = trade.bid
    if trade.interval != bid.interval:
        text = f"the contract delivers for {bid.interval}, not for {trade.interval}"
        yield rules.WHOLE_CONTRACT.because(text, subject=bid.mrid)
    if trade.power_w <= 0 or trade.power_w % KW:
        text = f"{show_power(trade.power_w)} is not one or more whole kW"
        yield rules.WHOLE_CONTRACT.because(text, subject=bid.mrid)


def _changes(trade: Trade, tracked: Tracked | None) -> Iterator[Reason]:
    """How the order has moved away from the bid, in changes that crossed the purchase."""
    bid = trade.bid
    if not (tracked and tracked.offer and tracked.offer.bid.key == bid.key):
        yield rules.ORDER_CHANGED.because("the order is no longer on offer", subject=bid.mrid)
        return
    order = tracked.order
    is_dearer = (order.price - bid.price) * bid.product.payment_sign(bid.direction) > 0
    if is_dearer or order.open_w < trade.power_w:
        yield rules.ORDER_CHANGED.because(
            f"{show_power(trade.power_w)} at {bid.price} was wanted, but the order now has "
            f"{show_power(order.open_w)} at {order.price} {order.currency}/MWh",
            subject=bid.mrid,
        )
