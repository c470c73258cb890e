"""Takes a provider's new, changed and cancelled bids, or refuses the whole document."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from sluss_core import admission
from sluss_core.bids import Bid
from sluss_core.groups import GroupProfile
from sluss_core.intervals import MINUTE
from sluss_core.messages.common import Milestone
from sluss_core.reasons import Reason, refuse_if_any
from sluss_dso_market import book, contracts, rules
from sluss_dso_market.book import BOOK, ENDED, SPENT, Ending, Entry
from sluss_esmp import ReserveBid, bids_of
from sluss_runtime.context import Context
from sluss_runtime.trading import GROUPS, groups_of


def take(ctx: Context, document: ReserveBid) -> None:
    bids = _without_blanks(ctx, bids_of(document, submitted=ctx.now))
    groups = groups_of(ctx, bids)
    standing = [ctx.state[BOOK].get(bid.key) for bid in bids]
    lines = {series.mrid: series.line for series in document.series}
    faults = [
        fault if fault.subject else replace(fault, subject=bid.mrid)
        for bid, entry in zip(bids, standing, strict=True)
        for fault in _faults(ctx, bid, entry, groups[bid.provider, bid.group])
    ]
    faults += _straddling_groups(ctx, bids)
    refuse_if_any(replace(f, line=lines.get(f.subject or "")) for f in dict.fromkeys(faults))

    offered, withdrawn = [], []
    for bid, entry in zip(bids, standing, strict=True):
        if bid.power_w:
            offered.append(Entry(bid=bid, left_w=bid.power_w, sold_w=entry.sold_w if entry else {}))
        elif entry:
            reason = rules.WITHDRAWN.because("its provider cancelled it")
            withdrawn.append(Ending(entry, Milestone.CANCELLED, (reason,), ctx.message.id))
    book.end(ctx, withdrawn)
    book.offer(ctx, offered, ctx.message.id)


def _without_blanks(ctx: Context, bids: Sequence[Bid]) -> list[Bid]:
    """In a series of several periods, a zero where no bid stands only skips that period."""
    meant = [bool(bid.power_w) or bid.key in ctx.state[BOOK] for bid in bids]
    series = {bid.mrid for bid, is_meant in zip(bids, meant, strict=True) if is_meant}
    return [b for b, is_meant in zip(bids, meant, strict=True) if is_meant or b.mrid not in series]


def _faults(
    ctx: Context, bid: Bid, entry: Entry | None, group: GroupProfile | None
) -> Iterator[Reason]:
    if not bid.product.is_flexibility:
        yield rules.WRONG_MARKET.because(f"send {bid.product} bids to the TSO")
        return
    if entry and not bid.power_w:
        # A bid that has moved on can be cancelled at once, whichever market the document names.
        if ctx.now >= ctx.market.calendar.gate_closure(entry.bid.product, bid.interval.start):
            yield from admission.gate_faults(entry.bid, ctx.market, ctx.now)
    else:
        yield from admission.faults(bid, group, ctx.market, ctx.now)
    yield from _update_faults(ctx, bid, entry)
    if bid.power_w:
        yield from _shape_faults(ctx, bid)


def _update_faults(ctx: Context, bid: Bid, entry: Entry | None) -> Iterator[Reason]:
    if entry is None:
        if ended := ctx.state[ENDED].get(bid.key):
            yield rules.UPDATE.because(f"it is {ended.fate} already; a new bid needs a new id")
        elif not bid.power_w:
            start = ctx.market.calendar.show(bid.interval.start)
            yield rules.UPDATE.because(f"no bid with this id starts at {start}, to be cancelled")
        elif contracts.is_contract_id(ctx, bid.mrid):
            yield rules.CONTRACT_BID.because("ids of this form are kept for contracts' bids")
    elif entry.contract and (bid.power_w or entry.connected):
        yield rules.CONTRACT_BID.because(f"it stands under contract {entry.contract}")
    elif bid.power_w:
        fixed = ["group", "direction", "product", "interval"]
        for name in [*fixed, "exclusive_group"] if entry.sold_w else fixed:
            if (was := getattr(entry.bid, name)) != getattr(bid, name):
                cause = f"its {name.replace('_', ' ')} is {was}; cancel it, and send a new bid"
                yield rules.UPDATE.because(cause)


def _shape_faults(ctx: Context, bid: Bid) -> Iterator[Reason]:
    calendar, length = ctx.market.calendar, bid.interval.length
    if bid.interval.end > (midnight := calendar.day(book.day_of(ctx, bid)).end):
        yield rules.ONE_DAY.because(f"it runs past {calendar.show(midnight)}; split it there")
    if bid.multipart_group or bid.inclusive_group or bid.conditions:
        yield rules.NO_LINKS.because("remove its multipart or inclusive group, and its links")
    if not (bid.minimum_duration or length) <= length <= (bid.maximum_duration or length):
        yield rules.DURATION.because(
            f"it lasts {length / MINUTE:g} minutes, which its own limits on duration rule out"
        )
    spent = (key := book.exclusive_key(ctx, bid)) and ctx.state[SPENT].get(key)
    if spent and spent != bid.key:
        cause = f"a bid of its group {bid.exclusive_group} is taken already; name a new group"
        yield rules.EXCLUSIVE_SPENT.because(cause)


def _straddling_groups(ctx: Context, bids: Sequence[Bid]) -> Iterator[Reason]:
    days: dict[str, date] = {}
    for bid in bids:
        name, day = bid.exclusive_group, book.day_of(ctx, bid)
        if name and days.setdefault(name, day) != day:
            cause = f"its exclusive group {name} has bids for both {days[name]} and {day}"
            yield rules.ONE_DAY.because(cause, subject=bid.mrid)


def follow_group(ctx: Context, group: GroupProfile) -> list[date]:
    """Cancel a changed group's bids, and return the days on which it still has some."""
    before = ctx.state[GROUPS].get(group.key)
    ctx.state[GROUPS][group.key] = group
    if before is None:
        return []
    own = book.of_group(ctx, group.key)
    revised = group.revision > before.revision
    changed = rules.GROUP_CHANGED.because(f"group {group.id} has changed; send the bid again")
    endings, kept = [], []
    for entry in own:
        reasons = tuple(admission.group_faults(entry.bid, group, ctx.market))
        # A contract's duty outlives a change, so its bids are qualified anew instead.
        if reasons or (revised and not entry.contract):
            endings.append(Ending(entry, Milestone.CANCELLED, reasons or (changed,)))
        else:
            kept.append(entry)
    book.end(ctx, endings)
    if revised:
        book.qualify(ctx, kept)
    return [book.day_of(ctx, entry.bid) for entry in kept]
