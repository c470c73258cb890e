"""A program that gains rows between solves, for models in which few of many limits bind."""

import numpy as np

from sluss_clearing.milp.arrays import Floats, Indices
from sluss_clearing.milp.highs import _load, _run
from sluss_clearing.milp.model import Model
from sluss_clearing.milp.solution import Limits, Solution, Status, Unsolved

_NEGLIGIBLE = 1e-9
"""HiGHS drops smaller coefficients."""


class Growing:
    """Takes over `model`. While that is linear, each solve resumes from the last basis."""

    def __init__(self, model: Model, limits: Limits) -> None:
        self._model, self._limits, self._core = model, limits, model.program()
        self._highs = None
        if len(self._core.cost) and not self._core.integer.any():
            self._highs = _load(self._core, limits)
            self._highs.setOptionValue("presolve", "off")

    def add_soft_rows(
        self, variables: Indices, coefficients: Floats, *, upper: Floats, price: Floats
    ) -> Indices:
        """One row for each row of the two matrices. It may exceed `upper`, at `price` a unit."""
        count = len(upper)
        kept = (abs(coefficients) > _NEGLIGIBLE) & (
            (self._core.lower[variables] != 0) | (self._core.upper[variables] != 0)
        )
        rows = self._model.rows(count, upper=upper)
        excess = self._model.variables(count, cost=price)
        kept = np.column_stack([kept, np.ones(count, dtype=bool)])
        columns = np.column_stack([variables, excess])[kept]
        values = np.column_stack([coefficients, -np.ones(count)])[kept]
        widths = kept.sum(axis=1)
        self._model.add(np.repeat(rows, widths), columns, values)
        if self._highs is not None:
            endless, starts = np.full(count, np.inf), np.cumsum(widths) - widths
            self._highs.addCols(count, price, np.zeros(count), endless, 0, [], [], [])
            self._highs.addRows(count, -endless, upper, len(values), starts, columns, values)
        return rows

    def solve(self) -> Solution:
        try:
            return self._resume()
        except Unsolved:
            self._highs = None
            return self._model.solve(self._limits)

    def duals(self, solution: Solution) -> Floats:
        """The rows' duals, with any integers as `solution` has them."""
        if solution.duals is None:
            solution = self._model.program().with_integers_of(solution.values).solve()
        assert solution.duals is not None
        return solution.duals

    def _resume(self) -> Solution:
        if self._highs is None or _run(self._highs) is not Status.OPTIMAL:
            raise Unsolved("there is no optimal basis to resume from")
        answer, core = self._highs.getSolution(), self._core
        values = np.array(answer.col_value, np.float64)
        width = len(core.cost)
        values[:width] = np.clip(values[:width], core.lower, core.upper)
        if not core.admits(values[:width]):
            raise Unsolved("the solver's answer breaks the program's rows")
        cost = self._highs.getObjectiveValue()
        return Solution(values, cost, cost, Status.OPTIMAL, np.array(answer.row_dual, np.float64))
