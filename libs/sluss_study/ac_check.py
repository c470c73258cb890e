"""Runs the AC load flow on what the markets leave, and lists what is out of bounds."""

from collections.abc import Iterator, Sequence

import numpy as np

from sluss_clearing.milp import Floats
from sluss_grid.networks import AcFlow, AcState
from sluss_study.case import Case, Day
from sluss_study.markets.day_ahead import column
from sluss_study.markets.limits import branch_operators
from sluss_study.results import AcCheck, Breach, Violation

_TOLERANCE = 1e-3
"""Per unit of a rating or of nominal voltage: finer than any grid's data."""


def ac_state(flow: AcFlow, case: Case, day: Day, injections_mw: Floats) -> AcState:
    """Reactive load follows the load's profile; flexibility changes active power only."""
    network = case.network
    shapes = day.shapes([area.profile for area in case.areas])
    reactive = -column([bus.load_mvar for bus in network.buses]) * shapes
    for generator in network.generators:
        reactive[network.position[generator.bus]] += generator.q_mvar
    # The markets count a shunt's consumption as load, and the load flow counts it by itself.
    active = injections_mw + column([bus.shunt_mw for bus in network.buses])
    return flow.solve(np.asarray(active + 1j * reactive, dtype=np.complex128))


def ac_check(case: Case, days: Sequence[AcState]) -> AcCheck:
    network = case.network
    voltage = np.hstack([day.voltage_pu for day in days])
    ratings = column([branch.rating_mva or np.inf for branch in network.branches])
    loading = np.hstack([day.loading_mva for day in days]) / ratings
    moments = [(day, hour) for day in case.days for hour in range(day.hours)]
    weights = np.array([day.weight for day, _ in moments])

    def found(
        kind: Breach, names: list[str], operators: list[str], values: Floats, beyond: Floats
    ) -> Iterator[Violation]:
        is_out = beyond > _TOLERANCE
        for place in np.flatnonzero(is_out.any(axis=1)):
            worst = int(np.nanargmax(beyond[place]))
            yield Violation(
                element=names[place],
                operator=operators[place],
                kind=kind,
                hours=float(weights[is_out[place]].sum()),
                worst_percent=100 * float(values[place, worst]),
                worst_day=moments[worst][0].name,
                worst_hour=moments[worst][1],
            )

    branches = [branch.name for branch in network.branches]
    buses, owners = [bus.name for bus in network.buses], [area.operator for area in case.areas]
    below = column([bus.min_pu for bus in network.buses]) - voltage
    above = voltage - column([bus.max_pu for bus in network.buses])
    return AcCheck(
        violations=(
            *found(Breach.OVERLOAD, branches, branch_operators(case), loading, loading - 1),
            *found(Breach.UNDERVOLTAGE, buses, owners, voltage, below),
            *found(Breach.OVERVOLTAGE, buses, owners, voltage, above),
        ),
        unsolved_hours=float(weights[np.isnan(voltage[0])].sum()),
    )
