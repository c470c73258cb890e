"""Keeps DSOs' requests for temporary subscriptions, and passes on the TSO's answers."""

from dataclasses import dataclass

from sluss_core.messages import Inbox
from sluss_core.messages.dso import SubscriptionRequested
from sluss_core.messages.tso import AnswerSubscription, SubscriptionAnswer, SubscriptionAnswered
from sluss_core.reasons import Refused
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_tso_market import rules
from sluss_tso_market.alarms import ForgetSubscriptionRequest


@dataclass(frozen=True, slots=True)
class _Case:
    request: SubscriptionRequested
    answer: SubscriptionAnswer | None = None


_CASES = Table("subscriptions", _Case)
_NEXT: dict[SubscriptionAnswer | None, tuple[SubscriptionAnswer, ...]] = {
    None: (SubscriptionAnswer.GRANTED, SubscriptionAnswer.DENIED),
    SubscriptionAnswer.GRANTED: (SubscriptionAnswer.REVOKED,),
}


def note_request(ctx: Context, request: SubscriptionRequested) -> None:
    key = f"{request.dso}|{request.id}"
    ctx.state[_CASES][key] = _Case(request)
    ctx.wake(request.interval.end, ForgetSubscriptionRequest(key=key))
    ctx.tell(request, ctx.market.control_area.tso)


def answer(ctx: Context, command: AnswerSubscription) -> None:
    key = f"{command.dso}|{command.id}"
    if (case := ctx.state[_CASES].get(key)) is None:
        text = f"{command.dso} has no such request for a time that is still to end"
        raise Refused(rules.SUBSCRIPTION.because(text, subject=command.id))
    if command.answer not in (allowed := _NEXT.get(case.answer, ())):
        can = f"it can be {' or '.join(allowed)}" if allowed else "that is final"
        text = f"the request is {case.answer or 'open'}, and {can}"
        raise Refused(rules.SUBSCRIPTION.because(text, subject=command.id))
    ctx.state[_CASES][key] = _Case(case.request, command.answer)
    answered = SubscriptionAnswered(request=case.request, answer=command.answer, note=command.note)
    ctx.send(Inbox.DSO_MARKET, answered, area=case.request.area)
    ctx.tell(answered, command.dso, ctx.sender)


def forget(ctx: Context, key: str) -> None:
    if (case := ctx.state[_CASES].get(key)) and case.request.interval.end <= ctx.now:
        ctx.state[_CASES].discard(key)
