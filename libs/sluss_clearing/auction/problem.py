"""A program whose variables may have a minimum quantity."""

from dataclasses import dataclass, replace

import numpy as np

from sluss_clearing.milp import Floats, Indices, Limits, Mask, Model, Program, Solution

NOISE = 1e-9


@dataclass(frozen=True, slots=True)
class Problem:
    """Each variable is 0, or from its `minimum` up. A binary is one whose minimum is 1."""

    program: Program
    """Without integers, so it is the relaxation."""
    minimum: Floats
    ladder: Mask
    """The binaries that say by which hour each step of a ladder is used up."""

    def restricted(self, free: Indices, values: Floats) -> "Problem":
        return Problem(self.program.restricted(free, values), self.minimum[free], self.ladder[free])

    def without(self, binaries: Indices, values: Floats) -> "Problem":
        """The problem in which `binaries` may not all stand as in `values`."""
        model, on = Model.of(self.program), values[binaries] > 0.5
        model.row(binaries, np.where(on, -1.0, 1.0), lower=1.0 - on.sum())
        return replace(self, program=model.program())

    def undecided(self, values: Floats) -> Mask:
        return (values > NOISE) & (values < self.minimum - NOISE)

    def solve_as_milp(self, limits: Limits, start: Floats | None) -> Solution:
        model = Model.of(replace(self.program, integer=self.minimum == 1))
        switched = np.flatnonzero((self.minimum > 0) & (self.minimum < 1))
        model.switches(switched, self.minimum[switched], self.program.upper[switched])
        if start is not None:
            start = np.concatenate([self.settled(start), start[switched] > NOISE])
        solution = model.solve(limits, start)
        return replace(solution, values=solution.values[: len(self.minimum)])

    def settled(self, values: Floats) -> Floats:
        """Decided `values` without the solver's noise around 0 and the minimum."""
        return np.where(values > NOISE, np.maximum(values, self.minimum), 0.0)
