"""Splits a congestion bid into child bids, one for each node that its power passes."""

from collections.abc import Sequence
from dataclasses import dataclass

from sluss_core.power import Watts
from sluss_grid.grid import Grid
from sluss_grid.spread import Site


@dataclass(frozen=True, slots=True)
class Child:
    """The part of a bid that can be delivered at or below the last node of `path`."""

    path: tuple[str, ...]
    power_w: Watts


def child_bids(
    grid: Grid, sites: Sequence[Site], power_w: Watts, sold: Sequence[Site] = ()
) -> list[Child]:
    """A bid split by node, each node before those below it.

    `sold` holds what was bought of single children. It comes off each of them and off the nodes
    above them, and no child offers more than is left above it.
    """
    left: dict[int, Watts] = {}
    for sign, group in ((1, sites), (-1, sold)):
        for site in group:
            for node in grid.path(site.node):
                left[node] = left.get(node, 0) + sign * site.capacity_w
    nodes = sorted(left, key=grid.named_path)
    unsold_w = power_w - sum(site.capacity_w for site in sold)
    for node in nodes:
        upper = grid.uppers[node]
        left[node] = min(left[node], unsold_w if upper is None else left[upper])
    return [Child(grid.named_path(node), left[node]) for node in nodes if left[node] > 0]
