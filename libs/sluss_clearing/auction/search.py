"""Finds the cheapest solution of an auction's problem, one independent part at a time."""

import time
from dataclasses import replace

import numpy as np

from sluss_clearing.auction.branching import branch_and_bound
from sluss_clearing.auction.problem import Problem
from sluss_clearing.milp import Limits, Solution, Status, Unsolved

_SHORT_SEARCH = 300
_SHORT_SEARCH_PER_CHOICE = 20


def search(problem: Problem, limits: Limits) -> Solution:
    """The parts share the `limits`. What one leaves of the gap passes to those after it."""
    deadline = time.monotonic() + limits.seconds
    relaxed = problem.program.solve()
    values, bound, statuses = relaxed.values.copy(), relaxed.cost, {Status.OPTIMAL}
    undecided = problem.undecided(values)
    parts = sorted(problem.program.parts(holding=undecided), key=lambda p: undecided[p].sum())
    gap_left = max(limits.gap * abs(relaxed.cost), limits.absolute_gap)
    choices_left = int(undecided.sum())
    for part in parts:
        own, choices = problem.restricted(part, values), int(undecided[part].sum())
        share = Limits(
            gap=0.0,
            absolute_gap=max(gap_left * choices / choices_left, limits.absolute_gap),
            nodes=limits.nodes * choices // int(undecided.sum()),
            seconds=deadline - time.monotonic(),
        )
        solution = _solve_part(own, share, _SHORT_SEARCH + _SHORT_SEARCH_PER_CHOICE * choices)
        bound += max(solution.bound - own.program.cost_of(values[part]), 0.0)
        values[part] = solution.values
        statuses.add(solution.status)
        choices_left -= choices
        if solution.status is Status.OPTIMAL:
            gap_left -= solution.cost - solution.bound
    status = max(statuses, key=list(Status).index)
    return Solution(problem.settled(values), problem.program.cost_of(values), bound, status)


def _solve_part(problem: Problem, limits: Limits, short_search: int) -> Solution:
    """Branch briefly. A part that resists needs HiGHS's cuts, and starts from the best so far."""
    deadline = time.monotonic() + limits.seconds
    try:
        first = branch_and_bound(problem, replace(limits, nodes=min(short_search, limits.nodes)))
    except Unsolved:
        return problem.solve_as_milp(limits, None)
    if first.status is not Status.WORK_LIMIT or limits.nodes <= short_search:
        return first
    rest = replace(limits, nodes=limits.nodes - short_search, seconds=deadline - time.monotonic())
    second = problem.solve_as_milp(rest, first.values)
    return replace(second, bound=float(np.fmax(first.bound, second.bound)))
