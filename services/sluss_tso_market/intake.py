"""Takes a bid document: a provider's whole or not at all, another service's bid by bid."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from sluss_core import admission
from sluss_core import rules as common
from sluss_core.bids import Bid, BidKey, Product, bid_key
from sluss_core.groups import GroupProfile
from sluss_core.intervals import iso
from sluss_core.reasons import Reason, refuse_if_any
from sluss_esmp import ReserveBid, bids_of
from sluss_runtime import trading
from sluss_runtime.context import Context
from sluss_tso_market import book, rules
from sluss_tso_market.records import BOOK, LISTINGS, LONGEST_DURATION
from sluss_tso_market.shelf import group_of
from sluss_tso_market.timing import closing_time, minutes


def take_from_provider(ctx: Context, document: ReserveBid) -> None:
    bids = bids_of(document, submitted=ctx.now)
    groups = trading.groups_of(ctx, bids)
    keys = {bid.key for bid in bids if bid.power_w}
    faults: list[Reason] = []
    for bid in bids:
        if bid.product not in (Product.MFRR, Product.CONGESTION):
            text = f"a {bid.product} bid is placed in its own market; the TSO takes A47 and A41"
            faults.append(rules.PRODUCT.because(text, subject=bid.mrid))
            continue
        faults += _faults(ctx, bid, groups[bid.provider, bid.group])
        faults += _update_faults(ctx, bid)
        faults += _link_faults(ctx, bid, keys)
    faults += _group_faults(ctx, bids)
    lines = {series.mrid: series.line for series in document.series}
    refuse_if_any(replace(fault, line=lines.get(fault.subject or "")) for fault in faults)
    book.change(ctx, bids, groups, "its provider cancelled it")


def take_from_service(ctx: Context, document: ReserveBid) -> None:
    """The bids are another market's no longer, so one that cannot be taken ends here."""
    bids = [
        bid
        for bid in bids_of(document, submitted=ctx.now, trusted=True)
        if bid.product is not Product.EXCHANGE or ctx.now < closing_time(ctx.market, bid)
    ]
    groups = trading.groups_of(ctx, bids)
    sound, faulty = [], []
    for bid in bids:
        found = _faults(ctx, bid, groups[bid.provider, bid.group]) if bid.power_w else ()
        if faults := tuple(f for f in found if f.rule != common.GATE_NOT_OPEN.key):
            faulty.append((bid, faults))
        else:
            sound.append(bid)
    book.turn_away(ctx, faulty, groups)
    book.change(ctx, sound, groups, "it was withdrawn or sold where it was placed")


def _faults(ctx: Context, bid: Bid, group: GroupProfile | None) -> Iterator[Reason]:
    yield from admission.faults(bid, group, ctx.market, ctx.now)
    if bid.interval.length > (longest := ctx.market.products[bid.product].longest_delivery):
        text = f"it lasts {minutes(bid.interval.length)}, and may last {minutes(longest)}"
        yield rules.LENGTH.because(text, subject=bid.mrid)
    stated = bid.activation_time, bid.minimum_duration, bid.maximum_duration, bid.resting_time
    for duration in filter(None, stated):
        if not timedelta() <= duration <= LONGEST_DURATION:
            text = f"it states {minutes(duration)}; the most is {minutes(LONGEST_DURATION)}"
            yield rules.DURATION.because(text, subject=bid.mrid)


def _update_faults(ctx: Context, bid: Bid) -> Iterator[Reason]:
    entry = ctx.state[BOOK].get(bid.key)
    if entry is None and (listing := ctx.state[LISTINGS].get(book.listed_as(bid))):
        entry = ctx.state[BOOK][listing.key]
    if entry is None:
        if not bid.power_w:
            text = f"there is no bid with this id for {bid.interval} to cancel"
            yield rules.UNKNOWN_BID.because(text, subject=bid.mrid)
        return
    old = entry.bid
    if old.reserved_for or old.product is Product.EXCHANGE:
        text = "the bid comes from the exchange or a contract; change it there"
        yield rules.UPDATE.because(text, subject=bid.mrid)
    elif (old.interval, old.group, old.product) != (bid.interval, bid.group, bid.product):
        yield rules.UPDATE.because(
            f"this id is the {old.product} bid of {old.group} for {old.interval}; "
            "cancel that bid as it is, or give the new one its own id",
            subject=bid.mrid,
        )


def _link_faults(ctx: Context, bid: Bid, beside: set[BidKey]) -> Iterator[Reason]:
    starts = (
        [bid.interval.start - n * bid.interval.length for n in (1, 2)] if bid.conditions else []
    )
    for condition in bid.conditions if bid.power_w else ():
        keys = [bid_key(bid.provider, condition.mrid, start) for start in starts]
        if not any(key in beside or key in ctx.state[BOOK] for key in keys):
            text = f"there is no bid {condition.mrid} one or two periods before {bid.interval}"
            yield rules.LINK.because(text, subject=bid.mrid)


def _group_faults(ctx: Context, bids: Sequence[Bid]) -> Iterator[Reason]:
    """A document that touches a group, by its name or by a member, must hold all its members."""
    sent = {bid.key: bid for bid in bids}
    touched: dict[str, Bid] = {}
    first_named: dict[object, Bid] = {}
    for bid in bids:
        old = ctx.state[BOOK].get(bid.key)
        for group in filter(None, (group_of(bid), group_of(old.bid) if old else None)):
            touched.setdefault(group, bid)
        if bid.exclusive_group and bid.power_w:
            first = first_named.setdefault(bid.exclusive_group, bid)
            if first.interval != bid.interval:
                text = f"bid {first.mrid} of its group is for {first.interval}; give it the same"
                yield rules.WHOLE_GROUP.because(text, subject=bid.mrid)
    missing = defaultdict(list)
    for prefix in sorted({f"{iso(b.interval.start)}|{b.provider}|" for b in touched.values()}):
        for key, entry in ctx.state[BOOK].items(prefix):
            if (name := group_of(entry.bid)) in touched and key not in sent:
                missing[name].append(entry.bid.mrid)
    for name, mrids in missing.items():
        text = f"its group also holds {', '.join(mrids)}; send or cancel all its bids together"
        yield rules.WHOLE_GROUP.because(text, subject=touched[name or ""].mrid)
