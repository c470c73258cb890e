"""Checks measurement documents, plans and curves, and turns them into readings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from sluss_core.curves import Curve
from sluss_core.intervals import MINUTE, Interval
from sluss_core.power import MW, show_power
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_esmp import Measurement, MeasurementSeries, Period, ScheduleSeries
from sluss_esmp.curves import CHANGES_ONLY
from sluss_settlement import rules
from sluss_settlement.readings import LONGEST_READING, SECOND, Readings, net, seconds

LARGEST_W = 10_000 * MW
"""Above any metering point, and low enough that sums of joules fit 64 bits."""

PRODUCTION, CONSUMPTION = "A01", "A04"
"""Business types. A series of any other type is net consumption too."""

_UNUSABLE = ("A02", "A05")  # the qualities "not available" and "incomplete"

_Series: TypeAlias = MeasurementSeries | ScheduleSeries


def readings_in(document: Measurement) -> dict[str, Readings]:
    """By metering point."""
    return net_by_name((series.metering_point or series.mrid, series) for series in document.series)


def net_by_name(named: Iterable[tuple[str, _Series]]) -> dict[str, Readings]:
    """Consumption less production. Where two series of a kind overlap, the later one holds."""
    found: defaultdict[str, dict[int, Readings]] = defaultdict(dict)
    faults: list[Reason] = []
    for name, series in named:
        if own := list(_series_faults(series)):
            faults += own
            continue
        sign = -1 if series.business_type == PRODUCTION else 1
        for period in series.periods:
            try:
                new = _readings(series, period, sign)
            except Refused as refused:
                faults += refused.reasons
            else:
                found[name][sign] = found[name].get(sign, Readings.of()).corrected(new)
    refuse_if_any(faults)
    return {name: net(kinds.values()) for name, kinds in found.items()}


def from_curve(curve: Curve) -> Readings:
    readings = Readings.regular(curve.start, curve.step, [w or 0 for w in curve.values_w])
    return readings[np.array([w is not None for w in curve.values_w])]


def resolution_faults(step: timedelta, subject: str, line: int | None = None) -> Iterator[Reason]:
    if step % MINUTE or step > LONGEST_READING:
        text = f"has a value every {step / MINUTE:g} minutes; send 1, 5, 15 or 60-minute values"
        yield rules.RESOLUTION.because(text, subject=subject, line=line)


def too_large(subject: str, line: int | None = None) -> Reason:
    text = f"has a value beyond ±{show_power(LARGEST_W)}; check the unit"
    return rules.MAGNITUDE.because(text, subject=subject, line=line)


def _series_faults(series: _Series) -> Iterator[Reason]:
    for resolution in dict.fromkeys(period.resolution for period in series.periods):
        yield from resolution_faults(resolution, series.mrid, series.line)


def _readings(series: _Series, period: Period, sign: int) -> Readings:
    slot = Interval.of(period.interval.start, period.resolution)
    unit_w = series.exact_watts(Decimal(sign), slot)
    slots = (
        period.filled()
        if series.curve_type == CHANGES_ONLY
        else ((point.position, point) for point in period.points)
    )
    known = {
        position: round(point.quantity * unit_w)
        for position, point in slots
        if point.quantity is not None and point.quality not in _UNUSABLE
    }
    if max(map(abs, known.values()), default=0) > LARGEST_W:
        raise Refused(too_large(series.mrid, series.line))
    length = period.resolution // SECOND
    ends = seconds(slot.start) + length * np.array(list(known))
    return Readings.of(ends - length, ends, list(known.values()))
