"""Keeps counter-activations in step with a revised order for relief."""

from collections.abc import Iterable, Iterator, Sequence

from sluss_core.trades import Purpose, Trade
from sluss_runtime.context import Context
from sluss_tso_market import calls, changes, orders
from sluss_tso_market.congestion import injected_w, slices
from sluss_tso_market.records import CALLS, Call, Mode, Purchase, Stage, purchases_of
from sluss_tso_market.timing import earliest_start


def cut_back(ctx: Context, changed: Purchase) -> list[Purchase]:
    """Reduce the orders in the other direction that are no longer needed, the dearest first."""
    call = _balanced_call(ctx, changed)
    if call is None or changed.trade.purpose is Purpose.COUNTER:
        return []
    standing = [p for p in purchases_of(ctx, call) if p.stage is not Stage.FAILED]
    opposed = [
        purchase
        for purchase in standing
        if purchase.trade.bid.direction is not changed.trade.bid.direction
        and not (purchase.is_pending or any(changes.final_faults(purchase)))
    ]
    opposed.sort(key=lambda p: (p.trade.purpose is Purpose.COUNTER, p.trade.price))
    reduced = []
    for purchase in reversed(opposed):
        for smaller in _reductions(ctx, purchase.trade, standing):
            if not any(changes.faults(ctx, purchase, smaller)):
                orders.amend(ctx, purchase, smaller)
                reduced.append(purchase)
                break
    return reduced


def complete(ctx: Context, changed: Purchase, *, grew: bool) -> None:
    """Buy what a larger order lacks to be in balance, and tell the buyer how the balance stands."""
    if call := _balanced_call(ctx, changed):
        call.caps_w[changed.trade.bid.key] = 0  # The buyer has said how much it wants of this one.
        if call.awaited or (grew and changed.trade.purpose is not Purpose.COUNTER):
            calls.select(ctx, call)
        else:
            calls.conclude(ctx, call)


def follow_fallbacks(ctx: Context, lost: Iterable[Purchase]) -> None:
    """Take back what was bought to balance larger orders that their provider did not confirm."""
    for purchase in lost:
        if purchase.stage is Stage.CONFIRMED:
            orders.restate(ctx, cut_back(ctx, purchase))
            complete(ctx, purchase, grew=False)


def _balanced_call(ctx: Context, purchase: Purchase) -> Call | None:
    call = ctx.state[CALLS][purchase.call]
    return call if call.congestion and call.congestion.counter_activate else None


def _reductions(ctx: Context, trade: Trade, standing: Sequence[Purchase]) -> Iterator[Trade]:
    """Smaller forms of the trade that tip no minute's balance the other way, the smallest first."""
    sign, end = trade.bid.direction.sign, trade.interval.end
    pieces = slices(trade.interval, standing)
    spare_w = [sign * injected_w(standing, piece) for piece in pieces]
    while spare_w and spare_w[-1] >= trade.power_w:
        spare_w.pop()
        end = pieces.pop().start
    if not spare_w:
        yield changes.revised(ctx, trade, 0, trade.interval.end)
    elif min(spare_w) > 0:
        needed_w = trade.power_w - min(spare_w)
        yield changes.revised(ctx, trade, needed_w, end)
        if needed_w < trade.bid.minimum_w < trade.power_w:
            yield changes.revised(ctx, trade, trade.bid.minimum_w, end)
    end = max(end, earliest_start(ctx, Mode.CONGESTION, trade.bid))
    if trade.interval.start < end < trade.interval.end:
        yield changes.revised(ctx, trade, trade.power_w, end)
