"""The zonal day-ahead market with unit commitment, which sees no grid inside a zone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sluss_clearing.milp import Floats, Indices, Limits, Mask, Model
from sluss_study.case import Case, Day, Unit

_LIMITS = Limits(gap=1e-5, nodes=5_000)


@dataclass(frozen=True, slots=True)
class Schedule:
    """Rows are units, or buses for the load. Columns are hours."""

    load_mw: Floats
    output_mw: Floats
    floor_mw: Floats
    ceiling_mw: Floats
    """With `floor_mw`, the range of each unit while it runs."""
    is_off: Mask
    cost: float
    unmatched_mwh: float
    """Demand that found no seller, or forced output no buyer. It is left to the TSO's markets."""
    prices: Mapping[str, Floats]


def clear_day_ahead(case: Case, day: Day) -> Schedule:
    units, buses = case.units, case.network.buses
    load = column([bus.load_mw for bus in buses]) * day.shapes([a.profile for a in case.areas])
    load += column([bus.shunt_mw for bus in buses])
    available = column([u.max_mw for u in units]) * day.shapes([u.profile for u in units])
    floor = np.minimum(column([unit.min_mw for unit in units]), available)
    price = column([unit.price for unit in units])

    model = Model()
    lower = np.where(column([unit.is_committed for unit in units]), 0, floor)
    output = hourly(model, cost=price, lower=lower, upper=available)
    is_on = {
        place: _commit(model, unit, output[place], floor[place], available[place])
        for place, unit in enumerate(units)
        if unit.is_committed
    }
    balances, unmatched = _balance_zones(model, case, load, output)

    program = model.program()
    solution = program.solve(_LIMITS)
    if is_on:
        solution = program.with_integers_of(solution.values).solve()
    assert solution.duals is not None
    is_off = np.zeros(floor.shape, dtype=bool)
    for place, on in is_on.items():
        is_off[place] = solution.values[on] < 0.5
    unmatched_mwh = float(solution.values[unmatched].sum())
    return Schedule(
        load_mw=load,
        output_mw=_pro_rata(case, solution.values[output], floor * ~is_off, available * ~is_off),
        is_off=is_off,
        floor_mw=floor,
        ceiling_mw=available,
        cost=solution.cost - unmatched_mwh * case.unserved_price,
        unmatched_mwh=unmatched_mwh,
        prices={zone: solution.duals[rows] for zone, rows in balances.items()},
    )


def column(values: Sequence[float]) -> Floats:
    return np.array(values, dtype=float).reshape(-1, 1)


def hourly(model: Model, *, cost: Floats, upper: Floats, lower: Floats | float = 0.0) -> Indices:
    """A variable for each row and hour of `upper`."""
    costs, lowers, uppers = (a.ravel() for a in np.broadcast_arrays(cost, lower, upper))
    return model.variables(upper.size, cost=costs, lower=lowers, upper=uppers).reshape(upper.shape)


def switched(model: Model, power: Indices, least: Floats | float, most: Floats) -> Indices:
    """A binary for each hour, which holds `power` at zero or between `least` and `most`."""
    on = model.binaries(len(power))
    for rows, bound in (
        (model.rows(len(on), lower=0), least),
        (model.rows(len(on), upper=0), most),
    ):
        model.add(rows, power)
        model.add(rows, on, -bound)
    return on


def _commit(model: Model, unit: Unit, output: Indices, floor: Floats, ceiling: Floats) -> Indices:
    """A representative day repeats, so its last hour comes before its first."""
    hours = len(output)
    on = switched(model, output, floor, ceiling)
    starts = model.variables(hours, cost=unit.cycling_cost * unit.max_mw, upper=1)
    started = model.rows(hours, lower=0)
    model.add(started, [starts, on, np.roll(on, 1)], [[1], [-1], [1]])
    stays_on = model.rows(hours, lower=0)
    model.add(stays_on, on)
    for hours_ago in range(min(unit.min_up_hours, hours)):
        model.add(stays_on, np.roll(starts, hours_ago), -1)
    return on


def _balance_zones(
    model: Model, case: Case, load: Floats, output: Indices
) -> tuple[dict[str, Indices], Indices]:
    """Each zone's balance rows, and the variables for what they leave unmatched."""
    hours = load.shape[1]
    zones = np.array([area.zone for area in case.areas])
    balances, unmatched = {}, []
    for zone in sorted({area.zone for area in case.areas}):
        demand = load[zones == zone].sum(axis=0)
        balances[zone] = model.rows(hours, lower=demand, upper=demand)
        for sign in (1, -1):
            unmatched.append(model.variables(hours, cost=case.unserved_price))
            model.add(balances[zone], unmatched[-1], sign)
    for unit, variables in zip(case.units, output, strict=True):
        model.add(balances[case.area_of(unit.bus).zone], variables)
    for transfer in case.transfers:
        flow = model.variables(hours, upper=transfer.capacity_mw)
        model.add([balances[transfer.from_zone], balances[transfer.to_zone]], flow, [[-1], [1]])
    return balances, np.concatenate(unmatched)


def _pro_rata(case: Case, output: Floats, floor: Floats, ceiling: Floats) -> Floats:
    """Units of one zone and price share their sales. The solver's pick would invent congestion."""
    equals = defaultdict(list)
    for place, unit in enumerate(case.units):
        equals[case.area_of(unit.bus).zone, unit.price].append(place)
    shared = output.copy()
    for places in equals.values():
        room, sold = (ceiling - floor)[places], (output - floor)[places].sum(axis=0)
        shared[places] = floor[places] + room * sold / np.maximum(room.sum(axis=0), 1e-9)
    return shared
