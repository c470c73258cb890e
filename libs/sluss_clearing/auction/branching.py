"""A short branch and bound on minimum quantities, with HiGHS solving each relaxation.

Of a thousand bids, only a few stand at the margin. Branching on those alone needs no binary for
the others, and usually proves the optimum before a general MILP solver has set itself up.
"""

import heapq
import time
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from sluss_clearing.auction.problem import Problem
from sluss_clearing.milp import (
    Floats,
    Infeasible,
    Limits,
    Relaxation,
    Solution,
    Status,
    Unsolved,
    Vertex,
    grouped,
)

_OFF, _ON = 0, 1
_FIRST_DESCENT = 120
_LOCAL_DESCENT = 24
_FEWEST_NEIGHBOURS = 4
_STEEPEST = 1e9
"""Stands for the rise in cost of a branch that has no solution."""


@dataclass(frozen=True, order=True, slots=True)
class _Node:
    bound: float
    number: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    vertex: Vertex = field(compare=False)


def branch_and_bound(problem: Problem, limits: Limits) -> Solution:
    """Whatever the `limits`, it goes on until it has a first solution."""
    return _Tree(problem, limits).search()


class _Tree:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self._problem, self._limits = problem, limits
        self._deadline = time.monotonic() + limits.seconds
        self._relaxation = Relaxation(problem.program)
        self._solves = 0
        self._best: Floats | None = None
        self._best_cost = np.inf
        self._dropped_bound = np.inf
        self._slopes = np.full((2, len(problem.minimum)), np.nan)
        """By branch and variable: the rise in cost seen for each unit that it was pushed."""

    def search(self) -> Solution:
        waiting = [self._solve(self._problem.program.lower, self._problem.program.upper)]
        self._descend(waiting, min(_FIRST_DESCENT, self._limits.nodes))
        if waiting and self._limits.nodes > _FIRST_DESCENT:
            self._improve()
            self._descend(waiting, self._limits.nodes - _FIRST_DESCENT)
        if self._best is None:
            raise Infeasible("no branch has a solution")
        bound = min(self._best_cost, self._dropped_bound, *(node.bound for node in waiting))
        limit = Status.TIME_LIMIT if self._is_late() else Status.WORK_LIMIT
        return Solution(self._best, self._best_cost, bound, limit if waiting else Status.OPTIMAL)

    def _descend(self, waiting: list[_Node], solves: int) -> None:
        """Dive from the lowest bound in the heap `waiting`, again and again."""
        last = self._solves + solves
        node = None
        while node or waiting:
            if self._best is not None and (self._solves >= last or self._is_late()):
                break
            node = node or heapq.heappop(waiting)
            node = self._explore(node, waiting) if self._is_promising(node) else None
        if node:
            heapq.heappush(waiting, node)

    def _improve(self) -> None:
        """Decide each row's variables afresh, with all others kept on their side.

        Periods hardly depend on each other, so this adds up gains that one tree would have to
        find in combination.
        """
        program, minimum = self._problem.program, self._problem.minimum
        dropped_bound = self._dropped_bound
        rows = (program.column[entries] for entries in grouped(program.row).values())
        for free in dict.fromkeys(tuple(row[minimum[row] > 0].tolist()) for row in rows):
            if self._best is None or self._is_late():
                break
            if len(free) < _FEWEST_NEIGHBOURS:
                continue
            held = minimum > 0
            held[list(free)] = False
            lower = np.where(held & (self._best > 0), minimum, program.lower)
            upper = np.where(held & (self._best == 0), 0.0, program.upper)
            self._descend([self._solve(lower, upper)], _LOCAL_DESCENT)
        self._dropped_bound = dropped_bound

    def _is_late(self) -> bool:
        return time.monotonic() >= self._deadline

    def _is_promising(self, node: _Node) -> bool:
        if node.bound < self._best_cost - self._limits.absolute_gap:
            return True
        self._dropped_bound = min(self._dropped_bound, node.bound)
        return False

    def _solve(self, lower: Floats, upper: Floats) -> _Node:
        self._solves += 1
        vertex = self._relaxation.solve(lower, upper)
        return _Node(vertex.cost, self._solves, lower, upper, vertex)

    def _explore(self, node: _Node, waiting: list[_Node]) -> _Node | None:
        """Branch, and return the better child to dive into."""
        values = node.vertex.values().clip(node.lower, node.upper)
        undecided = np.flatnonzero(self._problem.undecided(values))
        if not len(undecided):
            self._accept(self._problem.settled(values), node.bound)
            return None
        node = self._tightened(node)
        # Each variable is tried once. From then on, its slopes predict what branching gains.
        untried = undecided[np.isnan(self._slopes[_OFF, undecided])]
        tried = {n: self._children(node, n, values[n]) for n in untried.tolist()}
        pushes = np.array([values[undecided], (self._problem.minimum - values)[undecided]])
        gains = (self._slopes[:, undecided] * pushes).clip(min=1e-3).prod(axis=0)
        chosen = int(undecided[gains.argmax()])
        children = (
            tried[chosen] if tried.get(chosen) else self._children(node, chosen, values[chosen])
        )
        promising = sorted(filter(self._is_promising, children))
        for later in promising[1:]:
            heapq.heappush(waiting, later)
        return promising[0] if promising else None

    def _accept(self, values: Floats, cost: float) -> None:
        if not self._problem.program.admits(values):
            raise Unsolved("a relaxation's answer breaks its rows")
        self._best, self._best_cost = values, cost

    def _tightened(self, node: _Node) -> _Node:
        """Decides each variable whose change of side would cost more than is left to gain."""
        if self._best is None:
            return node
        room, minimum = self._best_cost - node.bound, self._problem.minimum
        reduced = node.vertex.reduced_costs()
        free = (minimum > 0) & (node.lower == 0)
        lower = np.where(free & (-reduced * node.upper.clip(max=1) > room), minimum, node.lower)
        upper = np.where(free & (reduced * minimum > room), 0.0, node.upper)
        return _Node(node.bound, node.number, lower, upper, node.vertex)

    def _children(self, node: _Node, variable: int, value: float) -> list[_Node]:
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[variable], upper[variable] = self._problem.minimum[variable], 0.0
        branches = {
            _OFF: (node.lower, upper, value),
            _ON: (lower, node.upper, lower[variable] - value),
        }
        children = []
        for side, (low, high, push) in branches.items():
            slope = _STEEPEST
            with suppress(Infeasible):
                children.append(self._solve(low, high))
                slope = (children[-1].bound - node.bound) / push
            before = self._slopes[side, variable]
            self._slopes[side, variable] = slope if np.isnan(before) else (before + slope) / 2
        return children
