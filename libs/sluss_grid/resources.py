"""Resource qualification: whether resources could ever overload a grid, all activated at once."""

from collections.abc import Hashable, Sequence

import numpy as np

from sluss_core.power import Direction
from sluss_grid.grid import Grid, Headroom
from sluss_grid.limits import Kind
from sluss_grid.spread import UNITS_PER_WATT, Site, Sites, Spread
from sluss_grid.violations import Shortage, Violation

_SLIGHT = 0.01
"""Flow factors below this come from losses, rather than from lying behind the equipment."""


def qualify_resources(
    grid: Grid,
    sites: Sequence[Site],
    direction: Direction,
    headroom: Headroom,
    groups: Sequence[Hashable] | None = None,
) -> list[list[Violation]]:
    """For each site, the limits that it helps to exceed; none means green.

    The sites of one group, which by default is all, share a limit's room in proportion to their
    loads, so they can be activated together at the least power that their violations state. Slight
    loads on equipment go first, if they all fit.
    """
    spread = Spread(grid.factors, [Sites([site], direction) for site in sites])
    capacities = np.array([site.capacity_w for site in sites], dtype=np.int64)
    load, room = spread.load(capacities), np.maximum(headroom.room[spread.rows], 0)

    numbers: dict[Hashable, int] = {}
    group = np.array([numbers.setdefault(g, len(numbers)) for g in groups or [0] * len(sites)], int)
    shared = np.unique(group[spread.owners] * len(grid.kinds) + spread.rows, return_inverse=True)[1]
    is_slight = load < _SLIGHT * UNITS_PER_WATT * capacities[spread.owners]
    is_slight &= grid.kinds[spread.rows] == Kind.FLOW.value
    total, slight = (np.bincount(shared, part)[shared] for part in (load, load * is_slight))

    first = np.where(slight <= room, slight, 0)
    passes = (total <= room) | (is_slight & (slight <= room))
    share = np.where(passes, 1, (room - first) / np.maximum(total - first, 1))
    verdicts: list[list[Violation]] = [[] for _ in sites]
    shortage = Shortage(spread, load, load * share)
    for site, violation in shortage.violations(grid, [(headroom, None)]):
        verdicts[site].append(violation)
    return verdicts
