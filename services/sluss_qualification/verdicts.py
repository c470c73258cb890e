"""Answers the markets about their bids, after asking the operators who judge bids themselves."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta

from sluss_core.bids import BidKey
from sluss_core.messages import Inbox, Message
from sluss_core.messages.qualification import (
    AnswerReferral,
    BidsQualified,
    BidsReferred,
    QualifyBids,
    ReferredBid,
    Verdict,
)
from sluss_core.power import KW, Watts, in_unit
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid.formats import Method
from sluss_qualification import rules
from sluss_qualification.book import Book
from sluss_qualification.entries import Entry, EntryKey, entry_key, key_of
from sluss_runtime.context import Context
from sluss_runtime.state import Table


@dataclass(slots=True)
class _Request:
    """A `QualifyBids` whose answer waits for operators."""

    id: str
    market: Inbox
    keys: list[EntryKey]
    referrals: dict[str, BidsReferred]
    """By operator."""


class ReferralDue(Message):
    request: str
    operator: str


_REQUESTS = Table("referred-requests", _Request)


def conclude(ctx: Context, book: Book, *, besides: Iterable[EntryKey] = ()) -> None:
    """Settle and save the book, and tell the markets of each verdict that has changed."""
    book.settle()
    answered_elsewhere = set(besides)
    revised: dict[Inbox, list[Verdict]] = defaultdict(list)
    for entry in book.save():
        if entry.key not in answered_elsewhere:
            revised[entry.market].append(book.verdict(entry))
    for market, verdicts in revised.items():
        ctx.send(market, BidsQualified(request=None, verdicts=tuple(verdicts)))


def qualify(ctx: Context, book: Book, asked: QualifyBids) -> None:
    market = Inbox(ctx.sender)
    entered: dict[BidKey, Entry | None] = {}
    for bid in asked.bids:
        # An update names its origin too, whose key a new bid may have by now.
        if bid.origin and not book.get(key_of(bid)):
            book.release(entry_key(bid.origin, Inbox.DSO_MARKET))
        if bid.power_w:
            entry = book.enter(bid, ctx.message.id)
            entered[entry.bid] = entry
        else:
            book.release(key_of(bid))
            entered[bid.key] = None
    entries = [entry for entry in entered.values() if entry]
    referrals = _refer(ctx, book, entries)
    conclude(ctx, book)
    if not referrals:
        verdicts = [book.verdict(e) if e else Verdict(key=key) for key, e in entered.items()]
        ctx.send(market, BidsQualified(request=asked.id, verdicts=tuple(verdicts)))
        return
    keys = [entry.key for entry in entries]
    ctx.state[_REQUESTS][ctx.message.id] = _Request(asked.id, market, keys, referrals)
    # The others need not wait, but their market has yet to hear of those that do not fit.
    if ready := [book.verdict(entry) for entry in entries if not entry.awaiting]:
        ctx.send(market, BidsQualified(request=None, verdicts=tuple(ready)))


def _refer(ctx: Context, book: Book, entries: Sequence[Entry]) -> dict[str, BidsReferred]:
    referrals = {}
    for number, model in enumerate(book.room.area.grid.models):
        settings, operator = model.settings, model.topology.operator
        if settings.method is not Method.OPERATOR or operator is None:
            continue
        nodes = [(entry, _nodes_w(book, entry, number)) for entry in entries if entry.lot.places]
        if not (concerned := [(entry, nodes_w) for entry, nodes_w in nodes if nodes_w]):
            continue
        calendar = ctx.market.calendar
        gate = min(calendar.gate_closure(e.product, e.interval.start) for e, _ in concerned)
        # A closing gate waits only so long, and the verdict has to reach it.
        latest = max(gate, ctx.now) + ctx.market.gates.patience / 2
        referral = referrals[operator] = BidsReferred(
            id=ctx.message.id,
            area=ctx.area.id,
            deadline=min(ctx.now + timedelta(seconds=settings.answer_within_seconds), latest),
            qualified_without_answer=settings.qualified_without_answer,
            bids=tuple(_referred(entry, nodes_w) for entry, nodes_w in concerned),
        )
        for entry, _ in concerned:
            entry.asked += (operator,)
            entry.awaiting += (operator,)
        ctx.tell(referral, operator)
        ctx.wake(referral.deadline, ReferralDue(request=referral.id, operator=operator))
    return referrals


def _nodes_w(book: Book, entry: Entry, model: int) -> dict[str, Watts]:
    grid = book.room.area.grid
    nodes_w: dict[str, Watts] = defaultdict(int)
    for site in book.room.area.placement(entry.lot.places).sites(entry.lot.direction):
        for node in grid.nodes_reached(site.node):
            if grid.model_of(node) == model:
                nodes_w[grid.nodes[node].id] += site.capacity_w
    return {node: min(power_w, entry.power_w) for node, power_w in nodes_w.items()}


def _referred(entry: Entry, nodes_w: dict[str, Watts]) -> ReferredBid:
    return ReferredBid(
        key=entry.bid,
        direction=entry.lot.direction,
        interval=entry.interval,
        power_w=entry.power_w,
        nodes_w=nodes_w,
    )


def take_answer(ctx: Context, book: Book, answer: AnswerReferral) -> None:
    request = ctx.state[_REQUESTS].get(answer.id)
    if request is None or ctx.sender not in request.referrals:
        text = f"no question {answer.id[:60]} is open: it is answered, or its deadline has passed"
        raise Refused(rules.LATE_ANSWER.because(text))
    asked = {bid.key for bid in request.referrals[ctx.sender].bids}
    refuse_if_any(
        rules.UNKNOWN.because("is not among the bids referred to you", subject=veto.key[:200])
        for veto in answer.vetoes
        if veto.key not in asked
    )
    vetoes = {
        veto.key: rules.OPERATOR.because(
            f"{ctx.sender} refuses it ({veto.text}): {in_unit(veto.fits_w, KW):f} kW would fit"
        )
        for veto in answer.vetoes
    }
    _close(ctx, book, request, ctx.sender, vetoes)


def apply_default(ctx: Context, book: Book, due: ReferralDue) -> None:
    request = ctx.state[_REQUESTS].get(due.request)
    if request is None or (referral := request.referrals.get(due.operator)) is None:
        return
    silence = rules.OPERATOR.because(
        f"{due.operator} did not answer by {ctx.market.calendar.show(referral.deadline)}, "
        "and their default is to refuse; send the bid again to ask anew"
    )
    refused = () if referral.qualified_without_answer else referral.bids
    _close(ctx, book, request, due.operator, {bid.key: silence for bid in refused})


def _close(
    ctx: Context, book: Book, request: _Request, operator: str, vetoes: dict[BidKey, Reason]
) -> None:
    name = request.referrals.pop(operator).id
    # A bid that has been released or replaced meanwhile is no longer this request's.
    entries = [entry for key in request.keys if (entry := book.get(key)) and entry.request == name]
    for entry in entries:
        if operator in entry.awaiting:
            entry.awaiting = tuple(other for other in entry.awaiting if other != operator)
            if veto := vetoes.get(entry.bid):
                entry.vetoes += (veto,)
            book.question(entry)
    if request.referrals:
        ctx.state[_REQUESTS][name] = request
        conclude(ctx, book)
    else:
        ctx.state[_REQUESTS].discard(name)
        conclude(ctx, book, besides=(entry.key for entry in entries))
        verdicts = tuple(map(book.verdict, entries))
        ctx.send(request.market, BidsQualified(request=request.id, verdicts=verdicts))
