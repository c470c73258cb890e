"""Tries baselines on hours without an activation, where the meter itself shows the truth."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np

from sluss_core.baselines import BaselineChoice
from sluss_core.intervals import EPOCH, HOUR, Interval, local_moment
from sluss_core.power import KW
from sluss_core.reasons import Refused
from sluss_settlement import rules
from sluss_settlement.baselines import Baseline
from sluss_settlement.metering import Metering, held_in
from sluss_settlement.readings import Floats, Readings, net
from sluss_settlement.standalone import Site

USUAL_TIMES = (time(8), time(11), time(14), time(17))

_CAP = Decimal("0.2")
_CHOICES = (
    *map(BaselineChoice.named, ("previous-hour", "before-after", "zero", "plan")),
    *map(BaselineChoice.named, ("5-of-5", "4-of-5", "5-of-10")),
    *(BaselineChoice.named(name, _CAP) for name in ("5-of-5", "4-of-5")),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Score:
    """How far a baseline lay from the meter. A positive bias overpays up-regulation."""

    method: str
    windows: int
    bias_kw: float | None = None
    error_kw: float | None = None
    """The mean absolute error."""
    bias_percent: float | None = None
    error_percent: float | None = None
    """Of the mean absolute load, so that windows near zero do not dominate."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    interval: Interval
    reduction_kw: dict[str, float | None]
    """By method: what it makes of a real activation."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    methods: list[Score]
    events: list[Event]


def compare_methods(site: Site, clocks: Sequence[time], length: timedelta) -> Comparison:
    """Pretends an activation of that length at these local times on each day of the history."""
    total = net(site.meters.stated.values())
    metering = Metering(held_in({"group": total}), ["group"], site.events)
    baselines = {
        str(choice): site.baseline(choice)
        for choice in _CHOICES
        if choice.method != "plan" or len(site.plan)
    }
    windows = _daily_windows(total, clocks, length, site.zone)
    usable = [window for window in windows if metering.is_clean(window)]
    if not usable:
        text = "no window is free of events and has readings for all metering points"
        raise Refused(rules.NO_READINGS.because(text))

    def reductions(event: Interval) -> dict[str, float | None]:
        found = {name: _reduction_w(metering, event, b) for name, b in baselines.items()}
        return {name: None if power_w is None else power_w / KW for name, power_w in found.items()}

    return Comparison(
        methods=_scores(metering, usable, baselines),
        events=[Event(interval=event, reduction_kw=reductions(event)) for event in site.events],
    )


def _daily_windows(
    history: Readings, clocks: Sequence[time], length: timedelta, zone: ZoneInfo
) -> Iterator[Interval]:
    hours = np.unique(history.starts // 3600).tolist()
    for day in sorted({(EPOCH + hour * HOUR).astimezone(zone).date() for hour in hours}):
        for clock in sorted(set(clocks)):
            yield Interval.of(local_moment(day, clock, zone), length)


def _reduction_w(metering: Metering, window: Interval, baseline: Baseline) -> int | None:
    """Baseline less meter over `window`, or None unless both are complete."""
    run = metering.widened(window)
    estimate = baseline.estimate(metering, run)
    if estimate.curve.gaps(run) or not all(map(metering.has, [run, *estimate.references])):
        return None
    joules = int(estimate.curve.joules.sum() - metering.within([run]).joules.sum())
    return round(joules / window.length.total_seconds())


def _scores(
    metering: Metering, windows: Sequence[Interval], baselines: Mapping[str, Baseline]
) -> list[Score]:
    """Scores all baselines on the same windows. One that fits no window narrows no other."""
    loads = np.array([abs(metering.within([w]).mean_w()) for w in windows])
    errors = np.array(
        [[_reduction_w(metering, w, baseline) for w in windows] for baseline in baselines.values()],
        float,
    )
    known = ~np.isnan(errors)
    applies = known.any(axis=1)
    common = known[applies].all(axis=0)
    return [
        _score(method, errors[row, common], loads[common])
        if applies[row] and common.any()
        else Score(method=method, windows=0)
        for row, method in enumerate(baselines)
    ]


def _score(method: str, errors_w: Floats, loads_w: Floats) -> Score:
    bias, error, load = float(errors_w.mean()), float(np.abs(errors_w).mean()), loads_w.mean()
    return Score(
        method=method,
        windows=len(errors_w),
        bias_kw=round(bias / KW, 3),
        error_kw=round(error / KW, 3),
        bias_percent=round(float(100 * bias / load), 1) if load else None,
        error_percent=round(float(100 * error / load), 1) if load else None,
    )
