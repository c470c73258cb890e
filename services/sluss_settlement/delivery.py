"""How much of what was ordered a group delivered, and whose order it counts for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from math import fsum

import numpy as np

from sluss_core.intervals import Interval, joined
from sluss_core.messages.settlement import Missing, Sample
from sluss_core.power import Direction, Watts
from sluss_esmp import span
from sluss_settlement.baselines import Baseline
from sluss_settlement.metering import Metering, Source, read_point
from sluss_settlement.readings import Floats, Integers, Readings, between, seconds

JOULES_PER_WH = 3600


@dataclass(frozen=True, slots=True)
class Order:
    """One power, ordered from a group over one interval."""

    interval: Interval
    direction: Direction
    power_w: Watts

    @property
    def energy_wh(self) -> int:
        return round(self.power_w * self.interval.hours)


@dataclass(frozen=True, slots=True, kw_only=True)
class Delivery:
    """What was measured for an order. It is provisional while anything is `missing`."""

    ordered_wh: int
    delivered_wh: int | None = None
    """Net, in the ordered direction, over the time that is measured. None if none is."""
    baseline_wh: int = 0
    metered_wh: int = 0
    """Of the group; where orders share a reading, this order's part of both."""
    samples: tuple[Sample, ...] = ()
    references: tuple[Interval, ...] = ()
    missing: tuple[Missing, ...] = ()
    steps: tuple["Delivery", ...] = ()
    """The parts of an order that has several periods."""

    @classmethod
    def of_steps(cls, steps: Sequence["Delivery"]) -> "Delivery":
        measured = [step.delivered_wh for step in steps if step.delivered_wh is not None]
        return cls(
            ordered_wh=sum(step.ordered_wh for step in steps),
            delivered_wh=sum(measured) if measured or not steps else None,
            baseline_wh=sum(step.baseline_wh for step in steps),
            metered_wh=sum(step.metered_wh for step in steps),
            samples=tuple(sample for step in steps for sample in step.samples),
            references=tuple(joined(r for step in steps for r in step.references)),
            missing=tuple(dict.fromkeys(m for step in steps for m in step.missing)),
            steps=tuple(steps),
        )


@dataclass(frozen=True, slots=True)
class _Comparison:
    """Some of a group's points beside their baseline, over one run of activations."""

    run: Interval
    metered: Readings
    baseline_joules: Integers
    references: Sequence[Interval]
    missing_references: Sequence[Missing]
    missing: Sequence[Missing]


def verify(
    orders: Sequence[Order],
    points: Sequence[str],
    source: Source,
    baseline: Baseline,
    also_activated: Iterable[Interval] = (),
) -> list[Delivery]:
    """The delivery on each of one group's orders, as the net over its metering `points`.

    Orders that share a reading must be verified together. `also_activated` names the group's
    other activations, so that they feed no baseline.
    """
    if not orders:
        return []
    ordered = joined(order.interval for order in orders)
    activated = [*ordered, *also_activated]
    parts = [
        Metering(source, alike, activated) for alike in _by_resolution(points, source, ordered)
    ]
    if baseline.whole_group:
        whole = Metering(source, points, activated) if len(parts) > 1 else parts[0]
        runs = [(whole, run) for run in _runs(parts, ordered)]
    else:
        runs = [(part, run) for part in parts for run in _runs([part], ordered)]
    comparisons = [_compare(metering, run, baseline) for metering, run in runs]
    periods = _common_periods([part.touching(run) for part in parts for run in ordered])
    return list(_share(orders, comparisons, *periods))


def verify_together(
    orders: Sequence[Sequence[Order]],
    points: Sequence[str],
    source: Source,
    baseline: Baseline,
    also_activated: Iterable[Interval] = (),
) -> list[Delivery]:
    """`verify`, for orders that each consist of several steps."""
    steps = [step for order in orders for step in order]
    found = iter(verify(steps, points, source, baseline, also_activated))
    return [Delivery.of_steps(list(islice(found, len(order)))) for order in orders]


def _by_resolution(
    points: Sequence[str], source: Source, ordered: Sequence[Interval]
) -> list[list[str]]:
    """Keeps apart points of different resolution, so that a slow meter blurs no fast one."""
    if len(points) < 2:
        return [list(points)]
    alike = defaultdict(list)
    window = span(ordered)
    for point in points:
        readings = read_point(source, point, window)
        alike[np.unique(readings.ends - readings.starts).tobytes()].append(point)
    return list(alike.values())


def _runs(parts: Sequence[Metering], ordered: Sequence[Interval]) -> list[Interval]:
    return joined(part.widened(interval) for part in parts for interval in ordered)


def _compare(metering: Metering, run: Interval, baseline: Baseline) -> _Comparison:
    estimate = baseline.estimate(metering, run)
    metered = metering.within([run])
    known = estimate.curve.covered(metered.starts, metered.ends) == metered.ends - metered.starts
    metered = metered[known]
    missing_references = _missing_readings(metering, estimate.references)
    missing = _missing_readings(metering, [run])
    if not missing_references:
        missing += [Missing(what=baseline.needs, interval=g) for g in estimate.curve.gaps(run)]
    return _Comparison(
        run,
        metered,
        estimate.curve.energy(metered.starts, metered.ends),
        estimate.references,
        missing_references,
        missing,
    )


def _missing_readings(metering: Metering, intervals: Iterable[Interval]) -> list[Missing]:
    lacking = defaultdict(list)
    for interval in intervals:
        for point, gap in metering.gaps(interval):
            lacking[gap].append(point)
    return [
        Missing(what="readings", interval=gap, points=tuple(points))
        for gap, points in sorted(lacking.items())
    ]


def _common_periods(touched: Sequence[Readings]) -> tuple[Integers, Integers]:
    """The shortest periods that cut no reading: those of the slowest meter."""
    readings = Readings.chain(touched)
    if not len(readings):
        return readings.starts, readings.ends
    readings = readings[readings.starts.argsort()]
    reached = np.maximum.accumulate(readings.ends)
    cuts = readings.starts[1:] >= reached[:-1]
    return readings.starts[np.append(True, cuts)], reached[np.append(cuts, True)]


def _share(
    orders: Sequence[Order], comparisons: Sequence[_Comparison], starts: Integers, ends: Integers
) -> Iterator[Delivery]:
    """Credits each order with what it asked, plus its share of each period's surplus or lack."""
    baseline, metered = np.zeros((2, len(starts)), np.int64)
    measured = np.zeros(len(starts), bool)
    for comparison in comparisons:
        period = starts.searchsorted(comparison.metered.starts, "right") - 1
        np.add.at(baseline, period, comparison.baseline_joules)
        np.add.at(metered, period, comparison.metered.joules)
        measured[period] = True
    starts, ends, baseline, metered = (a[measured] for a in (starts, ends, baseline, metered))

    asked = np.array([_asked_joules(order, starts, ends) for order in orders])
    shares = np.abs(asked) / np.maximum(np.abs(asked).sum(axis=0), 1)
    credited = asked + shares * (baseline - metered - asked.sum(axis=0))
    lengths = ends - starts
    for order, share, credit in zip(orders, shares, credited, strict=True):
        delivered = order.direction.sign * credit
        samples = tuple(
            Sample(
                interval=between(starts[i], ends[i]),
                baseline_w=round(baseline[i] / lengths[i]),
                metered_w=round(metered[i] / lengths[i]),
                delivered_w=round(delivered[i] / lengths[i]),
            )
            for i in np.flatnonzero(share)
        )
        window = span([order.interval, *(sample.interval for sample in samples)])
        own = [comparison for comparison in comparisons if comparison.run.overlaps(window)]
        yield Delivery(
            ordered_wh=order.energy_wh,
            delivered_wh=_wh(delivered) if samples else None,
            baseline_wh=_wh(baseline * share),
            metered_wh=_wh(metered * share),
            samples=samples,
            references=tuple(joined(r for comparison in own for r in comparison.references)),
            missing=_missing_for(window, own),
        )


def _asked_joules(order: Order, starts: Integers, ends: Integers) -> Floats:
    start, end = seconds(order.interval.start), seconds(order.interval.end)
    overlap: Integers = np.maximum(np.minimum(ends, end) - np.maximum(starts, start), 0)
    return (overlap * order.direction.sign * order.power_w).astype(np.float64)


def _wh(joules: Floats) -> int:
    return round(fsum(joules) / JOULES_PER_WH)


def _missing_for(window: Interval, comparisons: Sequence[_Comparison]) -> tuple[Missing, ...]:
    missing = [m for c in comparisons for m in c.missing_references]
    missing += [m for c in comparisons for m in c.missing if m.interval.overlaps(window)]
    return tuple(dict.fromkeys(missing))
