"""The four-week rule of the INTERRFACE project (deliverable D5.5, 3.4.3.1, equation 1)."""

import numpy as np

from sluss_series.forecast._calendar import Clock
from sluss_series.forecast._history import Values, at, mean_of_known


def four_week_rule(load: Values, clock: Clock) -> Values:
    """The mean of the same hour in the last four weeks, plus the change between the last two.

    Weeks that are missing are left out. Where all four are, the result has a gap.
    """
    weeks = np.array([at(load, clock.days_before(days)) for days in (7, 14, 21, 28)])
    change: Values = np.nan_to_num(weeks[0] - weeks[1])
    return mean_of_known(weeks) + change


def latest_like_hour(load: Values, clock: Clock) -> Values:
    """The latest reading at the same time of day, or else the mean of all."""
    known = np.flatnonzero(~np.isnan(load))
    latest = dict(zip(clock.hour[known].tolist(), load[known].tolist(), strict=True))
    return np.array([latest.get(hour, load[known].mean()) for hour in range(24)])[clock.hour]
