"""What keeps an order from changing: its provider's time, and its bid's terms."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from sluss_core.bids import Product
from sluss_core.intervals import Interval
from sluss_core.power import Watts, show_power
from sluss_core.reasons import Reason
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_tso_market import requests, rules
from sluss_tso_market.records import Mode, Purchase, purchases_by_bid
from sluss_tso_market.shelf import Shelf, group_of, loads_w, standing_faults
from sluss_tso_market.timing import earliest_start


def revised(ctx: Context, old: Trade, power_w: Watts, end: datetime) -> Trade:
    interval = Interval(old.interval.start, end)
    return replace(old, revision=old.revision + 1, at=ctx.now, interval=interval, power_w=power_w)


def grows(old: Trade, new: Trade) -> bool:
    return new.power_w > old.power_w or new.interval.end > old.interval.end


def final_faults(purchase: Purchase) -> Iterator[Reason]:
    """Why it cannot change at all just now."""
    bid = purchase.trade.bid
    if bid.product is Product.EXCHANGE:
        text = "a trade on the exchange is final"
    elif not purchase.trade.power_w:
        text = "its order has been withdrawn; activate anew"
    elif purchase.proposed or purchase.fallback:
        text = "an earlier revision still awaits its answer"
    else:
        return
    yield rules.REVISION.because(text, subject=bid.mrid)


def faults(ctx: Context, purchase: Purchase, new: Trade) -> Iterator[Reason]:
    yield from late_faults(ctx, purchase, new)
    if group_of(new.bid) and not new.bid.exclusive_group:
        text = "a part of a multipart or inclusive group cannot be revised alone"
        yield rules.GROUP.because(text, subject=new.bid.mrid)
    if grows(purchase.trade, new):
        yield from _growth_faults(ctx, purchase, new)
    else:
        yield from _reduction_faults(ctx, purchase, new)


def late_faults(ctx: Context, purchase: Purchase, new: Trade) -> Iterator[Reason]:
    """The first minute that changes must leave the provider its activation time."""
    old, show = purchase.trade, ctx.market.calendar.show
    earliest = earliest_start(ctx, purchase.mode, old.bid)
    if new.power_w != old.power_w and old.interval.start < earliest:
        text = f"nothing can change before {show(earliest)}; move the end, or activate more"
        yield rules.TOO_SOON.because(text, subject="power_w")
    elif min(old.interval.end, new.interval.end) < earliest:
        yield rules.TOO_SOON.because(f"nothing can change before {show(earliest)}", subject="end")


def _reduction_faults(ctx: Context, purchase: Purchase, new: Trade) -> Iterator[Reason]:
    """The minimum binds the sum of the bid's orders, since one may rest on another."""
    bid = new.bid
    others = [p.trade for p in purchases_by_bid(ctx, [bid])[bid.key] if p.key != purchase.key]
    loads = loads_w([*others, new], purchase.trade.interval)
    if too_low := [load_w for load_w in loads if 0 < load_w < bid.minimum_w]:
        yield rules.VOLUME.because(
            f"its orders would add up to {show_power(too_low[0])}, "
            f"and it runs at {show_power(bid.minimum_w)} or more, or not at all",
            subject=bid.mrid,
        )
    if bid.minimum_duration and new.power_w:
        yield from Shelf(ctx, bid.interval, without=purchase.key).duration_faults(bid, new.interval)


def _growth_faults(ctx: Context, purchase: Purchase, new: Trade) -> Iterator[Reason]:
    bid = new.bid
    if purchase.mode is not Mode.CONGESTION:
        text = "more balancing needs a selection; activate directly"
        yield rules.REVISION.because(text, subject=bid.mrid)
        return
    shelf = Shelf(ctx, bid.interval, without=purchase.key)
    if (entry := shelf.entries.get(bid.key)) is None or entry.bid != bid:
        text = "the bid has changed or left the book since it was ordered"
        yield rules.UNKNOWN_BID.because(text, subject=bid.mrid)
        return
    yield from standing_faults(entry)
    yield from requests.volume_faults(shelf, entry, new.interval, new.power_w, new.node)
    yield from shelf.link_faults(bid, new.interval, Mode.CONGESTION)
