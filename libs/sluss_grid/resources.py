"""Resource qualification: whether resources could ever overload a grid, all activated at once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sluss_core.intervals import DAY, EPOCH, Interval
from sluss_core.power import Direction
from sluss_grid.grid import Grid, Headroom, Site
from sluss_grid.ledger import Claim, Violation, violations
from sluss_grid.limits import Kind
from sluss_grid.model import Floats
from sluss_grid.spread import UNITS_PER_WATT

_SLIGHT = 0.01
"""Flow factors below this come from losses, rather than from lying behind the equipment."""
_ANY_TIME = Interval.of(EPOCH, DAY)


def qualify_resources(
    grid: Grid, sites: Sequence[Site], direction: Direction, headroom: Headroom
) -> list[list[Violation]]:
    """For each site, the limits that it helps to exceed; none means green.

    A violation's power is the site's share of the room, in proportion to its capacity, so all
    sites can be activated at their least such power together.
    """
    shares = _shares(grid, sites, direction, headroom) if len(sites) > 1 else None

    def verdict(site: Site) -> list[Violation]:
        claim = Claim(grid.spread([site], direction), _ANY_TIME, site.capacity_w)
        rows = claim.spread.rows
        if shares is None:
            free = np.maximum(headroom.room[rows], 0)
        else:
            load = claim.load()
            is_slight = load < _SLIGHT * UNITS_PER_WATT * site.capacity_w
            free = load * np.where(is_slight, shares[0, rows], shares[1, rows])
        return [replace(found, period=None) for found in violations(grid, claim, free, headroom)]

    verdicts = {site: verdict(site) for site in set(sites)}
    return [verdicts[site] for site in sites]


def _shares(grid: Grid, sites: Sequence[Site], direction: Direction, headroom: Headroom) -> Floats:
    """For each limit, the share of their load that there is room for: slight loads, and others.

    Slight loads on equipment go first, if they all fit.
    """
    capacities: Counter[int] = Counter()
    for site in sites:
        capacities[site.node] += site.capacity_w
    factors = grid.factors[:, list(capacities)]
    loads = factors.data * np.repeat(list(capacities.values()), np.diff(factors.indptr))
    rows, size = factors.indices ^ (direction is Direction.UP), len(grid.kinds)
    total = np.rint(np.bincount(rows, loads, size) * UNITS_PER_WATT)
    slight = np.rint(np.bincount(rows, loads * (factors.data < _SLIGHT), size) * UNITS_PER_WATT)
    room = np.maximum(headroom.room, 0)
    spared = (grid.kinds == Kind.FLOW.value) & (slight <= room)
    first = np.where(spared, slight, 0)
    share = np.where(total <= room, 1, (room - first) / np.maximum(total - first, 1))
    return np.stack([np.where(spared, 1, share), share])
