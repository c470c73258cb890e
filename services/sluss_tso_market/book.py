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
from sluss_tso_market.entries import STANDINGS, Entries, Entry, Standing
from sluss_tso_market.records import PeriodState, Purchase, Stage, period_state, purchases_by_bid
from sluss_tso_market.shelf import peak_w, standing_faults
from sluss_tso_market.timing import closing_time

Groups: TypeAlias = Mapping[tuple[str, str], GroupProfile | None]
Known: TypeAlias = Mapping[BidKey, Entry | None]
"""What the book held under each key of a document."""
Explained: TypeAlias = tuple[Bid, tuple[Reason, ...]]


def change(
    ctx: Context, bids: Mapping[BidKey, Bid], known: Known, groups: Groups, why_cancelled: str
) -> None:
    """Enter, update and cancel bids that have passed every rule."""
    entries, question = Entries(ctx), ctx.new_id()
    entered: dict[BidKey, Entry] = {}
    cancelled = []
    for key, bid in bids.items():
        old = known[key]
        if bid.power_w and (group := groups[bid.provider, bid.group]):
            standing = Standing(group.area, group.revision, bid.product, bid.power_w, question)
            entered[key] = Entry(replace(bid, origin=old.bid.origin) if old else bid, standing)
            entries.put(key, entered[key])
        elif old:
            cancelled.append(old)
    trading.record(ctx, (_offered(ctx, key, entry.bid) for key, entry in entered.items()))
    withdraw(ctx, cancelled, why_cancelled)
    offered = [entry.bid for entry in entered.values()]
    bought = purchases_by_bid(ctx, offered)
    unsold = defaultdict(list)
    for key, entry in entered.items():
        unsold[entry.area].append(_unsold(entry.bid, bought[key]) if key in bought else entry.bid)
    for area, own in unsold.items():
        ctx.send(Inbox.QUALIFICATION, QualifyBids(id=question, bids=tuple(own)), area=area)
    _set_timers(ctx, offered)


def turn_away(ctx: Context, faulty: Sequence[Explained], known: Known, groups: Groups) -> None:
    """End bids that another service has handed over, but that break a rule here."""
    ending = []
    for bid, reasons in faulty:
        group = groups[bid.provider, bid.group]
        standing = Standing(group.area if group else "", 0, bid.product, bid.power_w)
        ending.append((known[bid.key] or Entry(bid, standing), reasons))
    trading.record(ctx, (_offered(ctx, bid.key, bid) for bid, _ in faulty))
    announce_unavailable(ctx, faulty)
    end(ctx, ending)


def take_verdicts(ctx: Context, answer: BidsQualified) -> None:
    entries, standings = Entries(ctx), ctx.state[STANDINGS]
    changed: dict[BidKey, Standing] = {}
    for verdict in answer.verdicts:
        standing = standings.get(verdict.key)
        if standing is None or standing.question != answer.request:
            continue  # It has left the book, or a newer version of it awaits its own verdict.
        if standing.question or standing.objections != verdict.reasons:
            changed[verdict.key] = standing
        standing.question, standing.objections = None, verdict.reasons
        standing.children = verdict.children
        standings[verdict.key] = standing
    refused = [(entries[key].bid, s.objections) for key, s in changed.items() if s.objections]
    notices = announce_unavailable(ctx, refused)
    steps = (
        Step(
            key=key,
            milestone=Milestone.UNQUALIFIED if standing.objections else Milestone.QUALIFIED,
            power_w=standing.power_w,
            reasons=standing.objections,
            document=notices.get(key),
        )
        for key, standing in changed.items()
    )
    trading.record(ctx, steps)
    is_listed = merit_order.listed_now(ctx)
    merit_order.relist(ctx, (entries[k].bid for k, s in changed.items() if is_listed(k, s.product)))


def pass_over(ctx: Context, explained: Iterable[Explained]) -> None:
    """Tell providers what keeps these bids from an activation, unless they have been told."""
    news = []
    for bid, reasons in explained:
        if (entry := Entries(ctx).get(bid.key)) and entry.standing.passed_over != reasons:
            ctx.state[STANDINGS][bid.key] = replace(entry.standing, passed_over=reasons)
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
    standings = ctx.state[STANDINGS]
    for bid, reasons in explained:
        if standing := standings.get(bid.key):
            standings[bid.key] = replace(standing, barred=reasons)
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


def withdraw(ctx: Context, entries: Sequence[Entry], why: str) -> None:
    if entries:
        end(ctx, [(e, (rules.WITHDRAWN.because(why, subject=e.bid.mrid),)) for e in entries])


def withdraw_group(ctx: Context, group: GroupProfile) -> None:
    entries = Entries(ctx).of_group(group.provider, group.id)
    withdraw(ctx, entries, f"group {group.id} has changed, to revision {group.revision}; bid again")


def expire(ctx: Context, start: datetime) -> None:
    period = period_state(ctx, start)
    due = (
        entry
        for _, entry in Entries(ctx).items(iso(start))
        if closing_time(ctx.market, entry.bid) <= ctx.now and not entry.standing.leaving
    )
    end(ctx, [(entry, _why_not_called(ctx, entry, period)) for entry in due])


def end(ctx: Context, ending: Sequence[tuple[Entry, tuple[Reason, ...]]]) -> None:
    """Give each bid its fate, for these reasons, unless the exchange owes an answer."""
    entries, bought = Entries(ctx), purchases_by_bid(ctx, (entry.bid for entry, _ in ending))
    fates, ended = [], []
    released = defaultdict(list)
    for entry, reasons in ending:
        key = entry.bid.key
        if any(purchase.stage is Stage.ON_EXCHANGE for purchase in bought[key]):
            ctx.state[STANDINGS][key] = replace(entry.standing, leaving=reasons)
            continue
        entries.discard(entry.bid)
        fates.append(_fate(ctx, entry.bid, bought[key], reasons))
        ended.append(entry.bid)
        if entry.area:
            released[entry.area].append(key)
    trading.record(ctx, fates)
    for area, keys in released.items():
        ctx.send(Inbox.QUALIFICATION, ReleaseBids(keys=tuple(keys)), area=area)
    merit_order.relist(ctx, ended)


def _unsold(bid: Bid, purchases: Sequence[Purchase]) -> Bid:
    """A bid's volume includes what has been bought of it, which qualification holds apart."""
    left_w = max(bid.power_w - peak_w(purchases, bid.interval), 0)
    return replace(bid, power_w=left_w, minimum_w=min(bid.minimum_w, left_w))


def _fate(ctx: Context, bid: Bid, purchases: Sequence[Purchase], why: tuple[Reason, ...]) -> Step:
    if sold_w := peak_w([p for p in purchases if p.stage is not Stage.HELD], bid.interval):
        return Step(key=bid.key, milestone=Milestone.SOLD, power_w=sold_w)
    lapsed = ctx.now >= closing_time(ctx.market, bid)
    fate = Milestone.EXPIRED if lapsed else Milestone.CANCELLED
    return Step(key=bid.key, milestone=fate, power_w=bid.power_w, reasons=why)


def _why_not_called(ctx: Context, entry: Entry, period: PeriodState) -> tuple[Reason, ...]:
    if reasons := standing_faults(entry) or entry.standing.passed_over:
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


def _offered(ctx: Context, key: BidKey, bid: Bid) -> Step:
    offered = Milestone.OFFERED
    return Step(key=key, milestone=offered, power_w=bid.power_w, bid=bid, document=ctx.message.id)


def _set_timers(ctx: Context, bids: Sequence[Bid]) -> None:
    market, gates = ctx.market, ctx.market.gates
    for at, start in sorted({(closing_time(market, bid), bid.interval.start) for bid in bids}):
        ctx.wake(at, ExpireTsoBids(start=start))
    mfrr = [bid for bid in bids if bid.product is Product.MFRR]
    for start in sorted({bid.interval.start for bid in mfrr}):
        ctx.wake(start - gates.merit_order, PublishMeritOrder(start=start))
    for start in sorted({bid.interval.start for bid in mfrr if links.is_linked(bid)}):
        ctx.wake(start - gates.scheduled_activation, ActivateScheduled(start=start))
