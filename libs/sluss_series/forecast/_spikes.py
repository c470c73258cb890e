"""Finds readings that are faults of the meter rather than load."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sluss_series.forecast._history import Values

_NEIGHBOURS = 73
"""A departure that lasts for more than half as many readings is a new level, not a spike."""
_USUAL_DEPARTURES = 4
"""In 90th percentiles: 6.6 standard deviations, if errors were normal."""
_LEAST_SHARE = 0.1


def without_spikes(load: Values, expected: Values | float = 0.0) -> Values:
    """`load`, with gaps where its departure from `expected` is far from its neighbours'."""
    known = np.flatnonzero(~np.isnan(load))
    if len(known) < 24:
        return load
    errors = (load - expected)[known]
    width = min(_NEIGHBOURS, len(known))
    medians = np.median(sliding_window_view(errors, width), axis=1)
    departures = np.abs(errors - np.pad(medians, (width // 2, (width - 1) // 2), mode="edge"))
    limit = max(
        _USUAL_DEPARTURES * np.quantile(departures, 0.9),
        _LEAST_SHARE * np.median(np.abs(load[known])),
    )
    cleaned = load.copy()
    cleaned[known[departures > limit]] = np.nan
    return cleaned
