"""Purchases that wait for an operator to accept, trim or reject them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from sluss_core.bids import BidKey, Product
from sluss_core.messages.dso import (
    DecideProposal,
    ProposalClosed,
    ProposalEnd,
    ProposedBid,
    PurchaseProposed,
)
from sluss_core.power import Watts, show_power
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.rules import VOLUME_STEP
from sluss_dso_market import buyers, rules
from sluss_dso_market.agenda import AGENDAS, Agenda, Decision, ReviewDay, Turn
from sluss_dso_market.auctions import Result, Round
from sluss_runtime.context import Context


def propose(ctx: Context, agenda: Agenda, result: Result) -> None:
    """Nothing is proposed that stands already, or that the operator has just turned down."""
    buyer = result.outcome.buyer
    if (standing := agenda.proposals.get(buyer)) and standing.bids == result.bids:
        return
    supersede(ctx, agenda, buyer)
    if _within(result.bids, agenda.declined.get(buyer, ())):
        return
    proposal = PurchaseProposed(
        id=ctx.new_id(),
        deadline=_deadline(ctx, agenda, result),
        bids=result.bids,
        outcome=result.outcome,
    )
    ctx.tell(proposal, buyer)
    ctx.wake(proposal.deadline, ReviewDay(day=agenda.day))
    brief = result.outcome.model_copy(update={"left_out": ()})
    agenda.proposals[buyer] = proposal.model_copy(update={"outcome": brief})


def _within(bids: tuple[ProposedBid, ...], declined: tuple[ProposedBid, ...]) -> bool:
    earlier = {bid.key: bid for bid in declined}
    return all(
        (before := earlier.get(new.key))
        and new.power_w <= before.power_w
        and new.bid.price >= before.bid.price
        for new in bids
    )


def _deadline(ctx: Context, agenda: Agenda, result: Result) -> datetime:
    calendar = ctx.market.calendar
    if agenda.product is Product.INTRADAY:
        start = min(proposed.bid.interval.start for proposed in result.bids)
        gate = calendar.gate_closure(Product.INTRADAY, start)
        return min(gate, ctx.now + ctx.market.flexibility.decision_time)
    # The time until the day-ahead purchases must be made is shared among the DSOs still to buy.
    left = calendar.day_ahead_deadline(agenda.day) - ctx.now
    return (ctx.now + left / (1 + len(agenda.turns))).replace(microsecond=0)


def supersede(ctx: Context, agenda: Agenda, buyer: str) -> None:
    if proposal := agenda.proposals.pop(buyer, None):
        _tell_end(ctx, proposal, ProposalEnd.SUPERSEDED)


def lapse_overdue(ctx: Context, agenda: Agenda) -> None:
    for buyer, proposal in list(agenda.proposals.items()):
        if proposal.deadline <= ctx.now:
            buys = buyers.policy_of(ctx, buyer).buy_unanswered
            _close(ctx, agenda, proposal, _whole(proposal) if buys else {}, ProposalEnd.LAPSED)


def find(ctx: Context, name: str) -> PurchaseProposed:
    for agenda in ctx.state[AGENDAS].values():
        if (proposal := agenda.proposals.get(ctx.sender)) and proposal.id == name:
            return proposal
    cause = f"{ctx.sender} has no open proposal {name[:60]}; it was decided, lapsed or superseded"
    raise Refused(rules.PROPOSAL.because(cause))


def decide(ctx: Context, agenda: Agenda, command: DecideProposal) -> None:
    proposal = agenda.proposals[ctx.sender]
    if not command.accept:
        _close(ctx, agenda, proposal, {}, ProposalEnd.REJECTED)
        return
    whole = _whole(proposal)
    refuse_if_any(_trim_faults(whole, command.trim_w, ctx.market.products[agenda.product].step_w))
    chosen_w = whole | command.trim_w
    if (
        chosen_w != whole
    ):  # A trim can break a minimum or a rest time, which the operator must hear.
        decision = Decision(proposed=proposal.bids, chosen_w=chosen_w)
        Round(ctx, agenda, Turn(buyer=ctx.sender, decision=decision)).follow(decision)
    end = ProposalEnd.ACCEPTED if chosen_w == whole else ProposalEnd.TRIMMED
    _close(ctx, agenda, proposal, chosen_w, end)


def _whole(proposal: PurchaseProposed) -> dict[BidKey, Watts]:
    return {bid.key: bid.power_w for bid in proposal.bids}


def _trim_faults(
    whole: dict[BidKey, Watts], trim_w: dict[BidKey, Watts], step_w: Watts
) -> Iterator[Reason]:
    for key, power_w in trim_w.items():
        if key not in whole:
            yield rules.PROPOSAL.because("is not in the proposal", subject=key[:120])
        elif power_w > whole[key]:
            cause = f"{show_power(power_w)} is more than the proposed {show_power(whole[key])}"
            yield rules.PROPOSAL.because(cause, subject=key)
        elif power_w % step_w:
            cause = f"{show_power(power_w)} is not a multiple of {show_power(step_w)}"
            yield VOLUME_STEP.because(cause, subject=key)


def _close(
    ctx: Context,
    agenda: Agenda,
    proposal: PurchaseProposed,
    chosen_w: dict[BidKey, Watts],
    end: ProposalEnd,
) -> None:
    buyer = proposal.outcome.buyer
    del agenda.proposals[buyer]
    agenda.declined[buyer] = tuple(
        replace(bid, power_w=rest_w)
        for bid in proposal.bids
        if (rest_w := bid.power_w - chosen_w.get(bid.key, 0))
    )
    # Decisions go before auctions, and among themselves first come, first served.
    place = sum(turn.decision is not None for turn in agenda.turns)
    decision = Decision(proposed=proposal.bids, chosen_w=chosen_w)
    agenda.turns.insert(place, Turn(buyer=buyer, decision=decision))
    _tell_end(ctx, proposal, end)


def _tell_end(ctx: Context, proposal: PurchaseProposed, end: ProposalEnd) -> None:
    ctx.tell(ProposalClosed(id=proposal.id, area=ctx.area.id, end=end), proposal.outcome.buyer)
