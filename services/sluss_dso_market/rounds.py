"""Works through a day's agenda: each buyer's turn, the check of its purchase, then the gate."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from sluss_core.bids import Product
from sluss_core.intervals import DAY, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import Milestone, Step
from sluss_core.messages.dso import AuctionCleared, BidLeftOut, ProposedBid
from sluss_core.messages.qualification import CheckPurchase, PurchaseChecked, ReleasePurchase
from sluss_core.reasons import Refused
from sluss_core.rules import GATE_NOT_OPEN
from sluss_dso_market import book, buyers, forwarding, loads, orders, proposals, rules
from sluss_dso_market.agenda import (
    AGENDAS,
    QUEUES,
    Agenda,
    Check,
    Decision,
    ReviewDay,
    Turn,
    agenda_of,
    enlist,
)
from sluss_dso_market.auctions import Result, Round
from sluss_dso_market.book import BOOK, Entry
from sluss_runtime.context import Context
from sluss_runtime.trading import record

_PATIENT_ATTEMPTS = 4
"""After so many objections, a bid that draws another is left out whole, so that the turn ends."""
_MOST_ATTEMPTS = 20
"""After so many, the buyer takes what has passed rather than clear once more."""


def start_day_ahead(ctx: Context, day: date) -> None:
    for substation in ctx.area.substations:
        loads.outdate(ctx, substation)
    with agenda_of(ctx, day) as agenda:
        agenda.product = Product.DAY_AHEAD
        agenda.turns = [Turn(buyer=buyer) for buyer in buyers.in_order(ctx)]
    review(ctx, day)


def call_round(ctx: Context, day: date, buyer: str) -> None:
    calendar, today = ctx.market.calendar, ctx.market.calendar.day_of(ctx.now)
    if not today <= day <= today + DAY or ctx.now < calendar.opening(
        Product.INTRADAY, calendar.day(day).start
    ):
        raise Refused(GATE_NOT_OPEN.because(f"the intraday market for {day} is not open"))
    with agenda_of(ctx, day) as agenda:
        agenda.declined.pop(buyer, None)
        agenda.unmet_mwh.pop(buyer, None)
    enlist(ctx, [day], [buyer], now=True)


def review(ctx: Context, day: date) -> None:
    loads.refresh_forecasts(ctx)
    with agenda_of(ctx, day) as agenda:
        if agenda.check and agenda.check.deadline <= ctx.now:
            _give_up(ctx, agenda, agenda.check)
        proposals.lapse_overdue(ctx, agenda)
        proceed(ctx, agenda)


def proceed(ctx: Context, agenda: Agenda) -> None:
    """Go on until the agenda is empty, or waits for qualification or an operator."""
    while agenda.check is None and not _day_ahead_waits(ctx, agenda):
        if agenda.turns:
            _take_turn(ctx, agenda, agenda.turns.pop(0))
        elif agenda.product is Product.DAY_AHEAD:
            agenda.product, agenda.declined = Product.INTRADAY, {}
            forwarding.to_intraday(ctx, _day_ahead_entries(ctx, agenda))
            enlist(ctx, [agenda.day], buyers.in_order(ctx))
        elif agenda.closing:
            forwarding.to_tso(ctx, _at_their_gate(ctx, agenda, agenda.closing))
            agenda.closing = None
        elif not _start_intraday_round(ctx, agenda):
            return


def _day_ahead_entries(ctx: Context, agenda: Agenda) -> list[Entry]:
    entries = book.starting_in(ctx, agenda.hours(ctx))
    return [entry for entry in entries if entry.bid.product is Product.DAY_AHEAD]


def _at_their_gate(ctx: Context, agenda: Agenda, moment: datetime) -> list[Entry]:
    hours = agenda.hours(ctx)
    latest = moment + ctx.market.gates.intraday_closes
    if latest < hours.start:
        return []
    end = min(hours.end, latest + ctx.market.flexibility.period)
    return [
        entry
        for entry in book.starting_in(ctx, Interval(hours.start, end))
        if entry.bid.product is Product.INTRADAY and entry.bid.interval.start <= latest
    ]


def _day_ahead_waits(ctx: Context, agenda: Agenda) -> bool:
    if agenda.product is not Product.DAY_AHEAD:
        return False
    return bool(agenda.proposals) or _awaits_verdicts(ctx, agenda, _day_ahead_entries(ctx, agenda))


def _awaits_verdicts(ctx: Context, agenda: Agenda, entries: list[Entry]) -> bool:
    gate_closure = ctx.market.calendar.gate_closure
    gates = {gate_closure(e.bid.product, e.bid.interval.start) for e in entries if e.asked}
    if not gates or ctx.now >= (until := min(gates) + ctx.market.gates.patience):
        return False
    ctx.wake(until, ReviewDay(day=agenda.day))
    return True


def _start_intraday_round(ctx: Context, agenda: Agenda) -> bool:
    """A gate calls the round early, so that the last changes before it still count."""
    closing = _at_their_gate(ctx, agenda, ctx.now)
    if _awaits_verdicts(ctx, agenda, closing):
        return False
    if closing:
        agenda.closing = ctx.market.calendar.gate_closure(
            Product.INTRADAY, closing[0].bid.interval.start
        )
    queue = ctx.state[QUEUES].get(str(agenda.day))
    if queue and (closing or queue.due <= ctx.now):
        ctx.state[QUEUES].discard(str(agenda.day))
        agenda.turns = [Turn(buyer=buyer) for buyer in queue.buyers]
    return bool(closing or agenda.turns)


def _take_turn(ctx: Context, agenda: Agenda, turn: Turn) -> None:
    auction = Round(ctx, agenda, turn)
    if turn.decision is not None:
        try:
            result = auction.follow(turn.decision)
        except Refused:  # Others' purchases since the proposal have made it unsafe.
            agenda.turns.insert(0, Turn(buyer=turn.buyer, objections=turn.objections))
            return
    elif auction.has_need or (agenda.product is Product.DAY_AHEAD and auction.has_bids):
        result = auction.clear()
    else:
        proposals.supersede(ctx, agenda, turn.buyer)
        return
    _note_left_out(ctx, turn.buyer, result.outcome.left_out)
    if result.bids and auction.proposes:
        proposals.propose(ctx, agenda, result)
        return
    proposals.supersede(ctx, agenda, turn.buyer)
    if result.bids:
        _ask_to_book(ctx, agenda, turn, result)
    elif turn.decision or _is_news(agenda, result.outcome):
        _tell(ctx, agenda, result.outcome)


def _is_news(agenda: Agenda, outcome: AuctionCleared) -> bool:
    """An intraday round that buys nothing is reported only if more is unmet than was known."""
    known_mwh = agenda.unmet_mwh.get(outcome.buyer, 0)
    return agenda.product is Product.DAY_AHEAD or outcome.unmet_mwh > known_mwh


def _tell(ctx: Context, agenda: Agenda, outcome: AuctionCleared) -> None:
    agenda.unmet_mwh[outcome.buyer] = outcome.unmet_mwh
    ctx.tell(outcome, outcome.buyer)


def _note_left_out(ctx: Context, buyer: str, left_out: tuple[BidLeftOut, ...]) -> None:
    """A provider hears when the kind of reason changes, and the last numbers at the gate."""
    steps = []
    for bid in left_out:
        entry = ctx.state[BOOK].get(bid.key)
        if entry is None or entry.hindrances:
            continue
        reason = replace(bid.reason, text=f"{buyer}: {bid.reason.text}")
        before, entry.passed_over[buyer] = entry.passed_over.get(buyer), reason
        if before != reason:
            book.save(ctx, entry)
        if before is None or before.rule != reason.rule:
            milestone = Milestone.PASSED_OVER
            steps.append(
                Step(key=bid.key, milestone=milestone, power_w=entry.left_w, reasons=(reason,))
            )
    record(ctx, steps)


def _ask_to_book(ctx: Context, agenda: Agenda, turn: Turn, result: Result) -> None:
    deadline = ctx.now + ctx.market.gates.patience
    if agenda.product is Product.DAY_AHEAD:
        deadline = max(deadline, ctx.market.calendar.day_ahead_deadline(agenda.day))
    trades = orders.draft_trades(ctx, turn.buyer, result.bids)
    agenda.check = Check(
        id=ctx.new_id(), turn=turn, trades=trades, outcome=result.outcome, deadline=deadline
    )
    ctx.send(Inbox.QUALIFICATION, CheckPurchase(id=agenda.check.id, trades=trades))
    ctx.wake(deadline, ReviewDay(day=agenda.day))


def take_answer(ctx: Context, answer: PurchaseChecked) -> None:
    for agenda in ctx.state[AGENDAS].values():
        if (check := agenda.check) and check.id == answer.id:
            agenda.check = None
            if answer.objections:
                agenda.turns.insert(0, _heeding(check, answer))
            elif orders.still_stand(ctx, check.trades):
                orders.place(ctx, [replace(trade, at=ctx.now) for trade in check.trades])
                made = tuple(trade.id for trade in check.trades)
                _tell(ctx, agenda, check.outcome.model_copy(update={"trades": made}))
            else:
                _release(ctx, check)
                agenda.turns.insert(0, check.turn)
            proceed(ctx, agenda)
            ctx.state[AGENDAS][str(agenda.day)] = agenda


def _heeding(check: Check, answer: PurchaseChecked) -> Turn:
    """The same turn again, with each objected bid held below what was asked of it."""
    turn, trades = check.turn, {trade.id: trade for trade in check.trades}
    objections = dict(turn.objections)
    for objection in answer.objections:
        trade = trades[objection.trade]
        fits = objection.fits_w < trade.power_w and turn.attempts < _PATIENT_ATTEMPTS
        objections[trade.bid.key] = objection if fits else replace(objection, fits_w=0)
    if turn.attempts >= _MOST_ATTEMPTS and turn.decision is None:
        won = tuple(ProposedBid(key=t.bid.key, bid=t.bid, power_w=t.power_w) for t in check.trades)
        turn = replace(
            turn, decision=Decision(proposed=won, chosen_w={b.key: b.power_w for b in won})
        )
    return replace(turn, objections=objections, attempts=turn.attempts + 1)


def _release(ctx: Context, check: Check) -> None:
    ctx.send(Inbox.QUALIFICATION, ReleasePurchase(trades=tuple(t.id for t in check.trades)))


def _give_up(ctx: Context, agenda: Agenda, check: Check) -> None:
    """Nothing is bought unchecked. The need is cleared for again in the next intraday round."""
    agenda.check = None
    _release(ctx, check)
    reason = rules.UNCHECKED.because("it won, but qualification did not check the purchase in time")
    unchecked = tuple(BidLeftOut(key=trade.bid.key, reason=reason) for trade in check.trades)
    _note_left_out(ctx, check.turn.buyer, unchecked)
    outcome = check.outcome
    nothing = {
        "cost": Decimal(0),
        "unmet_mwh": outcome.need_mwh,
        "fees_after": outcome.fees_before,
        "left_out": unchecked + outcome.left_out,
        "gap": None,
    }
    if _is_news(agenda, outcome := outcome.model_copy(update=nothing)):
        _tell(ctx, agenda, outcome)
    enlist(ctx, [agenda.day], [check.turn.buyer])
