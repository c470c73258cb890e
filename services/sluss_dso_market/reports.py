"""What a DSO tells the market about a substation: load, weather, plans, forecasts and needs."""

from sluss_core.curves import Curve
from sluss_core.messages.dso import (
    OverruleNeed,
    ReportCustomerPlan,
    ReportLoad,
    ReportTemperature,
    SupplyForecast,
)
from sluss_core.power import Direction
from sluss_core.reasons import Refused
from sluss_dso_market import buyers, loads, needs, rules
from sluss_dso_market.series import Kind
from sluss_runtime.context import Context


def take_load(ctx: Context, report: ReportLoad) -> None:
    substation = buyers.own_substation(ctx, report.substation)
    loads.learn(ctx, substation, Kind.MEASURED, report.load)
    if any(period.end > ctx.now for period, _ in report.load):
        now = ctx.market.calendar.show(ctx.now)
        raise Refused(
            rules.CURVE.because(f"load after {now} is not measured; supply it as a forecast")
        )
    loads.pass_to_settlement(ctx, substation, report.load.interval)
    needs.revise(ctx, substation, report.load.interval)


def take_temperature(ctx: Context, report: ReportTemperature) -> None:
    substation = buyers.own_substation(ctx, report.substation)
    thousandths = tuple(None if value is None else round(1000 * value) for value in report.values_c)
    loads.learn(ctx, substation, Kind.TEMPERATURE, Curve(report.start, report.step, thousandths))


def take_plan(ctx: Context, report: ReportCustomerPlan) -> None:
    substation = buyers.own_substation(ctx, report.substation)
    loads.learn(ctx, substation, Kind.PLAN, report.plan, report.customer)


def take_forecast(ctx: Context, command: SupplyForecast) -> None:
    substation = buyers.own_substation(ctx, command.substation)
    loads.store(ctx, substation, Kind.SUPPLIED, command.load)
    if None in command.load.values_w:
        loads.outdate(ctx, substation)
    needs.revise(ctx, substation, command.load.interval)


def take_need(ctx: Context, command: OverruleNeed) -> None:
    substation = buyers.own_substation(ctx, command.substation)
    if command.direction is Direction.DOWN and substation.export_subscription_w is None:
        raise Refused(rules.SUBSTATION.because(f"{substation.id} has no export subscription"))
    kind = Kind.IMPORT_NEED if command.direction is Direction.UP else Kind.EXPORT_NEED
    loads.store(ctx, substation, kind, command.need)
    needs.revise(ctx, substation, command.need.interval)
