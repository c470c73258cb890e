"""Replays past days as the day-ahead gate saw them, and scores forecast and four-week rule."""

from dataclasses import dataclass
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from sluss_core.bids import Product
from sluss_core.gates import Calendar, Gates
from sluss_core.intervals import DAY, HOUR, STOCKHOLM, Interval
from sluss_core.reasons import Refused
from sluss_series import rules
from sluss_series.forecast._calendar import Clock
from sluss_series.forecast._forecast import Forecast, forecast
from sluss_series.forecast._four_weeks import four_week_rule
from sluss_series.forecast._history import History, Values


@dataclass(frozen=True, eq=False)
class Backtest:
    first_day: date
    last_day: date
    forecasts: tuple[Forecast, ...]
    """One for each day."""
    measured: Values
    four_weeks: Values
    """The rule's forecast for each hour of all the days."""

    @property
    def scored(self) -> NDArray[np.bool_]:
        """Which hours count: those with a reading other than zero, and a value by the rule."""
        return np.asarray((np.abs(self.measured) > 0) & ~np.isnan(self.four_weeks))

    @property
    def mape_percent(self) -> float:
        return self._mape(np.concatenate([day.expected for day in self.forecasts]))

    @property
    def four_week_mape_percent(self) -> float:
        return self._mape(self.four_weeks)

    @property
    def covered_percent(self) -> float:
        """The share of the hours in which the load stayed at or below the upper quantile."""
        upper = np.concatenate([day.upper for day in self.forecasts])
        return 100 * float(np.mean((self.measured <= upper)[self.scored]))

    def _mape(self, expected: Values) -> float:
        return 100 * float(np.mean(np.abs(expected[self.scored] / self.measured[self.scored] - 1)))


def backtest(
    history: History, days: int, *, quantile: float = 0.9, zone: ZoneInfo = STOCKHOLM
) -> Backtest:
    """Forecast each of the last `days` days from the load known at its day-ahead gate.

    Measured temperatures stand in for weather forecasts. A last day that ends before noon is
    left out.
    """
    calendar, measured = Calendar(Gates(), zone), history.measured
    last = calendar.day_of(measured.end - 12 * HOUR)
    most = (last - calendar.day_of(measured.start)).days - 6
    if not 1 <= days <= most:
        cause = f"the load covers {most + 7} days; a backtest of {days} needs a week more than that"
        raise Refused(rules.HISTORY.because(cause))
    intervals = [calendar.day(last - back * DAY) for back in reversed(range(days))]
    forecasts = tuple(
        forecast(
            history,
            day,
            known_until=calendar.gate_closure(Product.DAY_AHEAD, day.start),
            quantile=quantile,
            zone=zone,
        )
        for day in intervals
    )
    weeks = history.during(Interval(intervals[0].start - 29 * DAY, intervals[-1].end))
    rule = four_week_rule(weeks.load, Clock.of(weeks.start, len(weeks.load), zone))
    first = weeks.hour(intervals[0].start)
    result = Backtest(last - (days - 1) * DAY, last, forecasts, weeks.load[first:], rule[first:])
    if not result.scored.any():
        cause = f"the last {days} days have no hour with load in it and in an earlier week"
        raise Refused(rules.HISTORY.because(cause))
    return result
