"""Takes a bid document: a provider's whole or not at all, another service's bid by bid."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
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
from sluss_tso_market.entries import Entries, Entry
from sluss_tso_market.records import LONGEST_DURATION
from sluss_tso_market.shelf import group_of
from sluss_tso_market.timing import closing_time, minutes

_PLACED_HERE = (Product.MFRR, Product.CONGESTION)


def take_from_provider(ctx: Context, document: ReserveBid) -> None:
    bids = {bid.key: bid for bid in bids_of(document, submitted=ctx.now)}
    entries, groups = Entries(ctx), trading.groups_of(ctx, bids.values())
    known = {key: entries.get(key) for key in bids}
    faults: list[Reason] = []
    for key, bid in bids.items():
        if bid.product not in _PLACED_HERE:
            text = f"a {bid.product} bid is placed in its own market; the TSO takes A47 and A41"
            faults.append(rules.PRODUCT.because(text, subject=bid.mrid))
            continue
        faults += _faults(ctx, bid, groups[bid.provider, bid.group])
        faults += _update_faults(bid, known[key] or entries.namesake(bid))
        if bid.conditions and bid.power_w:
            faults += _link_faults(bid, bids, entries)
    faults += _group_faults(bids, known, entries)
    if faults:
        lines = {series.mrid: series.line for series in document.series}
        refuse_if_any(replace(fault, line=lines.get(fault.subject or "")) for fault in faults)
    book.change(ctx, bids, known, groups, "its provider cancelled it")


def take_from_service(ctx: Context, document: ReserveBid) -> None:
    """The bids are another market's no longer, so one that cannot be taken ends here."""
    bids = {
        bid.key: bid
        for bid in bids_of(document, submitted=ctx.now, trusted=True)
        if bid.product is not Product.EXCHANGE or ctx.now < closing_time(ctx.market, bid)
    }
    entries, groups = Entries(ctx), trading.groups_of(ctx, bids.values())
    known = {key: entries.get(key) for key in bids}
    sound, faulty = {}, []
    for key, bid in bids.items():
        found = _faults(ctx, bid, groups[bid.provider, bid.group]) if bid.power_w else ()
        if faults := tuple(f for f in found if f.rule != common.GATE_NOT_OPEN.key):
            faulty.append((bid, faults))
        else:
            sound[key] = bid
    book.turn_away(ctx, faulty, known, groups)
    book.change(ctx, sound, known, groups, "it was withdrawn or sold where it was placed")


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


def _update_faults(bid: Bid, entry: Entry | None) -> Iterator[Reason]:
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


def _link_faults(bid: Bid, sent: Mapping[BidKey, Bid], entries: Entries) -> Iterator[Reason]:
    starts = [bid.interval.start - n * bid.interval.length for n in (1, 2)]
    for condition in bid.conditions:
        keys = [bid_key(bid.provider, condition.mrid, start) for start in starts]
        if not any(sent[key].power_w if key in sent else key in entries for key in keys):
            text = f"there is no bid {condition.mrid} one or two periods before {bid.interval}"
            yield rules.LINK.because(text, subject=bid.mrid)


def _group_faults(
    sent: Mapping[BidKey, Bid], known: book.Known, entries: Entries
) -> Iterator[Reason]:
    """A document that touches a group, by its name or by a member, must hold all its members."""
    touched: dict[str, Bid] = {}
    first_named: dict[object, Bid] = {}
    for key, bid in sent.items():
        if group := group_of(bid):
            touched.setdefault(group, bid)
        if (old := known[key]) and (group := group_of(old.bid)):
            touched.setdefault(group, bid)
        if bid.exclusive_group and bid.power_w:
            first = first_named.setdefault(bid.exclusive_group, bid)
            if first.interval != bid.interval:
                text = f"bid {first.mrid} of its group is for {first.interval}; give it the same"
                yield rules.WHOLE_GROUP.because(text, subject=bid.mrid)
    missing = defaultdict(list)
    for prefix in sorted({f"{iso(b.interval.start)}|{b.provider}|" for b in touched.values()}):
        for key, entry in entries.items(prefix):
            if (name := group_of(entry.bid)) in touched and key not in sent:
                missing[name].append(entry.bid.mrid)
    for name, mrids in missing.items():
        text = f"its group also holds {', '.join(mrids)}; send or cancel all its bids together"
        yield rules.WHOLE_GROUP.because(text, subject=touched[name or ""].mrid)
