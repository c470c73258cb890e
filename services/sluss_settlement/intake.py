"""Takes in meter data, if its sender may send it and it comes in time."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from sluss_core.groups import GroupKey, group_key
from sluss_core.intervals import DAY, MINUTE, Interval, iso
from sluss_core.reasons import Reason, refuse_if_any
from sluss_esmp import Document, Measurement, MeasurementSeries, span
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_settlement import agenda, orders, rules
from sluss_settlement.archive import GRID_OPERATOR, Archive
from sluss_settlement.measurements import readings_in
from sluss_settlement.readings import Readings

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
