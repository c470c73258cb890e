"""Checks an operator's request for relief, or own choice of bid, and makes a call of it."""

from collections.abc import Iterator

from sluss_core.bids import Product
from sluss_core.intervals import MINUTE, Interval, floor
from sluss_core.messages.tso import ActivateBid, RelieveCongestion
from sluss_core.power import Watts, show_power
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.trades import Purpose
from sluss_runtime.context import Context
from sluss_tso_market import rules
from sluss_tso_market.entries import Entries, Entry
from sluss_tso_market.holding import purchase_of
from sluss_tso_market.merit_order import areas_of
from sluss_tso_market.records import Call, Congestion, Mode, Pick, Purchase
from sluss_tso_market.shelf import Shelf, group_of
from sluss_tso_market.timing import earliest_start, horizon_faults, minutes


def relief_call(ctx: Context, command: RelieveCongestion) -> Call:
    faults = list(interval_faults(ctx, command.interval))
    earliest = earliest_start(ctx, Mode.CONGESTION)
    if command.interval.start < earliest:
        text = (
            f"the full activation time allows no start before {ctx.market.calendar.show(earliest)}"
        )
        faults.append(rules.TOO_SOON.because(text, subject="interval"))
    if not command.relief_w:
        faults.append(rules.VOLUME.because("is zero; ask for some relief", subject="relief_w"))
    if not areas_of(ctx, ctx.sender):
        faults.append(rules.PLACE.because(f"{ctx.sender} operates a grid in no market area"))
    refuse_if_any(faults)
    need = Congestion(
        element=command.element,
        relief_w=command.relief_w,
        counter_activate=command.counter_activate,
    )
    return _call(ctx, command.interval, need)


def hand_call(ctx: Context, command: ActivateBid) -> Call:
    entry = Entries(ctx).get(command.bid)
    if entry is None or entry.area not in {area.id for area in areas_of(ctx, ctx.sender)}:
        text = "is not in the book of an area where you buy; take its key from the merit order"
        raise Refused(rules.UNKNOWN_BID.because(text, subject=command.bid))
    bid = entry.bid
    interval = command.interval or _rest_of(ctx, entry)
    refuse_if_any([*interval_faults(ctx, interval), *step_faults(ctx, command.power_w)])
    shelf = Shelf(ctx, bid.interval)
    entry = shelf.entries[command.bid]
    power_w = command.power_w or shelf.left_w(entry, interval, command.node)
    whole = [child.path for child in entry.children if child.power_w >= bid.power_w]
    split = command.node not in [path[-1] for path in whole]
    pick = Pick(
        bid=command.bid,
        node=command.node if split else None,
        power_w=power_w,
        replaceable=command.next_if_unavailable,
    )
    refuse_if_any(_pick_faults(shelf, entry, pick, interval, ctx.sender))
    element = command.node or (max(whole, key=len)[-1] if whole else bid.group)
    need = Congestion(element=element, relief_w=power_w * bid.direction.sign, pick=pick)
    return _call(ctx, interval, need)


def picked(ctx: Context, call: Call, pick: Pick) -> list[Purchase]:
    """The operator's choice, if it can still be had as it was made."""
    shelf = Shelf(ctx, call.interval)
    if (entry := shelf.entries.get(pick.bid)) is None:
        call.reasons.append(rules.UNKNOWN_BID.because("has left the book", subject=pick.bid))
        return []
    if faults := list(_pick_faults(shelf, entry, pick, call.interval, call.buyer)):
        call.reasons += faults
        return []
    purpose, node = Purpose.CONGESTION, pick.node
    return [purchase_of(ctx, call, entry, call.interval, pick.power_w, purpose=purpose, node=node)]


def interval_faults(ctx: Context, interval: Interval) -> Iterator[Reason]:
    terms = ctx.market.products[Product.CONGESTION]
    shortest, longest = terms.shortest_delivery, terms.longest_delivery
    yield from horizon_faults(ctx, interval.start)
    if not shortest <= interval.length <= longest:
        text = f"lasts {minutes(interval.length)}; give {minutes(shortest)} to {minutes(longest)}"
    elif any(floor(edge, MINUTE) != edge for edge in (interval.start, interval.end)):
        text = "must start and end on whole minutes"
    else:
        return
    yield rules.INTERVAL.because(text, subject="interval")


def step_faults(ctx: Context, power_w: Watts | None) -> Iterator[Reason]:
    if power_w and power_w % (step_w := ctx.market.products[Product.CONGESTION].step_w):
        text = f"{show_power(power_w)} is not a multiple of {show_power(step_w)}; it is in watts"
        yield rules.VOLUME.because(text, subject="power_w")


def volume_faults(
    shelf: Shelf, entry: Entry, interval: Interval, power_w: Watts, node: str | None
) -> Iterator[Reason]:
    least_w, left_w = shelf.least_w(entry, interval), shelf.left_w(entry, interval, node)
    if left_w < max(least_w, 1):
        text = f"{show_power(left_w)} is left of it, and its minimum is {show_power(least_w)}"
    elif not least_w <= power_w <= left_w:
        text = f"give {show_power(least_w)} to {show_power(left_w)}, not {show_power(power_w)}"
    else:
        return
    yield rules.VOLUME.because(text, subject=entry.bid.mrid)


def _pick_faults(
    shelf: Shelf, entry: Entry, pick: Pick, interval: Interval, buyer: str
) -> Iterator[Reason]:
    bid = entry.bid
    on_exchange = bid.product is Product.EXCHANGE
    nodes = [child.path[-1] for child in entry.children]
    if pick.node is not None and pick.node not in nodes:
        text = f"it has no child at {pick.node}; its nodes are {', '.join(nodes) or 'none'}"
        yield rules.PLACE.because(text, subject=bid.mrid)
    elif pick.node is not None and (on_exchange or group_of(bid)):
        text = "a grouped bid or an order on the exchange cannot be split by node"
        yield rules.PLACE.because(text, subject=bid.mrid)
    else:
        yield from volume_faults(shelf, entry, interval, pick.power_w, pick.node)
    if on_exchange and interval != bid.interval:
        text = f"the exchange trades the whole contract, {bid.interval}"
        yield rules.INTERVAL.because(text, subject=bid.mrid)
    elif not bid.interval.covers(interval):
        yield rules.INTERVAL.because(f"it is offered for {bid.interval}", subject=bid.mrid)
    yield from shelf.faults(entry, interval, Mode.CONGESTION, buyer)
    yield from shelf.group_faults(entry, interval, {})


def _rest_of(ctx: Context, entry: Entry) -> Interval:
    """If no minute is left, the whole interval, which is then refused as too soon."""
    whole, earliest = entry.bid.interval, earliest_start(ctx, Mode.CONGESTION, entry.bid)
    can_shorten = earliest in whole and entry.bid.product is not Product.EXCHANGE
    return Interval(earliest, whole.end) if can_shorten else whole


def _call(ctx: Context, interval: Interval, need: Congestion) -> Call:
    return Call(
        id=ctx.new_id(), buyer=ctx.sender, mode=Mode.CONGESTION, interval=interval, congestion=need
    )
