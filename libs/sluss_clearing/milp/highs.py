"""Runs HiGHS, and distrusts what it returns."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from sluss_clearing.milp.arrays import Floats
from sluss_clearing.milp.solution import Infeasible, Limits, Solution, Status, Unsolved

if TYPE_CHECKING:
    from sluss_clearing.milp.program import Program

_SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "mip_feasibility_tolerance": 1e-7,
    # Market books round well. On them, these cost more time than they save.
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@dataclass(frozen=True, slots=True)
class Vertex:
    """The optimum of a relaxation, unchecked. Reading its arrays takes time, so they wait."""

    cost: float
    _answer: Any

    def values(self) -> Floats:
        return np.array(self._answer.col_value, np.float64)

    def reduced_costs(self) -> Floats:
        return np.array(self._answer.col_dual, np.float64)


class Relaxation:
    """A program without its integers, solved again from the last basis as its bounds change."""

    def __init__(self, program: "Program") -> None:
        self._highs = _load(program.relaxed(), Limits(seconds=np.inf))
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._lower, self._upper = program.lower, program.upper

    def solve(self, lower: Floats, upper: Floats) -> Vertex:
        moved = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self._highs.changeColsBounds(len(moved), moved, lower[moved], upper[moved])
        self._lower, self._upper = lower, upper
        _run(self._highs)
        return Vertex(self._highs.getObjectiveValue(), self._highs.getSolution())


def solve(program: "Program", limits: Limits, start: Floats | None) -> Solution:
    if not len(program.cost):
        if not program.admits(np.empty(0)):
            raise Infeasible("a row without variables cannot hold")
        duals = np.zeros(len(program.row_lower))
        return Solution(np.empty(0), program.offset, program.offset, Status.OPTIMAL, duals)
    highs = _load(program, limits)
    mixed = bool(program.integer.any())
    if mixed and start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    status = _run(highs)
    answer = highs.getSolution()
    if not answer.value_valid:
        raise Unsolved(f"no solution was found before the {status}")
    values = _checked(program, np.array(answer.col_value), limits)
    cost = program.cost_of(values)
    if mixed:
        return Solution(values, cost, min(highs.getInfo().mip_dual_bound, cost), status)
    if status is not Status.OPTIMAL:
        return Solution(values, cost, -np.inf, status)
    return Solution(values, cost, cost, status, np.array(answer.row_dual))


def _load(program: "Program", limits: Limits) -> Any:
    highs = highspy.Highs()
    stops = {
        "mip_rel_gap": float(limits.gap),
        "mip_abs_gap": float(limits.absolute_gap),
        "mip_max_nodes": limits.nodes,
        "time_limit": max(float(limits.seconds), 0.0),
    }
    for name, value in (_SETTINGS | stops).items():
        highs.setOptionValue(name, value)
    width = len(program.cost)
    loaded = highs.passModel(
        width,
        len(program.row_lower),
        len(program.coefficient),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        np.searchsorted(program.column, np.arange(width)),
        program.row,
        program.coefficient,
        program.integer,
    )
    if loaded == highspy.HighsStatus.kError:
        raise Unsolved("HiGHS refused the program: a number in it is out of range")
    return highs


def _run(highs: Any) -> Status:
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses to run while it keeps a pool of another size for some other caller.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
    status = highs.getModelStatus()
    match status:
        case highspy.HighsModelStatus.kOptimal:
            return Status.OPTIMAL
        case highspy.HighsModelStatus.kSolutionLimit | highspy.HighsModelStatus.kIterationLimit:
            return Status.WORK_LIMIT
        case highspy.HighsModelStatus.kTimeLimit:
            return Status.TIME_LIMIT
        case highspy.HighsModelStatus.kInfeasible:
            raise Infeasible("the rows cannot all hold")
    raise Unsolved(f"HiGHS ended with: {highs.modelStatusToString(status)}")


def _checked(program: "Program", raw: Floats, limits: Limits) -> Floats:
    rounded = np.where(program.integer, np.round(raw), raw)
    values: Floats = np.clip(rounded, program.lower, program.upper)
    # A binary at 0.0000001 can carry real power, so the rest is solved again without it.
    if np.any(np.abs(values - raw)[program.integer] > 1e-11):
        with suppress(Unsolved):
            values = solve(program.with_integers_of(values), limits, None).values
    if not program.admits(values):
        raise Unsolved("the solver's answer breaks the program's rows")
    return values + 0.0  # no negative zeros
