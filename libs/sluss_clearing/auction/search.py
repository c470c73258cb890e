"""Finds the cheapest solution of a program whose variables may have a minimum quantity."""

import time
from dataclasses import dataclass, replace

import numpy as np

from sluss_clearing.milp import Floats, Indices, Limits, Mask, Model, Program, Solution, Status

_WHOLE = 1e-9


@dataclass(frozen=True, slots=True)
class Problem:
    """A program in which each variable is either 0 or at least its `minimum`."""

    program: Program
    minimum: Floats

    def restricted(self, free: Indices, values: Floats) -> "Problem":
        return Problem(self.program.restricted(free, values), self.minimum[free])

    def undecided(self, values: Floats) -> Mask:
        """Where the relaxation's `values` are not allowed."""
        fractional = self.program.integer & (np.abs(values - np.round(values)) > _WHOLE)
        return fractional | ((values > _WHOLE) & (values < self.minimum - _WHOLE))

    def solve(self, limits: Limits, start: Floats | None = None) -> Solution:
        model = Model.of(self.program)
        switched = np.flatnonzero(self.minimum)
        model.switches(switched, self.minimum[switched], self.program.upper[switched])
        if start is not None:
            start = np.concatenate([start, start[switched] > _WHOLE])
        solution = model.solve(limits, start)
        return replace(solution, values=solution.values[: len(self.minimum)])


def search(problem: Problem, limits: Limits) -> Solution:
    deadline = time.monotonic() + limits.seconds
    relaxed = problem.program.relaxed().solve()
    values, bound, status = relaxed.values.copy(), relaxed.cost, Status.OPTIMAL
    for part in problem.program.parts(holding=problem.undecided(values)):
        own = problem.restricted(part, values)
        solution = own.solve(replace(limits, seconds=deadline - time.monotonic()))
        bound += max(solution.bound - own.program.cost_of(values[part]), 0.0)
        values[part] = solution.values
        if solution.status is not Status.OPTIMAL:
            status = solution.status
    return Solution(values, problem.program.cost_of(values), bound, status)
