"""Takes the exchange's answer to a purchase of one of its orders."""

from dataclasses import replace
from decimal import Decimal

from sluss_core.messages import Inbox
from sluss_core.messages.exchange import ExchangeAnswered
from sluss_core.messages.qualification import ReleasePurchase
from sluss_core.reasons import Reason
from sluss_runtime.context import Context
from sluss_tso_market import book, calls, orders, rules
from sluss_tso_market.entries import Entries
from sluss_tso_market.holding import buyers_price
from sluss_tso_market.records import AWAITED, CALLS, PURCHASES, Purchase, Stage, save
from sluss_tso_market.shelf import Shelf


def take_answer(ctx: Context, answer: ExchangeAnswered) -> None:
    key = ctx.state[AWAITED].get(answer.trade)
    ctx.state[AWAITED].discard(answer.trade)
    if key is None or (purchase := ctx.state[PURCHASES].get(key)) is None:
        return
    if answer.matched:
        _matched(ctx, purchase, answer.price)
    else:
        mrid = purchase.trade.bid.mrid
        gone = rules.UNAVAILABLE.because("the exchange no longer had the order", subject=mrid)
        _rejected(ctx, purchase, answer.reasons or (gone,))


def _matched(ctx: Context, purchase: Purchase, quoted: Decimal | None) -> None:
    bid = purchase.trade.bid
    if quoted is not None:
        purchase.trade = replace(purchase.trade, price=buyers_price(bid, quoted))
    if ctx.now < bid.interval.start:
        orders.place(ctx, [purchase])
    else:
        orders.book_unordered(ctx, purchase)
    entry = Entries(ctx)[bid.key]
    leaving = entry.standing.leaving
    if leaving or not Shelf(ctx, bid.interval).left_w(entry, bid.interval):
        book.end(ctx, [(entry, leaving)])
    calls.conclude(ctx, ctx.state[CALLS][purchase.call])


def _rejected(ctx: Context, purchase: Purchase, reasons: tuple[Reason, ...]) -> None:
    trade = purchase.trade
    purchase.stage, purchase.faults = Stage.FAILED, reasons
    purchase.trade = replace(trade, power_w=0)
    save(ctx, purchase)
    ctx.send(Inbox.QUALIFICATION, ReleasePurchase(trades=(trade.id,)), area=trade.area)
    book.end(ctx, [(Entries(ctx)[trade.bid.key], reasons)])
    calls.replace_failed(ctx, [purchase])
