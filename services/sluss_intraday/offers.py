"""Keeps the TSO's market in step with the exchange's orders: one bid for each open order."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import sluss_esmp
from sluss_core import admission
from sluss_core.bids import Bid, Product
from sluss_core.groups import GroupProfile, group_key
from sluss_core.intervals import DAY, iso
from sluss_core.messages import Inbox, Message
from sluss_core.messages.exchange import ExchangeOrder, OrderNotOffered
from sluss_core.power import Watts
from sluss_core.trades import Purpose, Trade
from sluss_intraday.parties import exchange_party
from sluss_runtime import trading
from sluss_runtime.context import Context
from sluss_runtime.envelope import derive_id
from sluss_runtime.state import LAST, Table

MEMORY = 3 * DAY
"""From the start of delivery. Longer than an order stays in snapshots, so none is new twice."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer:
    """The bid that stands for an order in the TSO's market."""

    bid: Bid
    """Its power is what is open, and what has been bought of this bid."""
    revision: int
    bought_before_w: Watts


@dataclass(frozen=True, slots=True, kw_only=True)
class Tracked:
    order: ExchangeOrder
    offer: Offer | None = None
    offers_made: int = 0
    """A bid has one fate, so an order that returns becomes a new bid."""
    barred_revision: int | None = None
    """The order is not offered again until it has changed from this revision."""
    announced_w: Watts = 0
    """What the other services know to be sold elsewhere."""
    open_purchases: int = 0
    matched_w: Watts = 0
    """What Sluss has bought by the outcomes, which may come before or after the order's change."""

    @property
    def key(self) -> str:
        return order_key(self.order.interval.start, self.order.id)

    @property
    def sold_elsewhere_w(self) -> Watts:
        """A match that no purchase accounts for binds the group all the same."""
        stray_w = 0 if self.open_purchases else max(0, self.order.bought_w - self.matched_w)
        return self.order.sold_elsewhere_w + stray_w


class ReviewExchangeOrder(Message):
    key: str


ORDERS = Table("orders", Tracked)
ORDER_OF_BID = Table("order-of-bid", str)


def order_key(start: datetime, order_id: str) -> str:
    return f"{iso(start)}|{order_id}"


def undelivered(ctx: Context) -> list[Tracked]:
    return [tracked for _, tracked in ctx.state[ORDERS].between(iso(ctx.now), LAST)]


def forget_delivered(ctx: Context) -> None:
    tables: tuple[Table[Any], ...] = ORDERS, ORDER_OF_BID
    for table in tables:
        for key, _ in ctx.state[table].between("", iso(ctx.now - MEMORY)):
            ctx.state[table].discard(key)


def follow(ctx: Context, orders: Iterable[Tracked]) -> None:
    """Store these orders, and tell the other services whatever they do not know of them."""
    bids: list[Bid] = []
    sales: list[Trade] = []
    for tracked in orders:
        order = tracked.order
        group = ctx.state[trading.GROUPS].get(group_key(order.provider, order.group))
        if group and tracked.sold_elsewhere_w > tracked.announced_w:
            sales.append(_sale_elsewhere(ctx, tracked, group))
            tracked = replace(tracked, announced_w=tracked.sold_elsewhere_w)
        gate = ctx.market.calendar.gate_closure(Product.EXCHANGE, order.interval.start)
        # A bid stays as it is while a purchase is out, so that the answer decides its fate.
        if ctx.now < gate and not tracked.open_purchases:
            tracked = _offer(ctx, tracked, group, bids)
        ctx.state[ORDERS][tracked.key] = tracked
    _forward(ctx, bids)
    trading.announce(ctx, sales)


def _offer(ctx: Context, tracked: Tracked, group: GroupProfile | None, bids: list[Bid]) -> Tracked:
    """Bring the order's bid up to date, and add it to `bids` if it has changed."""
    order, old = tracked.order, tracked.offer
    new = _next_offer(ctx, tracked)
    opening = ctx.market.calendar.opening(Product.EXCHANGE, order.interval.start)
    if new and ctx.now < opening:
        ctx.wake(opening, ReviewExchangeOrder(key=tracked.key))
        return tracked
    if new and (faults := tuple(admission.faults(new.bid, group, ctx.market, ctx.now))):
        ctx.tell(OrderNotOffered(order=order, reasons=faults), order.provider)
        tracked, new = replace(tracked, barred_revision=order.revision), None
    if new is None:
        if old:
            bids.append(replace(old.bid, power_w=0, minimum_w=0))
        return replace(tracked, offer=None)
    if old is None or new.bid != old.bid:
        bids.append(new.bid)
        ctx.state[ORDER_OF_BID][new.bid.key] = tracked.key
    return replace(tracked, offer=new, offers_made=tracked.offers_made + (old is None))


def _next_offer(ctx: Context, tracked: Tracked) -> Offer | None:
    order, old = tracked.order, tracked.offer
    total_w = order.open_w + min(order.bought_w, tracked.matched_w)
    if total_w <= tracked.matched_w or order.revision == tracked.barred_revision:
        return None
    before_w = old.bought_before_w if old else tracked.matched_w
    suffix = f"-{tracked.offers_made + 1}" if tracked.offers_made else ""
    mrid = old.bid.mrid if old else order.id + suffix
    bid = _bid(ctx, order, mrid, total_w - before_w)
    if old and replace(bid, submitted=old.bid.submitted) == old.bid:
        bid = old.bid
    return Offer(bid=bid, revision=order.revision, bought_before_w=before_w)


def _bid(ctx: Context, order: ExchangeOrder, mrid: str, power_w: Watts) -> Bid:
    least_w = ctx.market.products[Product.EXCHANGE].minimum_w
    return Bid(
        mrid=mrid,
        provider=order.provider,
        group=order.group,
        product=Product.EXCHANGE,
        direction=order.direction,
        interval=order.interval,
        power_w=power_w,
        minimum_w=min(least_w, power_w) if order.divisible else power_w,
        price=order.price,
        currency=order.currency,
        zone=order.zone,
        submitted=ctx.now,
    )


def _sale_elsewhere(ctx: Context, tracked: Tracked, group: GroupProfile) -> Trade:
    order = tracked.order
    power_w = tracked.sold_elsewhere_w - tracked.announced_w
    # The offered bid shrinks by itself, so the sale is not booked as a part of that bid.
    bid = _bid(ctx, order, f"{order.id}-sold", power_w)
    return Trade(
        id=derive_id(tracked.key, tracked.sold_elsewhere_w),
        at=ctx.now,
        area=group.area,
        buyer=exchange_party(ctx.market) or ctx.market.operator,
        purpose=Purpose.ELSEWHERE,
        bid=bid,
        group_revision=group.revision,
        interval=order.interval,
        power_w=power_w,
        price=bid.cost,
        order=order.id,
    )


def _forward(ctx: Context, bids: Iterable[Bid]) -> None:
    by_provider: defaultdict[str, list[Bid]] = defaultdict(list)
    for bid in bids:
        by_provider[bid.provider].append(bid)
    control_area = ctx.market.control_area
    for provider, own in by_provider.items():
        document = sluss_esmp.bid_document(
            own,
            mrid=ctx.new_id(),
            created=ctx.now,
            sender=ctx.participant(ctx.market.operator),
            receiver=ctx.participant(control_area.tso),
            domain=control_area.eic,
        )
        ctx.send(Inbox.TSO_MARKET, document)
        ctx.tell(document, provider)
