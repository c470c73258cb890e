"""A 24-hour DC redispatch on the IEEE 118-bus grid, against PyPSA.

The grid is pandapower's copy, which has no real ratings. Each branch is rated at 1.2 times its
peak flow when all generators share the load pro rata, and at least 60 MW, so a redispatch exists
and the merit order overloads many branches. Each generator offers up and down at its mean
marginal cost. Both tools start from the same day-ahead schedule, use HiGHS on one thread, and
must reach the same cost. Sluss's time includes factorising the grid; PyPSA's is that of
`optimize` on a network already built, handed to HiGHS in memory.
"""

import logging
import warnings
from dataclasses import replace

import numpy as np
import pandapower.networks
import pypsa

from sluss_grid.networks import DcFlow, from_pandapower
from sluss_study.case import Area, Case, Day, Unit
from sluss_study.markets.day_ahead import clear_day_ahead
from sluss_study.markets.limits import GridLimits
from sluss_study.markets.sequence import MarketDay
from sluss_study.schemes import COMMON_JOINT
from tests.benchmarks.measure import cpu_seconds, report


def ieee_118():
    network = from_pandapower(pandapower.networks.case118())
    units, shares = [], np.zeros(len(network.buses))
    for g in network.generators:
        price = (g.cost.at(g.max_mw) - g.cost.at(0)) / g.max_mw
        prices = dict.fromkeys(("price", "up_price", "down_price"), price)
        units.append(Unit(name=g.name, bus=g.bus, max_mw=g.max_mw, **prices))
        shares[network.position[g.bus]] += g.max_mw
    pro_rata = DcFlow(network, shares).flows(-np.array([[b.load_mw] for b in network.buses]))
    branches = tuple(
        replace(branch, rating_mva=max(1.2 * abs(mw), 60.0))
        for branch, mw in zip(network.branches, pro_rata[:, 0], strict=True)
    )
    load = 0.8 + 0.2 * np.sin(2 * np.pi * (np.arange(24) - 10) / 24)
    return Case(
        name="IEEE 118",
        network=replace(network, branches=branches),
        tso="TSO",
        areas=(Area("TSO", "system", "load"),) * len(network.buses),
        units=tuple(units),
        days=(Day("day", 1, 24, {"load": load}),),
        unserved_price=100_000,
    )


def redispatch(case, schedule):
    markets = MarketDay(case, GridLimits(case), case.days[0], schedule)
    (purchase,) = markets.after(COMMON_JOINT.stages).purchases
    return purchase.clearing.payments


def as_pypsa(case, markets):
    book, branches = markets.after(()).book, case.network.branches
    buses = [bus.name for bus in case.network.buses]
    peer = pypsa.Network(snapshots=range(24))
    peer.add("Bus", buses)
    peer.add(
        "Line",
        [branch.name for branch in branches],
        bus0=[branch.from_bus for branch in branches],
        bus1=[branch.to_bus for branch in branches],
        x=[branch.x_pu * branch.ratio for branch in branches],
        s_nom=[branch.rating_mva for branch in branches],
    )
    peer.add("Load", buses, bus=buses, p_set=-markets.injections(book).T)
    size = np.array([unit.max_mw for unit in case.units])
    for direction, sign, room in (("up", 1, book.up_mw), ("down", -1, book.down_mw)):
        peer.add(
            "Generator",
            [f"{unit.name} {direction}" for unit in case.units],
            bus=[unit.bus for unit in case.units],
            sign=sign,
            p_nom=size,
            p_max_pu=room.T / size,
            marginal_cost=[unit.price for unit in case.units],
        )
    return peer


def optimise(peer):
    peer.optimize(
        solver_name="highs",
        io_api="direct",
        include_objective_constant=False,
        solver_options={"threads": 1, "output_flag": False},
    )
    return peer.objective


def main():
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    case = ieee_118()
    schedule = clear_day_ahead(case, case.days[0])
    markets = MarketDay(case, GridLimits(case), case.days[0], schedule)
    overloads = markets.limits.excess(markets.injections(markets.after(()).book)) > 0
    peer = as_pypsa(case, markets)
    cost, peer_cost = redispatch(case, schedule), optimise(peer)
    assert abs(cost - peer_cost) <= 1e-6 * peer_cost, (cost, peer_cost)

    ours = cpu_seconds(lambda: redispatch(case, schedule), repeat=5)
    theirs = cpu_seconds(lambda: optimise(peer), repeat=5)
    report(
        "24-hour redispatch of IEEE 118, against PyPSA",
        theirs / ours,
        at_least=10,
        detail=f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms (PyPSA {pypsa.__version__}); "
        f"{overloads.sum()} overloads on {overloads.any(axis=1).sum()} branches, cost {cost:,.2f}",
    )


if __name__ == "__main__":
    main()
