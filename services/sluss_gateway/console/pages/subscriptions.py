"""Temporary subscriptions: a DSO asks, and the TSO answers."""

from dataclasses import dataclass
from uuid import uuid4

from sluss_core.messages.dso import RequestSubscription, SubscriptionRequested
from sluss_core.messages.tso import AnswerSubscription, SubscriptionAnswer, SubscriptionAnswered
from sluss_core.parties import Role
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Contents, Section, Visit
from sluss_gateway.console.views.mail import Topic
from sluss_runtime.envelope import Envelope

section = Section()


@dataclass(frozen=True, slots=True)
class Case:
    request: SubscriptionRequested
    answer: SubscriptionAnswer | None = None
    note: str = ""


@section.page("Subscriptions", Role.DSO, Role.TSO)
def subscriptions(visit: Visit) -> Contents:
    return {"cases": visit.mail.newest(Topic.SUBSCRIPTION, visit.cursor).map(_case)}


@section.action("The request is with the TSO.", Role.DSO)
def request_subscription(visit: Visit, form: Form) -> RequestSubscription:
    substation, interval, power_w = (
        form.text("substation"),
        form.interval(),
        form.megawatts("power"),
    )
    form.check()
    return form.make(
        RequestSubscription,
        area=visit.area_of(substation).id,
        id=uuid4().hex[:8],
        substation=substation,
        interval=interval,
        power_w=power_w,
    )


@section.action("The DSO has your answer.", Role.TSO)
def answer_subscription(visit: Visit, form: Form) -> AnswerSubscription:
    return form.make(
        AnswerSubscription,
        dso=form.text("dso"),
        id=form.text("request"),
        answer=form.choice("answer", SubscriptionAnswer),
        note=form.optional("note"),
    )


def _case(envelope: Envelope) -> Case:
    if envelope.kind == SubscriptionRequested.kind:
        return Case(SubscriptionRequested.model_validate_json(envelope.body))
    answered = SubscriptionAnswered.model_validate_json(envelope.body)
    return Case(answered.request, answered.answer, answered.note)
