"""The settlement service: one handler for each message that it takes."""

from sluss_core.intervals import DAY, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import Traded
from sluss_core.messages.dso import SubstationMeasured
from sluss_core.messages.register import GroupUpdated
from sluss_core.messages.settlement import AvailabilityCounted, SubmitPlan
from sluss_esmp import Measurement, Schedule
from sluss_runtime.context import Context
from sluss_runtime.service import Service
from sluss_settlement import agenda, availability, fees, intake, orders, plans, schedules
from sluss_settlement.archive import Archive
from sluss_settlement.baselines import HISTORY
from sluss_settlement.results import RESULTS, settle_group
from sluss_settlement.statements import issue_statements
from sluss_settlement.volumes import report_volumes

service = Service(Inbox.SETTLEMENT)

service.on(Measurement)(intake.take_readings)
service.on(SubmitPlan)(plans.take_plan)
service.on(Schedule)(schedules.take_schedule)
service.on(SubstationMeasured)(fees.keep_load)
service.on(AvailabilityCounted)(availability.keep_count)


@service.on(GroupUpdated)
def take_group(ctx: Context, event: GroupUpdated) -> None:
    orders.keep_profile(ctx, event.profile)
    agenda.profile_arrived(ctx, event.profile.key)


@service.on(Traded)
def take_trades(ctx: Context, event: Traded) -> None:
    changed = [revision for trade in event.trades for revision in orders.keep_trade(ctx, trade)]
    for group, day in dict.fromkeys((t.group_key, orders.day_of(ctx, t)) for t in changed):
        orders.note_activations(ctx, group, day)
        agenda.mark_due(ctx, group, day)
    for trade in changed:
        agenda.reopen(ctx, trade.group_key, trade.interval)


@service.on(agenda.SettleDay)
def settle_day(ctx: Context, alarm: agenda.SettleDay) -> None:
    day, whole_day = alarm.day, ctx.market.calendar.day(alarm.day)
    for group in agenda.take_due(ctx, day):
        settle_group(ctx, group, day)
    availability.settle_availability(ctx, day)

    recent = ctx.state[RESULTS].between(str(day - DAY), str(day + DAY))
    results = [result for _, result in recent if result.trade.interval.overlaps(whole_day)]
    fees.settle_fees(ctx, day, results)
    report_volumes(ctx, day, results)
    if any(result.trade.interval.end > whole_day.end for result in results):
        agenda.call_run(ctx, day + DAY)

    issue_statements(ctx, str(day), whole_day)
    agenda.call_closing(ctx, day)
    # Nothing older can be corrected, or feed the baseline of something that can.
    kept = ctx.market.settlement.correction_window + 2 * HISTORY
    Archive(ctx.state).drop_before((ctx.now - kept).date())


@service.on(agenda.CloseMonth)
def close_month(ctx: Context, alarm: agenda.CloseMonth) -> None:
    first, last = map(ctx.market.calendar.day, (alarm.day.replace(day=1), alarm.day))
    issue_statements(ctx, f"{alarm.day:%Y-%m}", Interval(first.start, last.end))
