"""Takes in meter data and plans, if their sender may send them and they come in time."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from sluss_core.groups import GroupKey, group_key
from sluss_core.intervals import DAY, MINUTE, Interval, iso
from sluss_core.messages.settlement import SubmitPlan
from sluss_core.reasons import Reason, refuse_if_any
from sluss_esmp import Document, Measurement, MeasurementSeries, span
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_settlement import agenda, orders, rules
from sluss_settlement.archive import GRID_OPERATOR, Archive
from sluss_settlement.measurements import (
    LARGEST_W,
    from_curve,
    readings_in,
    resolution_faults,
    too_large,
)
from sluss_settlement.readings import Readings, between, seconds

_REVISIONS = Table("document-revisions", int)

_CLOCK_SKEW = 5 * MINUTE
_HORIZON_DAYS = 400


def revision_faults(ctx: Context, document: Document) -> Iterator[Reason]:
    """Notes the document's revision, and objects if a later one has overtaken it."""
    key = f"{ctx.sender}|{document.kind}|{document.mrid}"
    latest = ctx.state[_REVISIONS].get(key) or 0
    if latest > document.revision:
        yield rules.STALE.because(f"revision {latest} has already replaced this one")
    ctx.state[_REVISIONS][key] = document.revision


def horizon_faults(ctx: Context, start: datetime, days: float) -> Iterator[Reason]:
    if not -_HORIZON_DAYS <= (start - ctx.now) / DAY <= _HORIZON_DAYS - days:
        text = f"reaches more than {_HORIZON_DAYS} days from {iso(ctx.now)}; check its dates"
        yield rules.HORIZON.because(text)


def take_readings(ctx: Context, document: Measurement) -> None:
    faults = [fault for series in document.series for fault in _series_faults(ctx, series)]
    refuse_if_any([*revision_faults(ctx, document), *faults])
    found = {point: new for point, new in readings_in(document).items() if len(new)}
    refuse_if_any(fault for point in found for fault in _future_faults(ctx, point, found[point]))

    archive = Archive(ctx.state)
    changed: defaultdict[GroupKey, list[Interval]] = defaultdict(list)
    for point, readings in found.items():
        archive.add_readings(GRID_OPERATOR if _is_operator(ctx) else ctx.sender, point, readings)
        for group in _groups_in_reach(ctx, point):
            changed[group].append(readings.span)
    for group, spans in changed.items():
        archive.add_origin(group, document.mrid, span(spans), ctx.now)
        agenda.reopen(ctx, group, span(spans))


def _is_operator(ctx: Context) -> bool:
    return ctx.sender in (*ctx.area.dsos, ctx.market.control_area.tso, ctx.market.operator)


def _groups_in_reach(ctx: Context, point: str) -> list[GroupKey]:
    own = "" if _is_operator(ctx) else group_key(ctx.sender, "")
    return [group for group in orders.groups_with(ctx, point) if group.startswith(own)]


def _series_faults(ctx: Context, series: MeasurementSeries) -> Iterator[Reason]:
    point = series.metering_point or series.mrid
    if not _groups_in_reach(ctx, point):
        whose = "any group" if _is_operator(ctx) else "any of your groups"
        text = f"the metering point {point} is not in {whose} in {ctx.area.id}"
        yield rules.METERING_POINT.because(text, subject=series.mrid, line=series.line)
    oldest = ctx.now - ctx.market.settlement.correction_window
    if series.periods and series.interval.start < oldest:
        text = f"starts at {iso(series.interval.start)}; readings before {iso(oldest)} are closed"
        yield rules.TIME.because(text, subject=series.mrid, line=series.line)


def _future_faults(ctx: Context, point: str, readings: Readings) -> Iterator[Reason]:
    if readings.span.end > ctx.now + _CLOCK_SKEW:
        text = f"has readings up to {iso(readings.span.end)}, but it is only {iso(ctx.now)}"
        yield rules.TIME.because(text, subject=point)


def take_plan(ctx: Context, command: SubmitPlan) -> None:
    group = group_key(ctx.sender, command.group)
    refuse_if_any(_form_faults(ctx, group, command))
    plan = from_curve(command.plan)
    if len(plan):
        refuse_if_any(_frozen_faults(ctx, group, command.group, plan))
        Archive(ctx.state).add_plan(group, plan)


def _form_faults(ctx: Context, group: GroupKey, command: SubmitPlan) -> Iterator[Reason]:
    name, curve = command.group, command.plan
    if not orders.is_group(ctx, group):
        yield rules.PLAN_GROUP.because(f"is not one of your groups in {ctx.area.id}", subject=name)
    yield from resolution_faults(curve.step, name)
    if any(abs(power_w or 0) > LARGEST_W for power_w in curve.values_w):
        yield too_large(name)
    yield from horizon_faults(ctx, curve.start, curve.step / DAY * len(curve.values_w))


def _frozen_faults(ctx: Context, group: GroupKey, name: str, plan: Readings) -> Iterator[Reason]:
    """A frozen period may be sent again, as long as it is unchanged."""
    deadline, calendar = ctx.market.settlement.plan_deadline, ctx.market.calendar
    earlier = Archive(ctx.state).plan(group, plan.span)
    known = earlier.covered(plan.starts, plan.ends)
    changed = ~_repeats(plan, earlier)

    def first(periods: Readings) -> datetime:
        return between(periods.starts[0], periods.ends[0]).start

    if len(late := plan[changed & (plan.starts <= seconds(ctx.now + deadline))]):
        text = (
            f"the plan from {calendar.show(first(late))} "
            f"was frozen at {calendar.show(first(late) - deadline)}"
        )
        yield rules.PLAN_FROZEN.because(text, subject=name)
    for ordered in orders.activations(ctx, group, plan.span):
        if len(bound := plan[changed & (known > 0)].touching(ordered)):
            text = f"the plan from {calendar.show(first(bound))} cannot change: it has an order"
            yield rules.PLAN_FROZEN.because(text, subject=name)


def _repeats(plan: Readings, earlier: Readings) -> NDArray[np.bool_]:
    """Which periods of `plan` say the same as `earlier`, second for second."""
    difference = plan + Readings(earlier.starts, earlier.ends, -earlier.watts)
    same = difference[difference.watts == 0].covered(plan.starts, plan.ends)
    whole: NDArray[np.bool_] = same == plan.ends - plan.starts
    return whole
