"""A substation's subscription fees, and what they would have been without flexibility."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from sluss_core.messages.dso import SubstationMeasured
from sluss_core.messages.settlement import FeesSettled
from sluss_core.money import to_cents
from sluss_core.settings.areas import Substation
from sluss_core.tariff import DayFee, Excess
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_settlement import agenda, orders
from sluss_settlement.measurements import from_curve
from sluss_settlement.readings import Readings, between
from sluss_settlement.results import Result

# Both by day and substation.
_MEASURED = Table("substations", SubstationMeasured)
FEES = Table("fees", FeesSettled)


def keep_load(ctx: Context, measured: SubstationMeasured) -> None:
    ctx.state[_MEASURED][f"{measured.day}|{measured.substation}"] = measured
    agenda.call_run(ctx, measured.day)


def settle_fees(ctx: Context, day: date, results: Sequence[Result]) -> None:
    """`results` are those of all trades that reach into the day."""
    for substation in ctx.area.substations:
        key = f"{day}|{substation.id}"
        if measured := ctx.state[_MEASURED].get(key):
            fees = _fees(ctx, substation, measured, results)
            if fees != ctx.state[FEES].get(key):
                ctx.state[FEES][key] = fees
                ctx.tell(fees, substation.operator)


def _fees(
    ctx: Context, substation: Substation, measured: SubstationMeasured, results: Sequence[Result]
) -> FeesSettled:
    whole_day, profiles = ctx.market.calendar.day(measured.day), orders.Profiles(ctx)
    load = from_curve(measured.load).within(whole_day)
    provisional = bool(load.gaps(whole_day))
    relief = np.zeros(len(load))
    for result in results:
        profile = profiles.of(result.trade)
        if factor := profile.relief(substation.id, result.trade.bid.direction) if profile else 0:
            relief += factor * result.delivered().energy(load.starts, load.ends)
            provisional |= result.settled.provisional
    unrelieved_w = np.rint(load.watts + relief / (load.ends - load.starts))
    temporary = from_curve(measured.temporary)
    return FeesSettled(
        area=ctx.area.id,
        dso=substation.operator,
        substation=substation.id,
        day=measured.day,
        with_flexibility=_day_fee(ctx, substation, load, temporary),
        without_flexibility=_day_fee(
            ctx, substation, Readings.of(load.starts, load.ends, unrelieved_w), temporary
        ),
        currency=ctx.market.flexibility.currency,
        provisional=provisional,
    )


def _day_fee(ctx: Context, substation: Substation, load: Readings, temporary: Readings) -> DayFee:
    temporary_w = temporary.energy(load.starts, load.ends) // (load.ends - load.starts)
    export_w = substation.export_subscription_w
    day = [
        Excess(between(start, end), int(flow_w) - substation.subscription_w, int(extra_w))
        if flow_w >= 0 or export_w is None
        else Excess(between(start, end), int(-flow_w) - export_w, is_export=True)
        for start, end, flow_w, extra_w in zip(
            load.starts, load.ends, load.watts, temporary_w, strict=True
        )
    ]
    fee = ctx.market.tariff.day_fee(substation, day)
    return DayFee(to_cents(fee.amount), fee.overrun_hours, fee.overrun_mwh)
