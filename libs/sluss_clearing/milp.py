"""Sparse linear and mixed-integer programs, solved by HiGHS and checked outside it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

TOLERANCE = 1e-6
"""How far a row may miss its bounds, relative to the size of its terms (at least 1)."""

_SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "mip_feasibility_tolerance": 1e-7,
    # Market books round well. On them, these cost more time than they save.
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Status(StrEnum):
    """Why the search ended."""

    OPTIMAL = "optimal"
    """The gap asked for is proved."""
    WORK_LIMIT = "work-limit"
    TIME_LIMIT = "time-limit"
    """The one ending that a replay may not repeat."""


class Unsolved(Exception):
    """The solver gave no solution that passes the check."""


class Infeasible(Unsolved):
    """No solution exists."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """When a search may stop."""

    gap: float = 1e-9
    """The share of the cost by which a solution may miss the optimum."""
    absolute_gap: float = 1e-6
    nodes: int = 100_000
    """Branch-and-bound nodes: a limit on work that ends every replay at the same place."""
    seconds: float = 300.0
    """The wall clock, as a last guard."""


DEFAULT_LIMITS = Limits()


@dataclass(frozen=True, slots=True)
class Solution:
    """Checked values, whose integers are exact."""

    values: Floats
    cost: float
    bound: float
    """No solution costs less."""
    status: Status
    duals: Floats | None = None
    """For a linear program: the change in cost as each row's binding bound rises by one."""

    @property
    def gap(self) -> float:
        return max(self.cost - self.bound, 0.0) / max(abs(self.cost), 1.0)


@dataclass(frozen=True, slots=True, kw_only=True)
class Program:
    """Minimise `cost @ x + offset`, with `x` and `A @ x` within their bounds.

    `A` is held as its entries (`row`, `column`, `coefficient`), unique and sorted by column.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    row_lower: Floats
    row_upper: Floats
    row: Indices
    column: Indices
    coefficient: Floats
    offset: float = 0.0

    def activity(self, values: Floats) -> Floats:
        """`A @ values`."""
        return sum_by(self.row, self.coefficient * values[self.column], len(self.row_lower))

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.cost - sum_by(self.column, self.coefficient * duals[self.row], len(self.cost))

    def cost_of(self, values: Floats) -> float:
        return float((self.cost * values).sum()) + self.offset

    def admits(self, values: Floats) -> bool:
        """Whether `values` is a solution. The solver takes no part in this check."""
        terms = np.abs(self.coefficient * values[self.column])
        slack = TOLERANCE * np.maximum(sum_by(self.row, terms, len(self.row_lower)), 1.0)
        activity = self.activity(values)
        return bool(
            np.all((values >= self.lower) & (values <= self.upper))
            and np.all(values[self.integer] % 1 == 0)
            and np.all((activity >= self.row_lower - slack) & (activity <= self.row_upper + slack))
        )

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def with_integers_of(self, values: Floats) -> "Program":
        """The linear program left once the integers are decided. Its duals are prices."""
        whole = np.round(values)
        return replace(
            self.relaxed(),
            lower=np.where(self.integer, whole, self.lower),
            upper=np.where(self.integer, whole, self.upper),
        )

    def restricted(self, free: Indices, values: Floats) -> "Program":
        """The program in the ascending variables `free`, with all others held at `values`.

        It keeps only the rows and the cost of the free variables.
        """
        first = np.searchsorted(self.column, free)
        count = np.searchsorted(self.column, free, side="right") - first
        entries = spans(first, count)
        rows, row = np.unique(self.row[entries], return_inverse=True)
        held = values.copy()
        held[free] = 0.0
        held_activity = self.activity(held)[rows]
        return Program(
            cost=self.cost[free],
            lower=self.lower[free],
            upper=self.upper[free],
            integer=self.integer[free],
            row_lower=self.row_lower[rows] - held_activity,
            row_upper=self.row_upper[rows] - held_activity,
            row=row,
            column=np.repeat(np.arange(len(free)), count),
            coefficient=self.coefficient[entries],
        )

    def parts(self, holding: Mask) -> list[Indices]:
        """The sets of variables that no row ties to the rest, and that hold one of `holding`."""
        if not holding.any():
            return []
        width = len(self.cost)
        size = width + len(self.row_lower)
        starts = np.searchsorted(self.column, np.arange(size + 1))
        graph = csr_array((np.ones(len(self.row)), self.row + width, starts), (size, size))
        part = connected_components(graph, directed=False)[1][:width]
        variables = grouped(part)
        return [variables[wanted] for wanted in np.unique(part[holding]).tolist()]

    def solve(self, limits: Limits = DEFAULT_LIMITS, start: Floats | None = None) -> Solution:
        """The best checked solution within `limits`, which is never worse than a valid `start`."""
        if start is not None and not self.admits(start):
            start = None
        try:
            solution = _solve(self, limits, start)
        except Unsolved:
            if start is None:
                raise
            return Solution(start, self.cost_of(start), -np.inf, Status.WORK_LIMIT)
        if start is not None and self.cost_of(start) < solution.cost - limits.absolute_gap:
            return replace(solution, values=start, cost=self.cost_of(start))
        return solution


class Model:
    """Builds a `Program` in blocks. Scalars and arrays broadcast against each other."""

    def __init__(self) -> None:
        self.variable_count = 0
        self.row_count = 0
        self._variables = [np.empty((4, 0))]
        self._rows = [np.empty((2, 0))]
        self._entries = [np.empty((3, 0))]

    @classmethod
    def of(cls, program: Program) -> "Model":
        """A model that goes on from `program`."""
        model = cls()
        model.variables(
            len(program.cost),
            cost=program.cost,
            lower=program.lower,
            upper=program.upper,
            integer=program.integer,
        )
        model.rows(len(program.row_lower), lower=program.row_lower, upper=program.row_upper)
        model.add(program.row, program.column, program.coefficient)
        return model

    def variables(
        self,
        count: int,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> Indices:
        self._variables.append(_block((count,), cost, lower, upper, integer))
        self.variable_count += count
        return np.arange(self.variable_count - count, self.variable_count)

    def binaries(self, count: int, *, cost: ArrayLike = 0.0) -> Indices:
        return self.variables(count, cost=cost, upper=1.0, integer=True)

    def switches(self, variables: Indices, least: ArrayLike, most: ArrayLike) -> Indices:
        """A binary for each variable, which is 0 when off and from `least` to `most` when on."""
        switches = self.binaries(len(variables))
        floors = self.rows(len(variables), lower=0.0)
        ceilings = self.rows(len(variables), upper=0.0)
        self.add([floors, ceilings], variables)
        self.add(floors, switches, np.negative(least))
        self.add(ceilings, switches, np.negative(most))
        return switches

    def rows(self, count: int, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Indices:
        """Empty rows, for `add` to fill."""
        self._rows.append(_block((count,), lower, upper))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add `coefficient * variable` to each row. Repeated terms add up."""
        shape = np.broadcast(rows, variables, coefficients).shape
        self._entries.append(_block(shape, rows, variables, coefficients))

    def row(
        self,
        variables: ArrayLike,
        coefficients: ArrayLike = 1.0,
        *,
        lower: float = -np.inf,
        upper: float = np.inf,
    ) -> int:
        """One whole row."""
        row = int(self.rows(1, lower=lower, upper=upper)[0])
        self.add(row, variables, coefficients)
        return row

    def program(self) -> Program:
        cost, lower, upper, integer = np.concatenate(self._variables, axis=1)
        row_lower, row_upper = np.concatenate(self._rows, axis=1)
        row, column, coefficient = np.concatenate(self._entries, axis=1)
        height = max(self.row_count, 1)
        places, place = np.unique((column * height + row).astype(np.intp), return_inverse=True)
        return Program(
            cost=cost,
            lower=lower,
            upper=upper,
            integer=integer != 0,
            row_lower=row_lower,
            row_upper=row_upper,
            row=places % height,
            column=places // height,
            coefficient=sum_by(place, coefficient, len(places)),
        )

    def solve(self, limits: Limits = DEFAULT_LIMITS, start: Floats | None = None) -> Solution:
        return self.program().solve(limits, start)


def sum_by(index: Indices, amounts: Floats, count: int) -> Floats:
    """The sum of the `amounts` at each index below `count`."""
    return np.bincount(index, amounts, count).astype(np.float64, copy=False)


def spans(starts: Indices, lengths: Indices) -> Indices:
    """The ranges of `lengths` that begin at `starts`, one after the other."""
    before = np.cumsum(lengths) - lengths
    return np.repeat(starts - before, lengths) + np.arange(lengths.sum())


def grouped(keys: Indices) -> dict[int, Indices]:
    """The ascending positions at which each key stands."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))


def _block(shape: tuple[int, ...], *fields: ArrayLike) -> Floats:
    block = np.empty((len(fields), *shape))
    for position, values in enumerate(fields):
        block[position] = values
    return block.reshape(len(fields), -1)


def _solve(program: Program, limits: Limits, start: Floats | None) -> Solution:
    if not len(program.cost):
        if not program.admits(np.empty(0)):
            raise Infeasible("a row without variables cannot hold")
        duals = np.zeros(len(program.row_lower))
        return Solution(np.empty(0), program.offset, program.offset, Status.OPTIMAL, duals)
    highs = _load(program, limits)
    mixed = bool(program.integer.any())
    if mixed and start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses to run while it keeps a pool of another size for some other caller.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
    status = _status(highs)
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


def _load(program: Program, limits: Limits) -> Any:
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


def _status(highs: Any) -> Status:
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


def _checked(program: Program, raw: Floats, limits: Limits) -> Floats:
    values = np.clip(np.where(program.integer, np.round(raw), raw), program.lower, program.upper)
    # A binary at 0.0000001 can carry real power, so the rest is solved again without it.
    if np.any(np.abs(values - raw)[program.integer] > 1e-11):
        with suppress(Unsolved):
            values = _solve(program.with_integers_of(values), limits, None).values
    if not program.admits(values):
        raise Unsolved("the solver's answer breaks the program's rows")
    return values + 0.0
