"""A bid's life in the book: offered, qualified, changed, and ended with one fate."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import TypeAlias

from sluss_core.bids import Bid, BidKey, Product
from sluss_core.groups import GroupProfile
from sluss_core.intervals import iso
from sluss_core.messages import Inbox
from sluss_core.messages.common import Milestone, Step
from sluss_core.messages.qualification import BidsQualified, QualifyBids, ReleaseBids
from sluss_core.power import show_power
from sluss_core.reasons import Reason
from sluss_esmp import unavailability_document
from sluss_runtime import trading
from sluss_runtime.context import Context
from sluss_tso_market import links, merit_order, rules
from sluss_tso_market.alarms import ActivateScheduled, ExpireTsoBids, PublishMeritOrder
from sluss_tso_market.records import (
    BOOK,
    LISTINGS,
    PURCHASES,
    Entry,
    Listing,
    PeriodState,
    Purchase,
    Stage,
    period_state,
)
from sluss_tso_market.shelf import peak_w, standing_faults
from sluss_tso_market.timing import closing_time

Groups: TypeAlias = Mapping[tuple[str, str], GroupProfile | None]
Explained: TypeAlias = tuple[Bid, tuple[Reason, ...]]


def listed_as(bid: Bid) -> str:
    """An mFRR bid's id is its provider's only one of that name; others repeat over periods."""
    own = bid.product is Product.MFRR and bid.origin is None
    return f"{bid.provider}|{bid.mrid if own else bid.key}"


def change(ctx: Context, bids: Sequence[Bid], groups: Groups, why_cancelled: str) -> None:
    """Enter, update and cancel bids that have passed every rule."""
    question = ctx.new_id()
    entered: list[Entry] = []
    cancelled = []
    for bid in bids:
        old = ctx.state[BOOK].get(bid.key)
        if bid.power_w and (group := groups[bid.provider, bid.group]):
            kept = replace(bid, origin=old.bid.origin) if old else bid
            entry = Entry(
                bid=kept, area=group.area, group_revision=group.revision, question=question
            )
            ctx.state[BOOK][bid.key] = entry
            ctx.state[LISTINGS][listed_as(kept)] = Listing(bid.key, bid.group)
            entered.append(entry)
        elif old:
            cancelled.append(old)
    trading.record(ctx, (_offered(ctx, entry.bid) for entry in entered))
    withdraw(ctx, cancelled, why_cancelled)
    bought = _bought(ctx, (entry.bid for entry in entered))
    for area, entries in _by_area(entered).items():
        unsold = tuple(_unsold(entry.bid, bought[entry.bid.key]) for entry in entries)
        ctx.send(Inbox.QUALIFICATION, QualifyBids(id=question, bids=unsold), area=area)
    _set_timers(ctx, [entry.bid for entry in entered])


def turn_away(ctx: Context, faulty: Sequence[Explained], groups: Groups) -> None:
    """End bids that another service has handed over, but that break a rule here."""
    entries = []
    for bid, reasons in faulty:
        group = groups[bid.provider, bid.group]
        entry = ctx.state[BOOK].get(bid.key)
        entry = entry or Entry(bid=bid, area=group.area if group else "", group_revision=0)
        entries.append(replace(entry, leaving=reasons))
    trading.record(ctx, (_offered(ctx, bid) for bid, _ in faulty))
    announce_unavailable(ctx, faulty)
    end(ctx, entries)


def take_verdicts(ctx: Context, answer: BidsQualified) -> None:
    changed = []
    for verdict in answer.verdicts:
        entry = ctx.state[BOOK].get(verdict.key)
        if entry is None or entry.question != answer.request:
            continue  # It has left the book, or a newer version of it awaits its own verdict.
        if entry.question or entry.objections != verdict.reasons:
            changed.append(entry)
        entry.question, entry.objections, entry.children = None, verdict.reasons, verdict.children
        ctx.state[BOOK][verdict.key] = entry
    notices = announce_unavailable(ctx, [(e.bid, e.objections) for e in changed if e.objections])
    steps = (
        Step(
            key=entry.bid.key,
            milestone=Milestone.UNQUALIFIED if entry.objections else Milestone.QUALIFIED,
            power_w=entry.bid.power_w,
            reasons=entry.objections,
            document=notices.get(entry.bid.key),
        )
        for entry in changed
    )
    trading.record(ctx, steps)
    merit_order.relist(ctx, (entry.bid for entry in changed))


def pass_over(ctx: Context, explained: Iterable[Explained]) -> None:
    """Tell providers what keeps these bids from an activation, unless they have been told."""
    news = []
    for bid, reasons in explained:
        if (entry := ctx.state[BOOK].get(bid.key)) and entry.passed_over != reasons:
            ctx.state[BOOK][bid.key] = replace(entry, passed_over=reasons)
            news.append((entry.bid, reasons))
    notices = announce_unavailable(ctx, news)
    passed = Milestone.PASSED_OVER
    steps = (
        Step(key=b.key, milestone=passed, power_w=b.power_w, reasons=why, document=notices[b.key])
        for b, why in news
    )
    trading.record(ctx, steps)


def bar(ctx: Context, explained: Sequence[Explained]) -> None:
    """Take bids off offer until they are updated."""
    for bid, reasons in explained:
        if entry := ctx.state[BOOK].get(bid.key):
            ctx.state[BOOK][bid.key] = replace(entry, barred=reasons)
    pass_over(ctx, explained)
    merit_order.relist(ctx, (bid for bid, _ in explained))


def announce_unavailable(ctx: Context, explained: Iterable[Explained]) -> dict[BidKey, str]:
    """Send each provider a B45. Returns the id of the message that names each bid."""
    notices: defaultdict[tuple[str, Product], list[Explained]] = defaultdict(list)
    for bid, reasons in explained:
        notices[bid.provider, bid.product].append((bid, reasons))
    messages: dict[BidKey, str] = {}
    for (provider, _), own in notices.items():
        document = unavailability_document(
            own,
            mrid=ctx.new_id(),
            created=ctx.now,
            sender=ctx.participant(ctx.market.control_area.tso),
            receiver=ctx.participant(provider),
        )
        messages |= dict.fromkeys((bid.key for bid, _ in own), ctx.tell(document, provider))
    return messages


def withdraw(ctx: Context, entries: Iterable[Entry], why: str) -> None:
    leaving = (
        replace(e, leaving=(rules.WITHDRAWN.because(why, subject=e.bid.mrid),)) for e in entries
    )
    end(ctx, list(leaving))


def withdraw_group(ctx: Context, group: GroupProfile) -> None:
    listings = ctx.state[LISTINGS].values(f"{group.provider}|")
    entries = [ctx.state[BOOK][listing.key] for listing in listings if listing.group == group.id]
    withdraw(ctx, entries, f"group {group.id} has changed, to revision {group.revision}; bid again")


def expire(ctx: Context, start: datetime) -> None:
    entries = ctx.state[BOOK].values(iso(start))
    period = period_state(ctx, start)
    due = [e for e in entries if closing_time(ctx.market, e.bid) <= ctx.now and not e.leaving]
    end(ctx, [replace(entry, leaving=_why_not_called(ctx, entry, period)) for entry in due])


def end(ctx: Context, entries: Sequence[Entry]) -> None:
    """Give each bid its fate, for the reasons in `leaving`, unless the exchange owes an answer."""
    bought = _bought(ctx, (entry.bid for entry in entries))
    ended = []
    for entry in entries:
        key = entry.bid.key
        if any(purchase.stage is Stage.ON_EXCHANGE for purchase in bought[key]):
            ctx.state[BOOK][key] = entry
            continue
        if key in ctx.state[BOOK]:
            ctx.state[BOOK].discard(key)
            ctx.state[LISTINGS].discard(listed_as(entry.bid))
        ended.append(entry)
    trading.record(ctx, (_fate(ctx, entry, bought[entry.bid.key]) for entry in ended))
    for area, own in _by_area(entry for entry in ended if entry.area).items():
        ctx.send(Inbox.QUALIFICATION, ReleaseBids(keys=tuple(e.bid.key for e in own)), area=area)
    merit_order.relist(ctx, (entry.bid for entry in ended))


def _bought(ctx: Context, bids: Iterable[Bid]) -> defaultdict[BidKey, list[Purchase]]:
    bought = defaultdict(list)
    for start in sorted({bid.interval.start for bid in bids}):
        for purchase in ctx.state[PURCHASES].values(iso(start)):
            bought[purchase.trade.bid.key].append(purchase)
    return bought


def _unsold(bid: Bid, purchases: Sequence[Purchase]) -> Bid:
    """A bid's volume includes what has been bought of it, which qualification holds apart."""
    if not purchases:
        return bid
    left_w = max(bid.power_w - peak_w(purchases, bid.interval), 0)
    return replace(bid, power_w=left_w, minimum_w=min(bid.minimum_w, left_w))


def _fate(ctx: Context, entry: Entry, purchases: Sequence[Purchase]) -> Step:
    bid = entry.bid
    if sold_w := sum(p.trade.power_w for p in purchases if p.stage is not Stage.HELD):
        offered_w = max(purchase.trade.bid.power_w for purchase in purchases)
        return Step(key=bid.key, milestone=Milestone.SOLD, power_w=min(sold_w, offered_w))
    lapsed = ctx.now >= closing_time(ctx.market, bid)
    fate = Milestone.EXPIRED if lapsed else Milestone.CANCELLED
    return Step(key=bid.key, milestone=fate, power_w=bid.power_w, reasons=entry.leaving)


def _why_not_called(ctx: Context, entry: Entry, period: PeriodState) -> tuple[Reason, ...]:
    if reasons := standing_faults(entry) or entry.passed_over:
        return reasons
    bid = entry.bid
    zone = ctx.market.control_area.zone_name(bid.zone)
    margin = period.margins.get(bid.zone)
    asked = f"it asked {bid.price} {bid.currency}/MWh"
    if bid.product is not Product.MFRR:
        text = "no operator bought it for congestion"
    elif margin is None or margin.direction is not bid.direction:
        text = f"no {bid.direction}-regulation that it could give was scheduled in {zone}"
        text += f" (it runs at {show_power(bid.minimum_w)} or more)" if period.needs_w else ""
    elif bid.cost > margin.price * bid.direction.sign:
        text = f"{asked}, and the {bid.direction} price in {zone} was {margin.price}"
    else:
        text = (
            f"{asked}, within the price of {margin.price} in {zone}, but the need was met more "
            f"cheaply or by earlier bids, given its minimum of {show_power(bid.minimum_w)} and "
            "its other terms"
        )
    return (rules.NOT_CALLED.because(text, subject=bid.mrid),)


def _offered(ctx: Context, bid: Bid) -> Step:
    offered = Milestone.OFFERED
    return Step(
        key=bid.key, milestone=offered, power_w=bid.power_w, bid=bid, document=ctx.message.id
    )


def _set_timers(ctx: Context, bids: Sequence[Bid]) -> None:
    market, gates = ctx.market, ctx.market.gates
    for at, start in sorted({(closing_time(market, bid), bid.interval.start) for bid in bids}):
        ctx.wake(at, ExpireTsoBids(start=start))
    for start in sorted({bid.interval.start for bid in bids if bid.product is Product.MFRR}):
        ctx.wake(start - gates.merit_order, PublishMeritOrder(start=start))
    linked = (bid for bid in bids if bid.product is Product.MFRR and links.is_linked(bid))
    for start in sorted({bid.interval.start for bid in linked}):
        ctx.wake(start - gates.scheduled_activation, ActivateScheduled(start=start))


def _by_area(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    by_area = defaultdict(list)
    for entry in entries:
        by_area[entry.area].append(entry)
    return by_area
