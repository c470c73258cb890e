"""Takes in a group's baseline plan, as long as neither its deadline nor an order has come."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from sluss_core.groups import group_key
from sluss_core.intervals import DAY, Interval
from sluss_core.messages.settlement import SubmitPlan
from sluss_core.reasons import Reason, refuse_if_any
from sluss_esmp import ScheduleSeries, span
from sluss_runtime.context import Context
from sluss_settlement import orders, rules
from sluss_settlement.archive import Archive
from sluss_settlement.intake import horizon_faults
from sluss_settlement.measurements import (
    CONSUMPTION,
    LARGEST_W,
    PRODUCTION,
    from_curve,
    resolution_faults,
    too_large,
)
from sluss_settlement.readings import LONGEST_READING, Readings, seconds


def take_plan(ctx: Context, command: SubmitPlan) -> None:
    refuse_if_any(_form_faults(ctx, command))
    keep_plans(ctx, {command.group: from_curve(command.plan)})


def is_plan(ctx: Context, series: ScheduleSeries) -> bool:
    """Whether a schedule's series plans for a whole group, instead of splitting an order."""
    return (
        series.business_type in (PRODUCTION, CONSUMPTION)
        and series.agreement is None
        and series.resource is not None
        and orders.is_group(ctx, group_key(ctx.sender, series.resource))
    )


def keep_plans(ctx: Context, by_group: Mapping[str, Readings]) -> None:
    plans = {name: plan for name, plan in by_group.items() if len(plan)}
    refuse_if_any(fault for name in plans for fault in _frozen_faults(ctx, name, plans[name]))
    for name, plan in plans.items():
        Archive(ctx.state).add_plan(group_key(ctx.sender, name), plan)


def _form_faults(ctx: Context, command: SubmitPlan) -> Iterator[Reason]:
    name, curve = command.group, command.plan
    if not orders.is_group(ctx, group_key(ctx.sender, name)):
        yield rules.PLAN_GROUP.because(f"is not one of your groups in {ctx.area.id}", subject=name)
    yield from resolution_faults(curve.step, name)
    if any(abs(power_w or 0) > LARGEST_W for power_w in curve.values_w):
        yield too_large(name)
    yield from horizon_faults(ctx, curve.start, curve.step / DAY * len(curve.values_w))


def _frozen_faults(ctx: Context, name: str, plan: Readings) -> Iterator[Reason]:
    """A frozen period may be sent again, as long as it is unchanged."""
    deadline, calendar = ctx.market.settlement.plan_deadline, ctx.market.calendar
    group = group_key(ctx.sender, name)
    changed = plan[~_repeats(plan, Archive(ctx.state).plan(group, plan.span))]
    if len(late := changed[changed.starts <= seconds(ctx.now + deadline)]):
        start, frozen = map(calendar.show, (late.span.start, late.span.start - deadline))
        text = f"the plan from {start} was frozen at {frozen}"
        yield rules.PLAN_FROZEN.because(text, subject=name)
    # An order is credited with the deviation of whole readings, so their plan is frozen with it.
    for ordered in orders.activations(ctx, group, _whole_hours(plan.span)):
        if len(bound := changed.touching(_whole_hours(ordered))):
            start = calendar.show(bound.span.start)
            text = f"the plan from {start} is frozen, since its hour has an order"
            yield rules.PLAN_FROZEN.because(text, subject=name)


def _whole_hours(interval: Interval) -> Interval:
    return span(interval.periods(LONGEST_READING))


def _repeats(plan: Readings, earlier: Readings) -> NDArray[np.bool_]:
    """Which periods of `plan` say the same as `earlier`, second for second."""
    difference = plan + Readings(earlier.starts, earlier.ends, -earlier.watts)
    same = difference[difference.watts == 0].covered(plan.starts, plan.ends)
    whole: NDArray[np.bool_] = same == plan.ends - plan.starts
    return whole
