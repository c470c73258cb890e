"""When a solve may stop, and how it ends."""

from dataclasses import dataclass
from enum import StrEnum

from sluss_clearing.milp.arrays import Floats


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
