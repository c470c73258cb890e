"""The TSO's mFRR and congestion market: what it does with each message."""

from sluss_core.messages import Inbox
from sluss_core.messages.dso import SubscriptionRequested
from sluss_core.messages.exchange import ExchangeAnswered
from sluss_core.messages.qualification import BidsQualified, GroupsRated, PurchaseChecked
from sluss_core.messages.register import GroupUpdated
from sluss_core.messages.tso import (
    ActivateBid,
    ActivateDirect,
    AnswerSubscription,
    ListCongestionBids,
    RelieveCongestion,
    ReportImbalance,
    ReviseOrder,
)
from sluss_core.reasons import refuse_if_any
from sluss_esmp import Activation, ReserveBid
from sluss_runtime.context import Context
from sluss_runtime.service import Service
from sluss_runtime.trading import GROUPS
from sluss_tso_market import (
    alarms,
    balancing,
    book,
    calls,
    exchange,
    intake,
    merit_order,
    orders,
    records,
    requests,
    revisions,
    subscriptions,
    timing,
)

service = Service(Inbox.TSO_MARKET)


# The book


@service.on(GroupUpdated)
def follow_group(ctx: Context, update: GroupUpdated) -> None:
    group = update.profile
    old = ctx.state[GROUPS].get(group.key)
    ctx.state[GROUPS][group.key] = group
    if old and (group.revision, group.area) != (old.revision, old.area):
        book.withdraw_group(ctx, group)


@service.on(ReserveBid)
def take_bids(ctx: Context, document: ReserveBid) -> None:
    if ctx.message.external:
        intake.take_from_provider(ctx, document)
    else:
        intake.take_from_service(ctx, document)


@service.on(BidsQualified)
def take_verdicts(ctx: Context, answer: BidsQualified) -> None:
    book.take_verdicts(ctx, answer)


@service.on(alarms.ExpireTsoBids)
def expire_bids(ctx: Context, alarm: alarms.ExpireTsoBids) -> None:
    book.expire(ctx, alarm.start)
    records.forget_the_past(ctx)


# Merit orders


@service.on(alarms.PublishMeritOrder)
def publish_merit_order(ctx: Context, alarm: alarms.PublishMeritOrder) -> None:
    merit_order.publish(ctx, alarm.start)


@service.on(alarms.RelistCongestionBids)
def relist_congestion_bids(ctx: Context, alarm: alarms.RelistCongestionBids) -> None:
    merit_order.list_again(ctx, alarm.start)


@service.on(ListCongestionBids)
def list_congestion_bids(ctx: Context, command: ListCongestionBids) -> None:
    refuse_if_any(timing.horizon_faults(ctx, command.start))
    merit_order.list_for(ctx, ctx.sender, command.start)


# Balancing


@service.on(ReportImbalance)
def note_imbalance(ctx: Context, report: ReportImbalance) -> None:
    balancing.note_imbalance(ctx, report)


@service.on(alarms.ActivateScheduled)
def activate_scheduled(ctx: Context, alarm: alarms.ActivateScheduled) -> None:
    if call := balancing.scheduled_call(ctx, alarm.start):
        calls.select(ctx, call)
    records.forget_the_past(ctx)


@service.on(ActivateDirect)
def activate_direct(ctx: Context, command: ActivateDirect) -> None:
    calls.select(ctx, balancing.direct_call(ctx, command))


# Congestion


@service.on(RelieveCongestion)
def relieve_congestion(ctx: Context, command: RelieveCongestion) -> None:
    calls.rate(ctx, requests.relief_call(ctx, command), command.element)


@service.on(GroupsRated)
def take_ratings(ctx: Context, answer: GroupsRated) -> None:
    calls.take_ratings(ctx, answer)


@service.on(ActivateBid)
def activate_bid(ctx: Context, command: ActivateBid) -> None:
    calls.select(ctx, requests.hand_call(ctx, command))


@service.on(ExchangeAnswered)
def take_exchange_answer(ctx: Context, answer: ExchangeAnswered) -> None:
    exchange.take_answer(ctx, answer)


# Orders


@service.on(PurchaseChecked)
def take_check(ctx: Context, answer: PurchaseChecked) -> None:
    if revisions.is_awaited(ctx, answer.id):
        revisions.take_check(ctx, answer.id, [r for o in answer.objections for r in o.reasons])
    else:
        calls.take_check(ctx, answer)


@service.on(alarms.AbandonTsoQuestion)
def abandon_question(ctx: Context, alarm: alarms.AbandonTsoQuestion) -> None:
    if revisions.is_awaited(ctx, alarm.question):
        revisions.abandon(ctx, alarm.question)
    else:
        calls.abandon(ctx, alarm.question)


@service.on(Activation)
def take_response(ctx: Context, response: Activation) -> None:
    lost = orders.take_response(ctx, response)
    revisions.follow_fallbacks(ctx, lost)
    calls.replace_failed(ctx, lost)


@service.on(alarms.EndResponseTime)
def end_response_time(ctx: Context, alarm: alarms.EndResponseTime) -> None:
    lost = orders.end_response_time(ctx, alarm)
    revisions.follow_fallbacks(ctx, lost)
    calls.replace_failed(ctx, lost)


@service.on(ReviseOrder)
def revise_order(ctx: Context, command: ReviseOrder) -> None:
    revisions.revise(ctx, command)


# Temporary subscriptions


@service.on(SubscriptionRequested)
def note_subscription_request(ctx: Context, request: SubscriptionRequested) -> None:
    subscriptions.note_request(ctx, request)


@service.on(AnswerSubscription)
def answer_subscription(ctx: Context, command: AnswerSubscription) -> None:
    subscriptions.answer(ctx, command)


@service.on(alarms.ForgetSubscriptionRequest)
def forget_subscription_request(ctx: Context, alarm: alarms.ForgetSubscriptionRequest) -> None:
    subscriptions.forget(ctx, alarm.key)
