"""Builds a program from blocks of variables, rows and coefficients."""

import numpy as np
from numpy.typing import ArrayLike

from sluss_clearing.milp.arrays import Floats, Indices, sum_by
from sluss_clearing.milp.program import Program
from sluss_clearing.milp.solution import DEFAULT_LIMITS, Limits, Solution


class Model:
    """Scalars and arrays broadcast against each other."""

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


def _block(shape: tuple[int, ...], *fields: ArrayLike) -> Floats:
    block = np.empty((len(fields), *shape))
    for position, values in enumerate(fields):
        block[position] = values
    return block.reshape(len(fields), -1)
