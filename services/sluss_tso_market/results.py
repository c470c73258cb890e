"""Sends the A38 that states what a confirmed order comes to."""

from collections.abc import Sequence

from sluss_core.power import MW, in_unit
from sluss_core.trades import Purpose, Trade
from sluss_esmp import AllocationResult, AllocationSeries, Period, Point, span
from sluss_esmp.markets import AUCTIONS, PROCESSES
from sluss_runtime.context import Context
from sluss_tso_market.holding import buyers_price
from sluss_tso_market.records import Order, Purchase

_MFRR, _REDISPATCH = "A97", "A85"


def send(ctx: Context, order: Order, confirmed: Sequence[Purchase]) -> None:
    if not (trades := [purchase.trade for purchase in confirmed]):
        return
    document = AllocationResult(
        mrid=ctx.new_id(),
        process=PROCESSES[trades[0].bid.product],
        sender=ctx.participant(ctx.market.control_area.tso),
        receiver=ctx.participant(order.provider),
        created=ctx.now,
        interval=span(trade.interval for trade in trades),
        domain=ctx.market.control_area.eic,
        series=tuple(_series(ctx, trade) for trade in trades),
    )
    ctx.tell(document, order.provider, order.buyer)


def _series(ctx: Context, trade: Trade) -> AllocationSeries:
    """Prices are quoted as the bid's was: for down-regulation, what the provider pays."""
    bid = trade.bid
    point = Point(
        1,
        quantity=in_unit(trade.power_w, MW),
        price=buyers_price(bid, trade.price),
        offered=in_unit(bid.power_w, MW),
        bid_price=bid.price,
    )
    return AllocationSeries(
        mrid=trade.id,
        bid=bid.mrid,
        agreement=trade.order,
        auction=AUCTIONS[bid.product],
        business_type=_MFRR if trade.purpose is Purpose.BALANCING else _REDISPATCH,
        provider=bid.provider,
        resource=bid.group,
        direction=bid.direction,
        zone=bid.zone,
        area=ctx.market.control_area.market_eic,
        currency=bid.currency,
        periods=(Period(trade.interval, trade.interval.length, (point,)),),
    )
