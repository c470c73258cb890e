"""Finds the cheapest solution of an auction's problem, one independent part at a time."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sluss_clearing.auction.branching import branch_and_bound
from sluss_clearing.auction.problem import Problem
from sluss_clearing.milp import Floats, Infeasible, Limits, Solution, Status, Unsolved

_SHORT_SEARCH = 600
"""The nodes spent on a part before it counts as hard."""
_DEEP_BOOK = 250
"""With this many more variables than rows, a part's ladder is decided before its offers."""
_MOST_PATTERNS = 4
_CRUMB = 1e-6
"""Money too small to search for."""


@dataclass(frozen=True, slots=True)
class _Effort:
    """What a search may leave unproved, and what it may spend."""

    gap: float
    """In money."""
    nodes: int
    deadline: float

    def limits(self, most_nodes: float = np.inf) -> Limits:
        nodes, seconds = int(min(self.nodes, most_nodes)), self.deadline - time.monotonic()
        return Limits(gap=0.0, absolute_gap=max(self.gap, _CRUMB), nodes=nodes, seconds=seconds)

    def is_late(self) -> bool:
        return time.monotonic() >= self.deadline


def search(problem: Problem, limits: Limits) -> Solution:
    deadline = time.monotonic() + limits.seconds
    relaxed = problem.program.solve()
    gap = max(limits.gap * abs(relaxed.cost), limits.absolute_gap)
    return _by_parts(problem, relaxed, _Effort(gap, limits.nodes, deadline))


def _by_parts(problem: Problem, relaxed: Solution, effort: _Effort) -> Solution:
    """Every part gets a short search. Hard ones get more, while the whole gap is too wide."""
    undecided = problem.undecided(relaxed.values)
    places = sorted(problem.program.parts(holding=undecided), key=lambda p: undecided[p].sum())
    parts = [problem.restricted(place, relaxed.values) for place in places]
    choices = [int(undecided[place].sum()) for place in places]

    found: list[Solution] = []
    gap_left = effort.gap
    for n, part in enumerate(parts):
        share = gap_left * choices[n] / sum(choices[n:])
        found.append(_first_try(part, replace(effort, gap=share)))
        gap_left -= min(_unproved(found[-1:]), share)

    hard = [n for n, solution in enumerate(found) if solution.status is not Status.OPTIMAL]
    hard.sort(key=lambda n: found[n].bound - found[n].cost)
    for done, n in enumerate(hard):
        too_wide_by = _unproved(found) - effort.gap
        if too_wide_by <= 0:
            break
        own_gap = _unproved([found[n]])
        kept = 1 - too_wide_by / max(_unproved(found[m] for m in hard[done:]), too_wide_by)
        own = replace(effort, gap=own_gap * kept, nodes=effort.nodes // len(hard))
        found[n] = _with_cuts(parts[n], found[n], own)

    values = relaxed.values.copy()
    for place, solution in zip(places, found, strict=True):
        values[place] = solution.values
    cost, unproved = problem.program.cost_of(values), _unproved(found)
    status = _ending(found) if unproved > effort.gap else Status.OPTIMAL
    return Solution(problem.settled(values), cost, cost - unproved, status)


def _unproved(solutions: Iterable[Solution]) -> float:
    return sum(solution.cost - solution.bound for solution in solutions)


def _ending(solutions: Iterable[Solution]) -> Status:
    return max((solution.status for solution in solutions), key=list(Status).index)


def _first_try(part: Problem, effort: _Effort) -> Solution:
    """The method that suits the part, or another if that one finds nothing."""
    with suppress(Unsolved):
        if part.ladder.any() and len(part.minimum) - len(part.program.row_lower) >= _DEEP_BOOK:
            return _ladder_first(part, effort)
        if part.ladder.any():
            return part.solve_as_milp(effort.limits(_SHORT_SEARCH), None)
    try:
        return branch_and_bound(part, effort.limits(_SHORT_SEARCH))
    except Unsolved:
        return part.solve_as_milp(effort.limits(), None)


def _with_cuts(part: Problem, first: Solution, effort: _Effort) -> Solution:
    """HiGHS's own search, from the best solution so far."""
    second = part.solve_as_milp(effort.limits(), first.values)
    return replace(second, bound=max(first.bound, second.bound))


def _ladder_first(part: Problem, effort: _Effort) -> Solution:
    """Try the best patterns of overrun hours in turn, until no other can win.

    Patterns are ranked as if every offer were divisible. Under one pattern the fees are plain,
    and the morning no longer depends on the evening.
    """
    tried: list[Solution] = []
    for number, pattern in enumerate(_patterns(part, effort)):
        untried_bound = pattern.bound
        beaten = tried and pattern.bound >= min(found.cost for found in tried) - effort.gap
        if beaten or number == _MOST_PATTERNS or (tried and effort.is_late()):
            break
        with suppress(Infeasible):
            tried.append(_under_pattern(part, pattern.values, effort))
    else:
        untried_bound = np.inf
    if not tried:
        raise Unsolved("none of the best patterns of overrun hours has a solution")
    best = min(tried, key=lambda solution: solution.cost)
    bound = min(untried_bound, *(solution.bound for solution in tried))
    limit = Status.TIME_LIMIT if effort.is_late() else Status.WORK_LIMIT
    proved = best.cost - bound <= effort.gap + _CRUMB
    return replace(best, bound=bound, status=Status.OPTIMAL if proved else limit)


def _patterns(part: Problem, effort: _Effort) -> Iterator[Solution]:
    untried = Problem(part.program, part.minimum * part.ladder, np.zeros_like(part.ladder))
    with suppress(Infeasible):
        while True:
            pattern = _by_parts(untried, untried.program.solve(), replace(effort, gap=0.0))
            yield pattern
            untried = untried.without(np.flatnonzero(part.ladder), pattern.values)


def _under_pattern(part: Problem, pattern: Floats, effort: _Effort) -> Solution:
    others = np.flatnonzero(~part.ladder)
    rest = part.restricted(others, pattern)
    solution = _by_parts(rest, rest.program.solve(), effort)
    values = pattern.copy()
    values[others] = solution.values
    return replace(solution, values=values)
