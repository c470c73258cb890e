"""Chooses a method for the history at hand, and puts a safety margin around its estimate."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from zoneinfo import ZoneInfo

import numpy as np

from sluss_core.intervals import DAY, HOUR, STOCKHOLM, Interval, floor, iso
from sluss_core.reasons import Refused
from sluss_series import rules
from sluss_series.forecast._calendar import Clock
from sluss_series.forecast._four_weeks import four_week_rule, latest_like_hour
from sluss_series.forecast._history import History, Hours, Values, at, mean_of_known
from sluss_series.forecast._regression import Estimate, regress
from sluss_series.forecast._spikes import without_dropouts, without_spikes

_LOOKBACK = 400 * DAY
"""Older load is not used."""
_LEAST_HOURS = 21 * 24
"""With fewer readings than this, the four-week rule stands in for the regression."""


class Method(StrEnum):
    REGRESSION = "regression"
    FOUR_WEEKS = "four-week rule"


@dataclass(frozen=True, eq=False)
class Forecast:
    """Hourly means from `start`, in the unit of the history."""

    start: datetime
    expected: Values
    upper: Values
    lower: Values
    method: Method


def forecast(
    history: History,
    interval: Interval,
    *,
    known_until: datetime | None = None,
    quantile: float = 0.9,
    zone: ZoneInfo = STOCKHOLM,
) -> Forecast:
    """The load in the hours of `interval`, from what was measured before it and `known_until`.

    The load should stay below `upper` in the share `quantile` of all hours, and likewise above
    `lower`.
    """
    cutoff = min(known_until or interval.start, interval.start)
    history = history.during(Interval(cutoff - _LOOKBACK, interval.end), cutoff)
    readings = np.count_nonzero(~np.isnan(history.load))
    if not readings:
        raise Refused(rules.HISTORY.because(f"no load is known before {iso(cutoff)}"))
    history = history.during(Interval(history.measured.start, interval.end))
    clock = Clock.of(history.start, len(history.load), zone)
    hours = np.arange(history.hour(interval.start), len(history.load))
    planned = _planned(history)
    load = without_dropouts(history.load) - planned
    if readings >= _LEAST_HOURS:
        method, estimate = Method.REGRESSION, regress(load, history.temperature_c, clock, hours)
    else:
        method, estimate = Method.FOUR_WEEKS, _by_rule(without_spikes(load, clock), clock, hours)
    expected = estimate.expected + planned[hours]
    below, above = np.array(
        [np.quantile(e, (1 - quantile, quantile)) if len(e) else (0, 0) for e in estimate.errors]
    ).T
    upper, lower = expected + np.maximum(above, 0), expected + np.minimum(below, 0)
    return Forecast(floor(interval.start, HOUR), expected, upper, lower, method)


def _planned(history: History) -> Values:
    """The sum of the plans. A customer without a plan for an hour does what it usually plans."""
    total = np.zeros(len(history.load))
    for plan in history.plans:
        usual = np.nan_to_num(mean_of_known(plan[~np.isnan(history.load)]))
        total += np.where(np.isnan(plan), usual, plan)
    return total


def _by_rule(load: Values, clock: Clock, hours: Hours) -> Estimate:
    by_rule = four_week_rule(load, clock)
    errors = load - np.where(np.isnan(by_rule), at(load, clock.days_before(1)), by_rule)
    expected = np.where(np.isnan(by_rule), latest_like_hour(load, clock), by_rule)
    return Estimate(expected[hours], [errors[~np.isnan(errors)]] * len(hours))
