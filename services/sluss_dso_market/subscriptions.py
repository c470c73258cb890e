"""Temporary subscriptions: requested from the TSO, then granted, denied or revoked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sluss_core.intervals import DAY, MINUTE, Interval, floor
from sluss_core.messages import Inbox
from sluss_core.messages.dso import RequestSubscription, SubscriptionRequested
from sluss_core.messages.tso import SubscriptionAnswer, SubscriptionAnswered
from sluss_core.reasons import Reason, refuse_if_any
from sluss_dso_market import buyers, loads, needs, rules
from sluss_dso_market.series import Kind, Series
from sluss_runtime.context import Context
from sluss_runtime.state import Table

_REACH = 366 * DAY


@dataclass(frozen=True, slots=True)
class _Subscription:
    request: SubscriptionRequested
    stands: bool = False


_SUBSCRIPTIONS = Table("subscriptions", _Subscription)


def request(ctx: Context, command: RequestSubscription) -> None:
    substation = buyers.own_substation(ctx, command.substation)
    refuse_if_any(_faults(ctx, command))
    requested = SubscriptionRequested(
        id=command.id,
        area=ctx.area.id,
        dso=ctx.sender,
        substation=substation.id,
        interval=command.interval,
        power_w=command.power_w,
    )
    ctx.state[_SUBSCRIPTIONS][f"{ctx.sender}|{command.id}"] = _Subscription(requested)
    ctx.send(Inbox.TSO_MARKET, requested)
    ctx.tell(requested, ctx.sender)


def _faults(ctx: Context, command: RequestSubscription) -> Iterator[Reason]:
    settings, interval = ctx.market.flexibility, command.interval
    if f"{ctx.sender}|{command.id}" in ctx.state[_SUBSCRIPTIONS]:
        yield rules.ID_TAKEN.because(f"there is a request {command.id} already")
    if interval.start < (earliest := ctx.now + settings.subscription_notice):
        yield rules.NOTICE.because(
            f"a subscription requested now can start at {ctx.market.calendar.show(earliest)} "
            "at the earliest"
        )
    elif interval.end > ctx.now + _REACH or any(
        floor(moment, settings.period) != moment for moment in (interval.start, interval.end)
    ):
        yield rules.SUBSCRIPTION_TERM.because(
            f"{interval} must cover whole periods of {settings.period / MINUTE:g} minutes, "
            f"and end within {_REACH.days} days"
        )


def take_answer(ctx: Context, answered: SubscriptionAnswered) -> None:
    """A grant holds from the request's start. A revocation spares the period under way."""
    request, stands = answered.request, answered.answer is SubscriptionAnswer.GRANTED
    key = f"{request.dso}|{request.id}"
    subscription = ctx.state[_SUBSCRIPTIONS][key]
    if subscription.stands == stands:
        return
    ctx.state[_SUBSCRIPTIONS][key] = replace(subscription, stands=stands)
    start, period = request.interval.start, ctx.market.flexibility.period
    if not stands:
        stamp = ctx.message.at
        start = max(start, stamp + (floor(stamp, period) - stamp) % period)
    if start >= request.interval.end:
        return
    changed = Interval(start, request.interval.end)
    substation = next(s for s in ctx.area.substations if s.id == request.substation)
    power_w = request.power_w if stands else -request.power_w
    Series(ctx, Kind.TEMPORARY, substation.id).add(changed, power_w)
    loads.pass_to_settlement(ctx, substation, changed)
    needs.revise(ctx, substation, changed)
