"""A program as arrays: how it is checked, taken apart and solved."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sluss_clearing.milp import highs
from sluss_clearing.milp.arrays import Floats, Indices, Mask, grouped, spans, sum_by
from sluss_clearing.milp.solution import DEFAULT_LIMITS, Limits, Solution, Status, Unsolved

TOLERANCE = 1e-6
"""How far a row may miss its bounds, relative to the size of its terms (at least 1)."""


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
            solution = highs.solve(self, limits, start)
        except Unsolved:
            if start is None:
                raise
            return Solution(start, self.cost_of(start), -np.inf, Status.WORK_LIMIT)
        if start is not None and self.cost_of(start) < solution.cost - limits.absolute_gap:
            return replace(solution, values=start, cost=self.cost_of(start))
        return solution
