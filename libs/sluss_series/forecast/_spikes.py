"""Finds readings that are faults of the meter rather than load."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sluss_series.forecast._calendar import Clock
from sluss_series.forecast._history import Values, at

_NEIGHBOURS = 73
"""A departure that lasts for more than half as many readings is a new level, not a spike."""
_USUAL_DEPARTURES = 4
"""In 90th percentiles: 6.6 standard deviations, if errors were normal."""
_LEAST_SHARE = 0.1
"""Of the median load. Nothing smaller is a spike, however regular the load is."""


def without_dropouts(load: Values) -> Values:
    """`load`, with gaps for exact zeros where those are rare: a meter that sent nothing."""
    is_rare = np.count_nonzero(load == 0) < np.count_nonzero(~np.isnan(load)) / 5
    return np.where(is_rare & (load == 0), np.nan, load)


def without_spikes(load: Values, clock: Clock, expected: Values | float = 0.0) -> Values:
    """`load`, with gaps where its departure from `expected` is far from its neighbours'.

    A peak that comes again a day or a week away is a habit, and stays.
    """
    known = np.flatnonzero(~np.isnan(load))
    if len(known) < _NEIGHBOURS:
        return load
    errors = (load - expected)[known]
    medians = np.median(sliding_window_view(errors, _NEIGHBOURS), axis=1)
    departures = np.full(len(load), np.nan)
    departures[known] = errors - np.pad(medians, _NEIGHBOURS // 2, mode="edge")
    limit = max(
        _USUAL_DEPARTURES * np.nanquantile(np.abs(departures), 0.9),
        _LEAST_SHARE * np.median(np.abs(load[known])),
    )
    echoes = np.array([at(departures, clock.days_before(days)) for days in (1, -1, 7, -7)])
    recurs = (np.abs(echoes - departures) < np.abs(departures) / 2).any(axis=0)
    return np.where((np.abs(departures) > limit) & ~recurs, np.nan, load)
