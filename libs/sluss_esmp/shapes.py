"""Checks that periods and points make a curve."""

from dataclasses import replace
from itertools import pairwise
from operator import attrgetter

from sluss_esmp import rules
from sluss_esmp.curves import CHANGES_ONLY, Period, Series
from sluss_esmp.documents import MeasurementSeries
from sluss_esmp.forms import RESOLUTION, Fault


def ordered_period(period: Period) -> Period:
    """`period` with its points in order, if they fit into it."""
    points, interval = period.points, period.interval
    if (
        len(points) == points[0].position == 1
        and period.resolution == interval.end - interval.start
    ):
        return period
    slots, rest = period.slots()
    resolution = RESOLUTION.write(period.resolution)
    if rest:
        raise Fault(
            rules.RESOLUTION,
            f"lasts {RESOLUTION.write(period.interval.length)}, which is no multiple of its "
            f"resolution {resolution}; change one of them",
        )
    points = tuple(sorted(points, key=attrgetter("position")))
    if points[-1].position > slots:
        raise Fault(
            rules.POSITION,
            f"has position {points[-1].position}, but {period.interval} holds only {slots} of "
            f"{resolution}; remove the points after that, or lengthen the interval",
        )
    for before, after in pairwise(points):
        if before.position == after.position:
            raise Fault(rules.POSITION, f"has position {after.position} twice; keep one")
    return replace(period, points=points)


def expanded_length(series: Series) -> int:
    """How many points the curve has once expanded, if its periods make a curve at all."""
    periods = series.periods
    if len(periods) > 1:
        for before, after in pairwise(sorted(period.interval for period in periods)):
            if before.overlaps(after):
                raise Fault(rules.OVERLAP, f"has periods that overlap: {before} and {after}")
    length = 0
    for period in periods:
        length += 1 if period.resolution == period.interval.length else _length(period, series)
    return length


def _length(period: Period, series: Series) -> int:
    slots, stated = period.slots()[0], len(period.points)
    if series.curve_type == CHANGES_ONLY:
        if period.points[0].position != 1:
            raise Fault(
                rules.POSITION, f"has no value at the start of {period.interval}; add position 1"
            )
        return slots
    # A meter may miss readings. Elsewhere a gap could mean zero, or the value before it.
    if stated < slots and not isinstance(series, MeasurementSeries):
        absent = next(
            (at for at, point in enumerate(period.points, 1) if point.position != at), stated + 1
        )
        raise Fault(
            rules.POSITION,
            f"has {stated} of the {slots:,} points of {period.interval}; add position {absent} "
            "and any others that are missing, or split the period",
        )
    return stated
