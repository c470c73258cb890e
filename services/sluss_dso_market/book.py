"""The open bids: how they enter the book, are qualified, and leave it with one fate."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

import sluss_esmp
from sluss_core.bids import Bid, BidKey, BidStatus, Product
from sluss_core.groups import GroupKey, group_key
from sluss_core.intervals import Interval, iso
from sluss_core.messages import Inbox
from sluss_core.messages.common import Milestone, Step
from sluss_core.messages.qualification import BidsQualified, QualifyBids, ReleaseBids
from sluss_core.power import Watts, energy_mwh
from sluss_core.reasons import Reason
from sluss_dso_market import rules
from sluss_dso_market.agenda import ReviewDay
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_runtime.trading import record

_LOT = 1000


@dataclass(slots=True, kw_only=True)
class Entry:
    bid: Bid
    left_w: Watts
    """What is still on offer."""
    sold_w: dict[str, Watts] = field(default_factory=dict)
    """By buyer."""
    asked: str | None = None
    """The request that qualification has yet to answer."""
    objections: tuple[Reason, ...] = ()
    """Why qualification does not let it be bought."""
    passed_over: dict[str, Reason] = field(default_factory=dict)
    """By buyer: why it was last left out."""
    contract: str | None = None
    connected: date | None = None
    """The date of the flexible connection that it stands for."""
    fate: Milestone | None = None

    @property
    def least_w(self) -> Watts:
        """Once the group runs, any further amount can be added."""
        return self.bid.minimum_w if self.left_w == self.bid.power_w else 0

    @property
    def hindrances(self) -> tuple[Reason, ...]:
        """Why nobody can buy it now."""
        if self.bid.status is BidStatus.UNAVAILABLE:
            return (rules.UNAVAILABLE.because("its provider has marked it unavailable"),)
        if self.asked:
            return (rules.UNCHECKED.because("qualification has not answered for it in time"),)
        return self.objections


@dataclass(frozen=True, slots=True)
class Ending:
    entry: Entry
    fate: Milestone
    reasons: tuple[Reason, ...] = ()
    document: str | None = None


BOOK = Table("book", Entry)
_BY_GROUP = Table("book-by-group", str)
ENDED = Table("ended", Entry)
SPENT = Table("spent-exclusive-groups", str)
"""By `exclusive_key`: the key of the bid that was bought or forwarded."""
KEPT_READY = Table("kept-ready", Decimal)
"""By day and contract: the MWh for which its ended bids stood qualified."""


def starting_in(ctx: Context, interval: Interval, table: Table[Entry] = BOOK) -> list[Entry]:
    return [entry for _, entry in ctx.state[table].between(iso(interval.start), iso(interval.end))]


def of_group(ctx: Context, group: GroupKey) -> list[Entry]:
    return [ctx.state[BOOK][key] for key in ctx.state[_BY_GROUP].values(f"{group}|")]


def _group_index(bid: Bid) -> str:
    return f"{group_key(bid.provider, bid.group)}|{bid.key}"


def day_of(ctx: Context, bid: Bid) -> date:
    return ctx.market.calendar.day_of(bid.interval.start)


def exclusive_key(ctx: Context, bid: Bid) -> str | None:
    if bid.exclusive_group is None:
        return None
    return f"{day_of(ctx, bid)}|{bid.provider}|{bid.exclusive_group}"


def save(ctx: Context, entry: Entry) -> None:
    ctx.state[BOOK][entry.bid.key] = entry


def offer(ctx: Context, entries: Sequence[Entry], document: str | None = None) -> None:
    """Put new or changed bids into the book. They can be bought once they are qualified."""
    for entry in entries:
        ctx.state[_BY_GROUP][_group_index(entry.bid)] = entry.bid.key
    qualify(ctx, entries)
    await_gates(ctx, (entry.bid for entry in entries))
    record(
        ctx,
        (
            Step(
                key=entry.bid.key,
                milestone=Milestone.OFFERED,
                power_w=entry.left_w,
                bid=entry.bid,
                document=document,
            )
            for entry in entries
        ),
    )


def await_gates(ctx: Context, bids: Iterable[Bid]) -> None:
    calendar = ctx.market.calendar
    for start in sorted({bid.interval.start for bid in bids if bid.product is Product.INTRADAY}):
        gate = calendar.gate_closure(Product.INTRADAY, start)
        ctx.wake(gate, ReviewDay(day=calendar.day_of(start)))


def qualify(ctx: Context, entries: Sequence[Entry]) -> None:
    if not entries:
        return
    request = ctx.new_id()
    for entry in entries:
        entry.asked, entry.objections = request, ()
        save(ctx, entry)
    unsold = tuple(replace(e.bid, power_w=e.left_w, minimum_w=e.least_w) for e in entries)
    ctx.send(Inbox.QUALIFICATION, QualifyBids(id=request, bids=unsold))


def take_verdicts(ctx: Context, answer: BidsQualified) -> list[Entry]:
    """The entries that the answer changes. A verdict on an earlier form of a bid is dropped."""
    changed = []
    for verdict in answer.verdicts:
        entry = ctx.state[BOOK].get(verdict.key)
        if entry and entry.asked == answer.request:
            entry.asked, entry.objections = None, verdict.reasons
            save(ctx, entry)
            changed.append(entry)
    notices = _give_notice(ctx, [entry for entry in changed if entry.objections])
    record(
        ctx,
        (
            Step(
                key=entry.bid.key,
                milestone=Milestone.UNQUALIFIED if entry.objections else Milestone.QUALIFIED,
                power_w=entry.left_w,
                reasons=entry.objections,
                document=notices.get(entry.bid.key),
            )
            for entry in changed
        ),
    )
    return changed


def by_provider(entries: Iterable[Entry]) -> Iterator[tuple[str, list[Entry]]]:
    """In lots that fit a document."""
    own: defaultdict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        own[entry.bid.provider].append(entry)
    for provider, listed in sorted(own.items()):
        for first in range(0, len(listed), _LOT):
            yield provider, listed[first : first + _LOT]


def _give_notice(ctx: Context, entries: Iterable[Entry]) -> dict[BidKey, str]:
    messages: dict[BidKey, str] = {}
    for provider, own in by_provider(entries):
        notice = sluss_esmp.unavailability_document(
            [(entry.bid, entry.objections) for entry in own],
            mrid=ctx.new_id(),
            created=ctx.now,
            sender=ctx.participant(ctx.market.operator),
            receiver=ctx.participant(provider),
        )
        messages |= dict.fromkeys((entry.bid.key for entry in own), ctx.tell(notice, provider))
    return messages


def end(ctx: Context, endings: Sequence[Ending]) -> None:
    """The only way out of the book."""
    if not endings:
        return
    steps = []
    for ending in endings:
        entry, key = ending.entry, ending.entry.bid.key
        entry.fate = ending.fate
        ctx.state[BOOK].discard(key)
        ctx.state[_BY_GROUP].discard(_group_index(entry.bid))
        ctx.state[ENDED][key] = entry
        _count_readiness(ctx, entry)
        steps.append(
            Step(
                key=key,
                milestone=ending.fate,
                power_w=entry.left_w or sum(entry.sold_w.values()),
                reasons=tuple(replace(r, subject=entry.bid.mrid) for r in ending.reasons),
                document=ending.document,
            )
        )
    ctx.send(Inbox.QUALIFICATION, ReleaseBids(keys=tuple(step.key for step in steps)))
    record(ctx, steps)


def _count_readiness(ctx: Context, entry: Entry) -> None:
    stood = entry.fate is not Milestone.CANCELLED and not entry.hindrances
    count_ready(ctx, entry, sum(entry.sold_w.values()) + (entry.left_w if stood else 0))


def count_ready(ctx: Context, entry: Entry, power_w: Watts) -> None:
    if entry.contract:
        key = f"{day_of(ctx, entry.bid)}|{entry.contract}"
        ready = ctx.state[KEPT_READY].get(key) or Decimal(0)
        ctx.state[KEPT_READY][key] = ready + energy_mwh(power_w, entry.bid.interval)
