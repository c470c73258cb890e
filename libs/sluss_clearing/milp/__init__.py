"""Sparse linear and mixed-integer programs, solved by HiGHS and checked outside it."""

from sluss_clearing.milp.arrays import Floats, Indices, Mask, grouped, spans, sum_by
from sluss_clearing.milp.highs import Relaxation, Vertex
from sluss_clearing.milp.model import Model
from sluss_clearing.milp.program import TOLERANCE, Program
from sluss_clearing.milp.solution import (
    DEFAULT_LIMITS,
    Infeasible,
    Limits,
    Solution,
    Status,
    Unsolved,
)

__all__ = [
    "DEFAULT_LIMITS",
    "TOLERANCE",
    "Floats",
    "Indices",
    "Infeasible",
    "Limits",
    "Mask",
    "Model",
    "Program",
    "Relaxation",
    "Solution",
    "Status",
    "Unsolved",
    "Vertex",
    "grouped",
    "spans",
    "sum_by",
]
