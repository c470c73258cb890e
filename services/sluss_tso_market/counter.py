"""Cuts back the counter-activations that a smaller or failed order for relief leaves over."""

from collections.abc import Iterator, Sequence

from sluss_core.trades import Purpose, Trade
from sluss_runtime.context import Context
from sluss_tso_market import changes, orders
from sluss_tso_market.congestion import injected_w, slices
from sluss_tso_market.records import Call, Mode, Purchase, Stage, purchases_of
from sluss_tso_market.timing import earliest_start


def cut_back(ctx: Context, call: Call, changed: Purchase) -> list[Purchase]:
    """Reduce the orders in the other direction that are no longer needed, the dearest first."""
    if not call.keeps_balance or changed.trade.purpose is Purpose.COUNTER:
        return []
    standing = [p for p in purchases_of(ctx, call) if p.stage is not Stage.FAILED]
    opposed = [
        purchase
        for purchase in standing
        if purchase.trade.bid.direction is not changed.trade.bid.direction
        and not (purchase.is_pending or any(changes.final_faults(purchase)))
    ]
    if changed.stage is Stage.FAILED:  # The buyer has not asked for less relief.
        opposed = [purchase for purchase in opposed if purchase.trade.purpose is Purpose.COUNTER]
    opposed.sort(key=lambda p: (p.trade.purpose is Purpose.COUNTER, p.trade.price))
    reduced = []
    for purchase in reversed(opposed):
        for smaller in _reductions(ctx, purchase.trade, standing):
            if not any(changes.faults(ctx, purchase, smaller)):
                orders.amend(ctx, purchase, smaller)
                reduced.append(purchase)
                break
    return reduced


def follow_failures(ctx: Context, call: Call) -> None:
    """Once a round has bought what it can in place of failed orders, take back what is over."""
    for purchase in purchases_of(ctx, call):
        if purchase.stage is Stage.FAILED:
            orders.restate(ctx, cut_back(ctx, call, purchase))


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
