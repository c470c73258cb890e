"""Takes in what a DSO knows of its load, and keeps Sluss's own forecast of it fresh."""

from datetime import date
from typing import TYPE_CHECKING

from sluss_core.curves import Curve
from sluss_core.intervals import DAY, HOUR, Interval, floor
from sluss_core.messages import Inbox
from sluss_core.messages.dso import SubstationMeasured
from sluss_core.reasons import refuse_if_any
from sluss_core.settings.areas import Substation
from sluss_dso_market import agenda, needs
from sluss_dso_market.series import KEPT, Kind, Series, curve_faults
from sluss_runtime.context import Context
from sluss_runtime.state import Table

if TYPE_CHECKING:
    from sluss_series.forecast import History

FIRST_DAY = Table("first-day", date)
"""When the market started. Earlier load is history, and is not settled."""
_CUSTOMERS = Table("customers", str)
_STALE = Table("stale-forecasts", bool)


def store(
    ctx: Context, substation: Substation, kind: Kind, curve: Curve, customer: str = ""
) -> None:
    """A gap leaves an earlier reading as it is, but takes back a plan, forecast or need."""
    refuse_if_any(curve_faults(ctx, curve))
    is_reading = kind in (Kind.MEASURED, Kind.TEMPERATURE)
    Series(ctx, kind, substation.id, customer).put(curve, keep_known=is_reading)


def learn(
    ctx: Context, substation: Substation, kind: Kind, curve: Curve, customer: str = ""
) -> None:
    """Store an input of the forecast, and have the DSO clear for what comes of it."""
    store(ctx, substation, kind, curve, customer)
    if customer:
        ctx.state[_CUSTOMERS][f"{substation.id}|{customer}"] = customer
    outdate(ctx, substation)
    agenda.enlist(ctx, agenda.days_in(ctx, _horizon(ctx)), [substation.operator])


def outdate(ctx: Context, substation: Substation) -> None:
    """Have the forecast made again, and the needs published, at the next review."""
    ctx.state[_STALE][substation.id] = True


def pass_to_settlement(ctx: Context, substation: Substation, changed: Interval) -> None:
    period, first_day = ctx.market.flexibility.period, ctx.state[FIRST_DAY][""]
    today = ctx.market.calendar.day_of(ctx.now)
    for day in agenda.days_in(ctx, changed):
        if not max(first_day, today - KEPT) <= day <= today:
            continue
        hours = ctx.market.calendar.day(day)
        load = Series(ctx, Kind.MEASURED, substation.id).means(hours, period)
        if any(value is not None for value in load):
            temporary = Series(ctx, Kind.TEMPORARY, substation.id).amounts(hours, period)
            measured = SubstationMeasured(
                substation=substation.id,
                day=day,
                load=Curve(hours.start, period, tuple(load)),
                temporary=Curve(hours.start, period, tuple(temporary)),
            )
            ctx.send(Inbox.SETTLEMENT, measured)


def refresh_forecasts(ctx: Context) -> None:
    for substation in ctx.area.substations:
        if substation.id in ctx.state[_STALE]:
            ctx.state[_STALE].discard(substation.id)
            _forecast(ctx, substation.id)
            needs.publish(ctx, substation, agenda.days_in(ctx, _horizon(ctx)))


def _horizon(ctx: Context) -> Interval:
    """From this hour to the end of tomorrow."""
    calendar = ctx.market.calendar
    return Interval(floor(ctx.now, HOUR), calendar.day(calendar.day_of(ctx.now) + DAY).end)


def _forecast(ctx: Context, substation: str) -> None:
    horizon = _horizon(ctx)
    if None not in Series(ctx, Kind.SUPPLIED, substation).slots(horizon):
        return
    if (history := _history(ctx, substation, horizon)) is None:
        return
    from sluss_series.forecast import forecast

    quantile = ctx.market.flexibility.safety_quantile
    load = forecast(history, horizon, quantile=quantile, zone=ctx.market.timezone)
    for kind, values in (
        (Kind.EXPECTED, load.expected),
        (Kind.UPPER, load.upper),
        (Kind.LOWER, load.lower),
    ):
        # Whole kilowatts, so that a replay on another processor's arithmetic agrees.
        watts = tuple(int(value) for value in values.round(-3))
        Series(ctx, kind, substation).put(Curve(load.start, HOUR, watts))


def _history(ctx: Context, substation: str, horizon: Interval) -> "History | None":
    """The load as it would have been without purchases, or the forecast would learn them."""
    measured = Series(ctx, Kind.MEASURED, substation)
    if (first := measured.start) is None or first >= horizon.start:
        return None
    span = Interval(max(first, horizon.start - KEPT), floor(horizon.end, HOUR) + HOUR)
    readings = measured.slots(Interval(span.start, horizon.start))
    if (len(readings) - readings.count(None)) * measured.slot < DAY:
        return None  # Part of a day says too little of the rest to spend money on.
    import numpy as np

    from sluss_series.forecast import History

    def values(kind: Kind, customer: str = "") -> "np.typing.NDArray[np.float64]":
        return np.array(Series(ctx, kind, substation, customer).slots(span), dtype=np.float64)

    return History.of_steps(
        span.start,
        measured.slot,
        values(Kind.MEASURED) + np.nan_to_num(values(Kind.RELIEF)),
        values(Kind.TEMPERATURE) / 1000,
        [values(Kind.PLAN, name) for name in ctx.state[_CUSTOMERS].values(f"{substation}|")],
    )
