"""One period's DC optimal power flow, with nodal prices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid.networks import Cost, DcFlow, Network
from sluss_grid.networks.network import BASE_MVA, Floats, some_of
from sluss_study import rules


@dataclass(frozen=True, slots=True)
class Dispatch:
    cost: float
    """Per hour."""
    prices: Mapping[str, float]
    """What one more MWh of load would cost, by bus."""
    output_mw: Mapping[str, float]
    flow_mw: Mapping[str, float]
    congested: tuple[str, ...]


def dispatch(network: Network) -> Dispatch:
    """A branch without a rating is unlimited, as in MATPOWER."""
    # Costs may be quadratic, which the markets' linear layer does not take.
    import cvxpy as cp

    load = np.array([bus.load_mw + bus.shunt_mw for bus in network.buses])
    refuse_if_any(_faults(network, float(load.sum())))
    generators, grid = network.generators, DcFlow(network)
    ratings = np.array([branch.rating_mva or np.inf for branch in network.branches])
    rated = np.flatnonzero(np.isfinite(ratings))
    buses = sparse.eye_array(len(network.buses), format="csr")
    at_bus = buses[[network.position[generator.bus] for generator in generators]].T

    least, most = np.array([[g.min_mw, g.max_mw] for g in generators]).T
    output = cp.Variable(len(generators), bounds=[least, most])
    angles = cp.Variable(len(network.buses))  # in hundredths of a radian, for the solver's sake
    flows = grid.flow_per_radian / BASE_MVA @ angles + grid.shifted_mw
    balance = grid.incidence.T @ flows + load == at_bus @ output
    physics = [balance, angles[network.position[network.slack]] == 0]
    limits = [sign * flows[rated] <= ratings[rated] for sign in (1, -1) if len(rated)]

    names = [branch.name for branch in network.branches]
    costs = [generator.cost or Cost() for generator in generators]
    problem = cp.Problem(cp.Minimize(_total(costs, output)), physics + limits)
    try:
        problem.solve(solver=cp.CLARABEL if any(c.quadratic for c in costs) else cp.HIGHS)
    except cp.SolverError:
        raise Refused(rules.UNSOLVED.because("the solver failed; check the grid's units")) from None
    if "infeasible" in problem.status and limits:
        excess = cp.pos(cp.abs(flows[rated]) - ratings[rated])
        cp.Problem(cp.Minimize(cp.sum(excess)), physics).solve(solver=cp.CLARABEL)
        if excess.value is not None:
            raise Refused(_overloaded([names[at] for at in rated], excess.value))
    if problem.status != cp.OPTIMAL:
        raise Refused(rules.UNSOLVED.because(_why_unsolved(problem.status)))

    return Dispatch(
        cost=float(problem.value),
        prices={
            name: float(balance.dual_value[at])
            for name, at in network.position.items()
            if not network.buses[at].is_auxiliary
        },
        output_mw=dict(zip([g.name for g in generators], output.value.tolist(), strict=True)),
        flow_mw=dict(zip(names, flows.value.tolist(), strict=True)),
        congested=tuple(names[at] for at in np.flatnonzero(abs(flows.value) > ratings - 1e-4)),
    )


def _total(costs: list[Cost], output: Any) -> Any:
    import cvxpy as cp

    total = sum(c.constant for c in costs) + np.array([c.linear for c in costs]) @ output
    if any(cost.quadratic for cost in costs):
        total += np.array([cost.quadratic for cost in costs]) @ cp.square(output)
    for place, cost in enumerate(costs):
        if cost.segments:
            constants, slopes = np.array([[s.constant, s.linear] for s in cost.segments]).T
            total += cp.max(constants + slopes * output[place])
    return total


def _faults(network: Network, load_mw: float) -> Iterator[Reason]:
    generators = network.generators
    if not any(generator.cost for generator in generators):
        yield rules.PRICE.because("no generator has a cost, so there is nothing to minimise")
        return
    for generator in generators:
        subject = f"generator {generator.name}"
        if generator.cost is None and generator.min_mw < generator.max_mw:
            yield rules.PRICE.because("has no cost; give it one, even if 0", subject=subject)
        elif generator.cost and not generator.cost.is_convex:
            yield rules.VALUE.because("its marginal cost falls as output rises", subject=subject)
    least, most = sum(g.min_mw for g in generators), sum(g.max_mw for g in generators)
    if not least <= load_mw <= most:
        yield rules.UNSOLVED.because(
            f"the load is {load_mw:,g} MW, but the generators give {least:,g} to {most:,g} MW"
        )


def _overloaded(branches: list[str], excess_mw: Floats) -> Reason:
    worst = [at for at in np.argsort(-excess_mw) if excess_mw[at] > excess_mw.max() / 1000]
    return rules.UNSOLVED.because(
        "no dispatch serves the load within the branches' ratings; the nearest overloads "
        + some_of([f"{branches[at]} by {excess_mw[at]:,.2f} MW" for at in worst])
    )


def _why_unsolved(status: str) -> str:
    if "unbounded" in status:
        return "the cost falls without end; give the external grids limits"
    return f"the solver ended as {status}; check the grid's units"
