"""Fills a pandapower grid with qualified bids, activates them all, and sees what really happens."""

import random
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandapower
import pandapower.networks

from sluss_core.intervals import DAY, HOUR, Interval
from sluss_core.power import MW, Direction
from sluss_grid.bids import Offer, qualify_bids
from sluss_grid.derive import Derivation, derive_files, model_of
from sluss_grid.grid import Grid
from sluss_grid.networks import from_pandapower
from sluss_grid.spread import Site

WHEN = Interval.of(datetime(2027, 1, 14, 8, tzinfo=UTC), HOUR)
NETWORKS = {
    "CIGRE LV": pandapower.networks.create_cigre_network_lv,
    "CIGRE MV": pandapower.networks.create_cigre_network_mv,
    "CIGRE MV with DER": lambda: pandapower.networks.create_cigre_network_mv("all"),
    "CIGRE HV": pandapower.networks.create_cigre_network_hv,
    "Oberrhein, load": pandapower.networks.mv_oberrhein,
    "Oberrhein, generation": lambda: pandapower.networks.mv_oberrhein("generation"),
}
SWITCHED = [name for name in NETWORKS if name not in ("CIGRE LV", "CIGRE HV")]
"""Those with open switches."""


def network(name, *, closed=False, load=1.0):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        net = NETWORKS[name]()
    net.bus["name"] = net.bus.index.astype(str)
    net.load["scaling"] *= load
    pandapower.create_loads(net, net.bus.index, 0.0, name="bids")
    if closed:
        net.switch["closed"] = True
    return net


def derived_grid(net, **terms):
    terms = Derivation(operator="DSO", interval=Interval.of(WHEN.start, 2 * DAY), **terms)
    return Grid([model_of(derive_files(from_pandapower(net), terms).files.values())])


@dataclass(frozen=True)
class State:
    loading_percent: np.ndarray
    voltage_pu: np.ndarray


def run(net, added_mw=None):
    bids = net.load.name == "bids"
    net.load.loc[bids, "p_mw"] = [(added_mw or {}).get(bus, 0.0) for bus in net.load.bus[bids]]
    pandapower.runpp(net, numba=False, calculate_voltage_angles=True, init="dc", max_iteration=30)
    loading = np.r_[net.res_line.loading_percent, net.res_trafo.loading_percent]
    return State(loading, net.res_bus.vm_pu.to_numpy())


def fill(net, grid, direction, seed, count=400):
    """The load added by bus. The bids, of all sizes at a few or at all buses, far overfill it."""
    chance = random.Random(seed)
    buses = [int(bus) for bus in net.bus.index if bus not in set(net.ext_grid.bus)]
    buses = chance.sample(buses, min(len(buses), chance.choice([1, 3, 10, 1000])))
    largest_w = net.trafo.sn_mva.max() * MW / 4
    bids = [
        (chance.choice(buses), round(largest_w * 10 ** chance.uniform(-3, 0))) for _ in range(count)
    ]
    offers = [
        Offer(sites=(Site(grid.find(str(bus)), w),), direction=direction, interval=WHEN, power_w=w)
        for bus, w in bids
    ]
    added_mw = {}
    for (bus, power_w), violations in zip(bids, qualify_bids(grid, offers), strict=True):
        if not violations:
            added_mw[bus] = added_mw.get(bus, 0) - direction.sign * power_w / MW
    return added_mw


@dataclass
class Findings:
    worst_loading_percent: float = 0
    """Of equipment that was within its rating before."""
    worsened_percent: float = 0
    """The most added to equipment that was overloaded before."""
    voltage_excess_pu: float = 0
    """Beyond 0.9-1.1, or beyond where it was before if that is further out."""
    voltage_error_pu: float = 0
    """Between the NVSF's prediction and the load flow."""
    most_mw: float = 0
    margin: float = 0


def check(net, seeds, **terms):
    grid, before, found = derived_grid(net, **terms), run(net), Findings()
    model, was_fine = grid.models[0], before.loading_percent <= 100
    nvsf = model.nvsf.matrix(len(grid.nodes), len(grid.nodes))
    nodes = [grid.find(str(bus)) for bus in net.bus.index]
    assessed = np.diff(nvsf.indptr)[nodes] > 0
    for direction in Direction:
        for seed in seeds:
            added_mw = fill(net, grid, direction, seed)
            after = run(net, added_mw)
            added = np.zeros(len(grid.nodes))
            added[[grid.find(str(bus)) for bus in added_mw]] = list(added_mw.values())
            predicted = before.voltage_pu + (nvsf @ added)[nodes] / net.bus.vn_kv.to_numpy()
            excess = abs(after.voltage_pu - 1) - np.maximum(abs(before.voltage_pu - 1), 0.1)
            worsened = (after.loading_percent - before.loading_percent)[~was_fine]
            figures = Findings(
                after.loading_percent[was_fine].max(),
                worsened.max(initial=0),
                excess.max(),
                abs(predicted - after.voltage_pu)[assessed].max(initial=0),
                abs(added.sum()),
                model.settings.safety_margin,
            )
            found = Findings(*map(max, vars(found).values(), vars(figures).values()))
    return found
