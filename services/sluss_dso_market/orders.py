"""Turns checked trades into orders, and takes back those that a provider declines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sluss_esmp
from sluss_core.bids import BidKey
from sluss_core.intervals import MINUTE
from sluss_core.messages.common import Milestone, Step
from sluss_core.messages.dso import ProposedBid
from sluss_core.reasons import Refused, refuse_if_any
from sluss_core.trades import Purpose, Trade
from sluss_dso_market import agenda, book, buyers, needs, purchases, rules
from sluss_dso_market.book import BOOK, ENDED, SPENT, Ending, Entry
from sluss_esmp import Activation
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_runtime.trading import announce, groups_of, record

_DIRECT_ORDER, _RESPONSE, _UNAVAILABLE = "A40", "A41", "A11"


@dataclass(frozen=True, slots=True)
class Order:
    trades: tuple[Trade, ...]


ORDERS = Table("orders", Order)
ORDERS_BY_DAY = Table("orders-by-day", str)


def draft_trades(ctx: Context, buyer: str, bids: Sequence[ProposedBid]) -> tuple[Trade, ...]:
    """Paid as bid, with one order for each provider."""
    groups = groups_of(ctx, (proposed.bid for proposed in bids))
    orders = {provider: ctx.new_id() for provider in sorted({p.bid.provider for p in bids})}
    return tuple(
        Trade(
            id=ctx.new_id(),
            at=ctx.now,
            area=ctx.area.id,
            buyer=buyer,
            purpose=Purpose.SUBSCRIPTION,
            bid=proposed.bid,
            group_revision=group.revision,
            interval=proposed.bid.interval,
            power_w=proposed.power_w,
            price=proposed.bid.cost,
            order=orders[proposed.bid.provider],
        )
        for proposed in bids
        if (group := groups[proposed.bid.provider, proposed.bid.group])
    )


def still_stand(ctx: Context, trades: Sequence[Trade]) -> bool:
    """Whether no bid or group was changed while the trades were being checked."""
    groups = groups_of(ctx, (trade.bid for trade in trades))
    return all(
        (entry := ctx.state[BOOK].get(trade.bid.key))
        and entry.bid == trade.bid
        and entry.left_w >= trade.power_w
        and (group := groups[trade.bid.provider, trade.bid.group])
        and group.revision == trade.group_revision
        for trade in trades
    )


def place(ctx: Context, trades: Sequence[Trade]) -> None:
    """Make one buyer's trades for one day."""
    by_order: dict[str, list[Trade]] = {}
    for trade in trades:
        by_order.setdefault(trade.order, []).append(trade)
    documents = {name: _send_order(ctx, own) for name, own in by_order.items()}
    record(
        ctx,
        (
            Step(
                key=trade.bid.key,
                milestone=Milestone.BOUGHT,
                power_w=trade.power_w,
                document=documents[trade.order],
            )
            for trade in trades
        ),
    )
    announce(ctx, trades)
    entries = [_sell(ctx, trade) for trade in trades]
    book.end(ctx, [Ending(entry, Milestone.SOLD) for entry in entries if not entry.left_w])
    _end_rivals(ctx, entries)
    count(ctx, trades, besides=trades[0].buyer)


def _send_order(ctx: Context, trades: Sequence[Trade]) -> str:
    name, buyer, bid = trades[0].order, trades[0].buyer, trades[0].bid
    ctx.state[ORDERS][name] = Order(tuple(trades))
    ctx.state[ORDERS_BY_DAY][f"{book.day_of(ctx, bid)}|{name}"] = name
    order = sluss_esmp.order_document(
        sorted(trades, key=lambda trade: trade.bid.key),
        type=_DIRECT_ORDER,
        mrid=name,
        created=ctx.now,
        sender=ctx.participant(buyer),
        receiver=ctx.participant(bid.provider),
        domain=ctx.area.eic,
    )
    return ctx.tell(order, bid.provider, buyer)


def _sell(ctx: Context, trade: Trade) -> Entry:
    entry = ctx.state[BOOK][trade.bid.key]
    entry.left_w -= trade.power_w
    entry.sold_w[trade.buyer] = entry.sold_w.get(trade.buyer, 0) + trade.power_w
    entry.passed_over.pop(trade.buyer, None)
    book.save(ctx, entry)
    return entry


def _end_rivals(ctx: Context, taken: Sequence[Entry]) -> None:
    """End the other bids in the exclusive groups of `taken`, which are of one day."""
    winners = {key: entry.bid for entry in taken if (key := book.exclusive_key(ctx, entry.bid))}
    if not winners:
        return
    for key, bid in winners.items():
        ctx.state[SPENT][key] = bid.key
    endings = []
    for entry in book.starting_in(ctx, ctx.market.calendar.day(book.day_of(ctx, taken[0].bid))):
        winner = winners.get(book.exclusive_key(ctx, entry.bid) or "")
        if winner and winner.key != entry.bid.key:
            reason = rules.EXCLUSIVE_SPENT.because(f"{winner.mrid} of its group was bought")
            endings.append(Ending(entry, Milestone.EXPIRED, (reason,)))
    book.end(ctx, endings)


def count(ctx: Context, trades: Sequence[Trade], *, besides: str | None = None) -> None:
    """Let anyone's trades move the needs, and have the DSOs whom they affect clear again."""
    effects = [effect for trade in trades for effect in purchases.note(ctx, trade)]
    intervals, names = {e.interval for e in effects}, {e.substation for e in effects}
    days = sorted({day for interval in intervals for day in agenda.open_days(ctx, interval)})
    touched = [substation for substation in ctx.area.substations if substation.id in names]
    for substation in touched:
        needs.publish(ctx, substation, days)
    operators = {substation.operator for substation in touched} - {besides}
    if affected := [buyer for buyer in buyers.in_order(ctx) if buyer in operators]:
        agenda.enlist(ctx, days, affected)


def take_response(ctx: Context, response: Activation) -> None:
    """An order stands unless its provider declines it, in time."""
    order = ctx.state[ORDERS].get(response.order or "")
    if response.type != _RESPONSE or not order or order.trades[0].bid.provider != ctx.sender:
        cause = f"send an {_RESPONSE} that quotes an order to {ctx.sender}, not {response.order}"
        raise Refused(rules.RESPONSE.because(cause))
    # A party on an older version was given ids in their short form.
    mrids = {
        form: trade.bid.mrid
        for trade in order.trades
        for form in (sluss_esmp.short_id(trade.bid.mrid), trade.bid.mrid)
    }
    refuse_if_any(
        rules.RESPONSE.because("is not in the order", line=series.line, subject=series.mrid)
        for series in response.series
        if series.mrid not in mrids
    )
    declined = [
        trade
        for series in response.series
        if series.status == _UNAVAILABLE
        for trade in order.trades
        if trade.power_w
        and trade.bid.mrid == mrids[series.mrid]
        and (not series.periods or any(p.interval.overlaps(trade.interval) for p in series.periods))
    ]
    if declined:
        _withdraw(ctx, order, {trade.bid.key: trade for trade in declined})


def _withdraw(ctx: Context, order: Order, declined: dict[BidKey, Trade]) -> None:
    time_allowed, first = ctx.market.flexibility.response_time, order.trades[0]
    if ctx.now > first.at + time_allowed or any(
        ctx.now >= t.interval.start for t in declined.values()
    ):
        raise Refused(
            rules.RESPONSE.because(
                f"the order of {ctx.market.calendar.show(first.at)} stands: it could be declined "
                f"for {time_allowed / MINUTE:g} minutes, and before delivery"
            )
        )
    withdrawn = {
        key: replace(trade, revision=trade.revision + 1, at=ctx.now, power_w=0)
        for key, trade in declined.items()
    }
    ctx.state[ORDERS][first.order] = Order(tuple(withdrawn.get(t.bid.key, t) for t in order.trades))
    reason = rules.UNAVAILABLE.because("its provider declined the order")
    endings = []
    for key, trade in declined.items():
        entry = ctx.state[BOOK].get(key) or ctx.state[ENDED][key]
        entry.sold_w[trade.buyer] -= trade.power_w
        if not entry.sold_w[trade.buyer]:
            del entry.sold_w[trade.buyer]
        if entry.fate is None:
            endings.append(Ending(entry, Milestone.CANCELLED, (reason,), ctx.message.id))
        else:
            ctx.state[ENDED][key] = entry
            book.count_ready(ctx, entry, -trade.power_w)
    book.end(ctx, endings)
    announce(ctx, withdrawn.values())
    count(ctx, list(withdrawn.values()))
