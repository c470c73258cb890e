"""Matches a provider's A14 schedule with its orders, and confirms it or reports the anomalies."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise

from sluss_core.groups import GroupKey
from sluss_core.intervals import DAY, Interval
from sluss_core.power import KW, show_power
from sluss_core.reasons import Reason, refuse_if_any
from sluss_core.trades import Trade
from sluss_esmp import Remark, Schedule, ScheduleConfirmation, ScheduleSeries
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_settlement import agenda, orders, plans, rules
from sluss_settlement.intake import horizon_faults, revision_faults
from sluss_settlement.measurements import CONSUMPTION, PRODUCTION, net_by_name

SPLITS = Table("splits", dict[str, float])
"""By trade: the watt-hours that its confirmed schedule gives each resource."""

_ROUNDING_W = 1 * KW
_ACTIVATED_RESERVE = "A97"
_ACCEPTED, _REJECTED, _NOT_MATCHING = "A06", "A08", "A09"


def take_schedule(ctx: Context, schedule: Schedule) -> None:
    """A schedule is confirmed whole or not at all."""
    refuse_if_any([*revision_faults(ctx, schedule), *_faults(ctx, schedule)])
    book = _OrderBook(ctx, schedule.interval)
    anomalies: list[Reason] = []
    splits: defaultdict[tuple[Trade, ...], list[ScheduleSeries]] = defaultdict(list)
    planned: list[tuple[str, ScheduleSeries]] = []
    for series in schedule.series:
        if plans.is_plan(ctx, series):
            planned.append((str(series.resource), series))
        elif trades := book.answered_by(series):
            splits[trades].append(series)
        elif any(step.power_w for step in series.steps()):
            anomalies.append(_unordered(series))
    for trades, parts in splits.items():
        anomalies += _sum_anomalies(ctx, schedule.interval, trades, parts)
    if not anomalies:
        plans.keep_plans(ctx, net_by_name(planned))
        for trades, parts in splits.items():
            for trade in trades:
                _keep_split(ctx, trade, parts)
    ctx.tell(_confirmation(ctx, schedule, anomalies), ctx.sender)


class _OrderBook:
    """The sender's trades during a schedule, by the resources that can deliver them."""

    def __init__(self, ctx: Context, interval: Interval) -> None:
        profiles = orders.Profiles(ctx)
        self._trades: defaultdict[GroupKey, list[Trade]] = defaultdict(list)
        self._groups: defaultdict[str | None, set[GroupKey]] = defaultdict(set)
        for trade in orders.trades_during(ctx, interval, ctx.sender):
            self._trades[trade.group_key].append(trade)
            profile = profiles.of(trade)
            members = profile.members if profile else ()
            for name in (trade.bid.group, *(member.resource for member in members)):
                self._groups[name].add(trade.group_key)

    def answered_by(self, series: ScheduleSeries) -> tuple[Trade, ...]:
        """A series that names no order answers all orders to its group in its direction."""
        return tuple(
            trade
            for group in sorted(self._groups[series.resource])
            for trade in self._trades[group]
            if series.agreement in (None, trade.order, trade.bid.mrid, trade.id)
            and series.direction in (None, trade.bid.direction)
        )


def _faults(ctx: Context, schedule: Schedule) -> Iterator[Reason]:
    yield from horizon_faults(ctx, schedule.interval.start, schedule.interval.length / DAY)
    for series in schedule.series:
        if series.provider != ctx.sender:
            text = f"names {series.provider} as its provider, but comes from {ctx.sender}"
            yield rules.SCHEDULE_SENDER.because(text, subject=series.mrid, line=series.line)


def _unordered(series: ScheduleSeries) -> Reason:
    order = f"the order {series.agreement}" if series.agreement else "any order"
    text = f"{series.resource} is not in the group of {order} for this time and direction"
    return rules.SCHEDULE_ORDER.because(text, subject=series.mrid)


def _sum_anomalies(
    ctx: Context, within: Interval, trades: Sequence[Trade], parts: Sequence[ScheduleSeries]
) -> list[Reason]:
    """The first time at which the parts do not add up, said of each part."""
    ordered = _changes([(t.interval, t.power_w) for t in trades])
    scheduled = _changes([(s.interval, s.power_w) for part in parts for s in part.steps()])
    ordered_w = scheduled_w = 0
    for start, end in pairwise(sorted({*ordered, *scheduled})):
        ordered_w += ordered[start]
        scheduled_w += scheduled[start]
        if abs(ordered_w - scheduled_w) > _ROUNDING_W and within.overlaps(Interval(start, end)):
            text = (
                f"at {ctx.market.calendar.show(start)} the resources of {trades[0].bid.group} add "
                f"up to {show_power(scheduled_w)}, but {show_power(ordered_w)} is ordered"
            )
            return [rules.SCHEDULE_SUM.because(text, subject=part.mrid) for part in parts]
    return []


def _changes(steps: Sequence[tuple[Interval, int]]) -> Counter[datetime]:
    changes: Counter[datetime] = Counter()
    for interval, power_w in steps:
        changes[interval.start] += power_w
        changes[interval.end] -= power_w
    return changes


def _keep_split(ctx: Context, trade: Trade, parts: Sequence[ScheduleSeries]) -> None:
    split: defaultdict[str, float] = defaultdict(float)
    for part in parts:
        for step in part.steps():
            if part.resource and (during := step.interval.overlap(trade.interval)):
                split[part.resource] += float(step.power_w * during.hours)
    ctx.state[SPLITS][trade.id] = dict(split)
    agenda.call_run(ctx, orders.day_of(ctx, trade))


def _confirmation(
    ctx: Context, schedule: Schedule, anomalies: Sequence[Reason]
) -> ScheduleConfirmation:
    remarks: defaultdict[str | None, list[Remark]] = defaultdict(list)
    for anomaly in anomalies:
        remarks[anomaly.subject].append(Remark(_NOT_MATCHING, f"{anomaly.text} [{anomaly.rule}]"))
    verdict = Remark(_REJECTED, anomalies[0].text) if anomalies else Remark(_ACCEPTED)
    return ScheduleConfirmation(
        mrid=ctx.new_id(),
        sender=ctx.participant(ctx.market.operator),
        receiver=ctx.participant(ctx.sender),
        created=ctx.now,
        interval=schedule.interval,
        domain=ctx.area.eic,
        schedule=schedule.mrid,
        schedule_revision=schedule.revision,
        series=tuple(_echo(series, remarks[series.mrid]) for series in schedule.series),
        reasons=(verdict,),
    )


def _echo(series: ScheduleSeries, remarks: Sequence[Remark]) -> ScheduleSeries:
    """The series as it was understood. Its other codes may be Nordic, which cannot be written."""
    planned = series.business_type in (PRODUCTION, CONSUMPTION)
    return ScheduleSeries(
        mrid=series.mrid,
        provider=series.provider,
        zone=series.zone,
        area=series.area,
        resource=series.resource,
        direction=series.direction,
        agreement=series.agreement,
        business_type=series.business_type if planned else _ACTIVATED_RESERVE,
        unit=series.unit,
        curve_type=series.curve_type,
        periods=series.periods,
        reasons=tuple(remarks),
    )
