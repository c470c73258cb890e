"""A synthetic region whose load follows the weather, in ways that the forecast is not told."""

from datetime import date

import numpy as np

from sluss_core.intervals import HOUR, STOCKHOLM, Interval
from sluss_series.forecast import History

CLOSED = {(1, 1), (1, 6), (5, 1), (6, 6), (12, 24), (12, 25), (12, 26), (12, 31)}


def wandering(random, count, memory, spread):
    values = random.normal(0, spread * np.sqrt(1 - memory**2), count)
    for i in range(1, count):
        values[i] += memory * values[i - 1]
    return values


def region(first=date(2026, 10, 1), days=120, seed=1, daily_means_c=None):
    """About 200 MW in winter, with heat pumps that lose efficiency in the cold."""
    random, start = np.random.default_rng(seed), Interval.day(first, STOCKHOLM).start
    local = [(start + hour * HOUR).astimezone(STOCKHOLM) for hour in range(24 * days)]
    hour = np.array([t.hour for t in local])
    winter = np.cos(2 * np.pi * (np.array([t.timetuple().tm_yday for t in local]) - 20) / 365)
    working = np.array([t.weekday() < 5 and (t.month, t.day) not in CLOSED for t in local])
    if daily_means_c is None:
        outdoor = 7 - 11 * winter + wandering(random, len(hour), 0.99, 5)
    else:
        outdoor = np.interp(np.arange(len(hour)), 24 * np.arange(days) + 12, daily_means_c)
    outdoor = outdoor + (3 - 2 * winter) * np.cos(2 * np.pi * (hour - 14) / 24)
    walls = outdoor.copy()
    for i in range(1, len(walls)):
        walls[i] = 0.94 * walls[i - 1] + 0.06 * outdoor[i]
    cold = np.logaddexp(0, (14 - 0.6 * walls - 0.4 * outdoor) / 2) * 2

    def peak(at, width):
        return np.exp(-(((hour - at) / width) ** 2))

    habits = np.where(working, 26 * peak(8, 2) + 22 * peak(13, 4), 16 * peak(11.5, 3.5))
    habits += (22 + 8 * winter) * peak(18.5 - winter, 2.8)
    load = 90 + habits + 3.6 * cold + 0.04 * cold**2
    load *= 1 + wandering(random, len(hour), 0.97, 0.015) + random.normal(0, 0.008, len(hour))
    return History(start, load, outdoor + random.normal(0, 0.7, len(hour)))
