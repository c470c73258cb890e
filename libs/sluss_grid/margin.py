"""Finds the safety margin that a network needs, by trying what its grid files would let through.

Sensitivities are linear and grids are not: how far off they are differs too much between a short
cable and a transmission grid near voltage collapse for one figure to suit both.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sluss_core.intervals import Interval
from sluss_core.power import MW, Direction
from sluss_core.reasons import Refused
from sluss_grid.grid import Grid
from sluss_grid.model import Floats, OperatorModel
from sluss_grid.networks.network import Network
from sluss_grid.sensitivities import OperatingPoint
from sluss_grid.spread import Site

_MARGINS = [step / 20 for step in range(1, 17)]
_LONE_BUSES = 24
_MIXES = 12
_UNLIMITED_W = 10**6 * MW


@dataclass(frozen=True, slots=True)
class Margin:
    share: float
    suffices: bool = True


@dataclass(frozen=True, slots=True)
class _Trial:
    direction: Direction
    takes: Sequence[tuple[int, float]]
    """In turn, a bus and the share that it takes of what still fits there."""


def least_margin(
    network: Network, point: OperatingPoint, model: OperatorModel, interval: Interval
) -> Margin:
    """One step more than the least margin with which no trial breaks a limit in the load flow."""
    ratings = np.array([branch.rating_mva or np.inf for branch in network.branches])
    lowest, highest = np.array([(bus.min_pu, bus.max_pu) for bus in network.buses]).T

    def sound(state: OperatingPoint) -> NDArray[np.bool_]:
        voltages = state.voltages_pu
        in_band = (lowest <= voltages) & (voltages <= highest) | (not model.nvsfs)
        return np.concatenate([state.loadings_mva <= ratings, in_band])

    @cache
    def grid(margin: float) -> Grid:
        settings = model.settings.model_copy(update={"safety_margin": margin})
        return Grid([replace(model, settings=settings)])

    def passes(trial: _Trial, margin: float) -> bool:
        try:
            after = point.with_load(_fill(network, grid(margin), interval, trial))
        except Refused:
            return False
        # No margin mends what is beyond its limit before any bid.
        return bool(sound(after)[sound(point)].all())

    step = 0
    for trial in _trials([bus for bus in range(len(network.buses)) if bus not in point.feeds]):
        while not passes(trial, _MARGINS[step]):
            step += 1
            if step == len(_MARGINS) - 1:
                return Margin(_MARGINS[step], suffices=False)
    return Margin(_MARGINS[step + 1])


def _trials(buses: Sequence[int]) -> Iterator[_Trial]:
    chance = random.Random(0)
    for direction in Direction:
        for bus in chance.sample(buses, min(len(buses), _LONE_BUSES)):
            yield _Trial(direction, [(bus, 1)])
        for mix in range(_MIXES):
            some = chance.choices(buses, k=2 + mix**2)
            first = [(bus, chance.uniform(0, 2 / len(some))) for bus in some]
            yield _Trial(direction, [*first, *((bus, 1) for bus in some)])


def _fill(network: Network, grid: Grid, interval: Interval, trial: _Trial) -> Floats:
    """The load, in MW by bus, that a trial adds."""
    free = np.maximum(grid.headroom(interval).room, 0)
    added_mw = np.zeros(len(network.buses))
    for bus, share in trial.takes:
        spread = grid.spread(
            [Site(grid.find(network.buses[bus].name), _UNLIMITED_W)], trial.direction
        )
        most_w = spread.most(free[spread.rows]).min()
        if most_w < _UNLIMITED_W:
            power_w = int(share * max(most_w, 0))
            free[spread.rows] -= spread.load(power_w)
            added_mw[bus] -= trial.direction.sign * power_w / MW
    return added_mw
