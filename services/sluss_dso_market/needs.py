"""Derives a substation's needs from its load, and tells those who must know when they change."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256

from sluss_core.curves import Curve
from sluss_core.intervals import Interval
from sluss_core.messages import Inbox, Message
from sluss_core.messages.dso import AlarmEnded, AlarmRaised, Basis, NeedsAssessed, PeriodNeed
from sluss_core.messages.qualification import HeadroomAssessed
from sluss_core.power import Direction, Watts
from sluss_core.settings.areas import Substation
from sluss_dso_market import agenda
from sluss_dso_market.series import Kind, Series
from sluss_runtime.context import Context
from sluss_runtime.state import Table

_ESTIMATES = (
    Kind.MEASURED,
    Kind.SUPPLIED,
    Kind.EXPECTED,
    Kind.UPPER,
    Kind.LOWER,
    Kind.IMPORT_NEED,
    Kind.EXPORT_NEED,
)


@dataclass(slots=True)
class _Told:
    digests: dict[str, str] = field(default_factory=dict)
    """Of the latest message of each kind."""
    alarms: dict[Direction, tuple[Interval, ...]] = field(default_factory=dict)
    overruns: dict[Direction, tuple[Interval, ...]] = field(default_factory=dict)
    """Those of the alarms' periods that no temporary subscription covered."""

    def is_news(self, message: Message) -> bool:
        digest = sha256(message.model_dump_json().encode()).hexdigest()[:24]
        before, self.digests[message.kind] = self.digests.get(message.kind), digest
        return digest != before


TOLD = Table("needs-told", _Told)


def assess(ctx: Context, substation: Substation, day: date) -> list[PeriodNeed | None]:
    """Each period of the day; None where nothing is known of its load."""
    hours, step = ctx.market.calendar.day(day), ctx.market.flexibility.period
    estimates = {kind: Series(ctx, kind, substation.id).means(hours, step) for kind in _ESTIMATES}
    relief = Series(ctx, Kind.RELIEF, substation.id).amounts(hours, step)
    temporary = Series(ctx, Kind.TEMPORARY, substation.id).amounts(hours, step)
    return [
        _period_need(
            substation,
            period,
            {kind: value for kind in _ESTIMATES if (value := estimates[kind][n]) is not None},
            relief[n],
            temporary[n],
        )
        for n, period in enumerate(hours.periods(step))
    ]


def _period_need(
    substation: Substation,
    period: Interval,
    known: dict[Kind, Watts],
    relief_w: Watts,
    temporary_w: Watts,
) -> PeriodNeed | None:
    if not known:
        return None
    limit_w, export_limit_w = substation.subscription_w, substation.export_subscription_w
    # The highest and lowest import to reckon with, if nothing were bought.
    highest = known.get(Kind.SUPPLIED, known.get(Kind.UPPER))
    lowest = known.get(Kind.SUPPLIED, known.get(Kind.LOWER))
    basis = Basis.SUPPLIED if Kind.SUPPLIED in known else Basis.FORECAST
    if Kind.IMPORT_NEED in known:
        highest, basis = limit_w + known[Kind.IMPORT_NEED], Basis.OVERRULED
    if Kind.EXPORT_NEED in known:
        lowest, basis = -(export_limit_w or 0) - known[Kind.EXPORT_NEED], Basis.OVERRULED
    if Kind.MEASURED in known:
        highest = lowest = known[Kind.MEASURED] + relief_w
        basis = Basis.MEASURED
    highest, lowest = _first(highest, lowest), _first(lowest, highest)
    forecast_w = _first(known.get(Kind.SUPPLIED), known.get(Kind.EXPECTED), highest)
    return PeriodNeed(
        interval=period,
        forecast_w=forecast_w,
        subscription_w=limit_w,
        temporary_w=temporary_w,
        relief_w=relief_w,
        need_w=highest - relief_w - limit_w,
        margin_w=highest - forecast_w if basis is Basis.FORECAST else 0,
        export_need_w=None if export_limit_w is None else relief_w - lowest - export_limit_w,
        measured_w=known.get(Kind.MEASURED),
        basis=basis,
    )


def _first(*values: Watts | None) -> Watts:
    return next((value for value in values if value is not None), 0)


def revise(ctx: Context, substation: Substation, changed: Interval) -> None:
    """Publish the needs at once, and clear for them in the next round."""
    days = agenda.open_days(ctx, changed)
    publish(ctx, substation, days)
    agenda.enlist(ctx, days, [substation.operator])


def publish(ctx: Context, substation: Substation, days: Iterable[date]) -> None:
    for day in days:
        _publish(ctx, substation, day)


def _publish(ctx: Context, substation: Substation, day: date) -> None:
    periods, key = assess(ctx, substation, day), f"{day}|{substation.id}"
    known = tuple(filter(None, periods))
    if not known and key not in ctx.state[TOLD]:
        return
    told = ctx.state[TOLD].get(key) or _Told()
    needs = NeedsAssessed(area=ctx.area.id, substation=substation.id, day=day, periods=known)
    if not told.is_news(needs):
        return
    ctx.tell(needs, substation.operator)
    if told.is_news(headroom := _headroom(ctx, substation, day, periods)):
        ctx.send(Inbox.QUALIFICATION, headroom)
    for direction in Direction:
        if alarm := _alarm(ctx, needs, direction, told):
            ctx.tell(alarm, substation.operator)
    ctx.state[TOLD][key] = told


def _headroom(
    ctx: Context, substation: Substation, day: date, periods: list[PeriodNeed | None]
) -> HeadroomAssessed:
    start, step = ctx.market.calendar.day(day).start, ctx.market.flexibility.period
    imports = tuple(p.temporary_w - p.need_w - p.relief_w if p else None for p in periods)
    exports = tuple(p.relief_w - (p.export_need_w or 0) if p else None for p in periods)
    has_export_limit = substation.export_subscription_w is not None
    return HeadroomAssessed(
        substation=substation.id,
        import_room=Curve(start, step, imports),
        export_room=Curve(start, step, exports) if has_export_limit else None,
    )


def _alarm(
    ctx: Context, needs: NeedsAssessed, direction: Direction, told: _Told
) -> AlarmRaised | AlarmEnded | None:
    excess = needs.in_excess(direction, ctx.now)
    before, overran = told.alarms.get(direction, ()), told.overruns.get(direction, ())
    told.alarms[direction] = periods = tuple(period.interval for period in excess)
    told.overruns[direction] = overruns = tuple(
        p.interval for p in excess if p.overrun_w(direction)
    )
    if before and not periods:
        area, substation, day = needs.area, needs.substation, needs.day
        return AlarmEnded(area=area, substation=substation, day=day, direction=direction)
    if set(periods) <= set(before) and set(overruns) <= set(overran):
        return None
    return needs.alarm(direction, ctx.now)
