"""Resource qualification: whether resources could ever overload a grid, all activated at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sluss_core.intervals import DAY, EPOCH, Interval
from sluss_core.power import Direction
from sluss_grid.grid import Grid, Headroom, Site
from sluss_grid.ledger import Claim, Violation, violations
from sluss_grid.limits import Kind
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
    capacities = np.bincount(
        [site.node for site in sites], [site.capacity_w for site in sites], len(grid.nodes)
    )
    sides = np.arange(len(grid.kinds)) ^ (direction is Direction.UP)
    slight = grid.factors.copy()
    slight.data[slight.data >= _SLIGHT] = 0
    total, from_slight = (
        np.rint((factors @ capacities)[sides] * UNITS_PER_WATT)
        for factors in (grid.factors, slight)
    )
    room = np.maximum(headroom.room, 0)
    exceeded = (total > 0) & ~(total <= room)
    spares_slight = (grid.kinds == Kind.FLOW.value) & (from_slight <= room)
    # Where slight loads stay green, the others share what those leave.
    spared = np.where(spares_slight, from_slight, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(exceeded, (room - spared) / (total - spared), np.inf)
    troubled = grid.factors.T @ exceeded[sides].astype(float) > 0

    def verdict(site: Site) -> list[Violation]:
        claim = Claim(grid.spread([site], direction), _ANY_TIME, site.capacity_w)
        rows, load = claim.spread.rows, claim.load()
        is_slight = spares_slight[rows] & (load < _SLIGHT * UNITS_PER_WATT * site.capacity_w)
        with np.errstate(invalid="ignore"):
            free = np.where(exceeded[rows] & ~is_slight, load * share[rows], np.inf)
        return [replace(found, period=None) for found in violations(grid, claim, free, headroom)]

    verdicts = {site: verdict(site) for site in set(sites) if troubled[site.node]}
    return [verdicts.get(site, []) for site in sites]
