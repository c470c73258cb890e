"""States offers as a mixed-integer program, and solves it goal by goal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from sluss_clearing.balancing.offers import Lot, Offer, Volumes
from sluss_clearing.milp import Floats, Limits, Model, Program, Status, Unsolved

Terms: TypeAlias = Mapping[int, float]
"""Coefficients by variable."""

_SLACK = 1e-6
"""Steps by which sums of floats may miss a bound."""


class Goal(NamedTuple):
    terms: Terms
    ideal: float | None = None
    """The least that it could be. It usually is, and trying so first spares a search."""


class Choice(NamedTuple):
    volumes: Volumes
    proved: bool
    """False if the solver reached its work limit before it had shown this to be the best."""


class OfferProgram:
    """A volume for each lot, bound to the option that its offer takes."""

    def __init__(self, offers: Sequence[Offer]) -> None:
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._bounds: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []
        self.volume = {lot: self.variable(lot.most) for offer in offers for lot in offer.lots}
        for offer in offers:
            if len(offer.lots) > 1 or offer.lots[0].least > 1:
                self._choose_option(offer)

    def variable(self, upper: float, *, integer: bool = True) -> int:
        self._upper.append(upper)
        self._integer.append(integer)
        return len(self._upper) - 1

    def terms(self, factors: Mapping[Lot, float]) -> dict[int, float]:
        return {self.volume[lot]: f for lot, f in factors.items() if lot in self.volume}

    def require(self, terms: Terms, *, lower: float = -np.inf, upper: float = np.inf) -> None:
        row = len(self._bounds)
        self._bounds.append((lower, upper))
        self._entries.extend((row, variable, factor) for variable, factor in terms.items())

    def lateness(self) -> Goal:
        """The goal that gives ties to the earlier submission."""
        lots = sorted(self.volume, key=lambda lot: lot.rank)
        return Goal({self.volume[lot]: place for place, lot in enumerate(lots, 1)})

    def minimise(self, goals: Sequence[Goal], limits: Limits) -> Choice:
        """Each goal in turn, at no loss to those before it."""
        return self._choice(*_minimise(self._program(), goals, limits))

    def minimise_and_round(self, goals: Sequence[Goal], limits: Limits) -> Choice:
        """The same with free volumes, then rounded at least loss: far quicker for small steps."""
        whole = self._program()
        free = whole.integer.copy()
        free[list(self.volume.values())] = False
        values, proved = _minimise(replace(whole, integer=free), goals, limits)
        lower = np.where(whole.integer, np.floor(values + _SLACK), whole.lower)
        upper = np.where(whole.integer, np.ceil(values - _SLACK), whole.upper)
        near = replace(whole, lower=lower, upper=upper)
        return self._choice(_minimise(near, goals, replace(limits, gap=0.0))[0], proved)

    def _program(self) -> Program:
        model = Model()
        model.variables(len(self._upper), upper=self._upper, integer=self._integer)
        lower, upper = np.reshape(self._bounds, (-1, 2)).T
        model.rows(len(lower), lower=lower, upper=upper)
        model.add(*np.reshape(self._entries, (-1, 3)).T)
        return model.program()

    def _choice(self, values: Floats, proved: bool) -> Choice:
        return Choice({lot: int(values[v]) for lot, v in self.volume.items() if values[v]}, proved)

    def _choose_option(self, offer: Offer) -> None:
        taken = [self.variable(1) for _ in offer.options]
        if len(taken) > 1:
            self.require(dict.fromkeys(taken, 1), upper=1)
        least: dict[Lot, dict[int, float]] = {lot: {self.volume[lot]: 1} for lot in offer.lots}
        most = {lot: dict(terms) for lot, terms in least.items()}
        for binary, option in zip(taken, offer.options, strict=True):
            for span in option:
                least[span.lot][binary] = -span.least
                most[span.lot][binary] = -span.most
        for lot in offer.lots:
            if least[lot] == most[lot]:
                self.require(least[lot], lower=0, upper=0)
            else:
                self.require(least[lot], lower=0)
                self.require(most[lot], upper=0)


def _minimise(program: Program, goals: Sequence[Goal], limits: Limits) -> tuple[Floats, bool]:
    hopeful = program
    for terms, ideal in goals:
        hopeful = hopeful if ideal is None else _at_most(hopeful, terms, ideal)
    try:
        return _in_turn(hopeful, [goal for goal in goals if goal.ideal is None], limits)
    except Unsolved:
        return _in_turn(program, goals, limits)


def _in_turn(program: Program, goals: Sequence[Goal], limits: Limits) -> tuple[Floats, bool]:
    values = np.zeros(len(program.cost))  # Where buying nothing is allowed, the work limit is safe.
    proved = True
    for terms, _ in goals:
        cost = np.zeros(len(program.cost))
        cost[list(terms)] = list(terms.values())
        solution = replace(program, cost=cost).solve(limits, values)
        program = _at_most(program, terms, solution.cost)
        values, proved = solution.values, proved and solution.status is Status.OPTIMAL
    return values, proved


def _at_most(program: Program, terms: Terms, upper: float) -> Program:
    model = Model()
    model.variables(
        len(program.cost), lower=program.lower, upper=program.upper, integer=program.integer
    )
    model.rows(len(program.row_lower), lower=program.row_lower, upper=program.row_upper)
    model.add(program.row, program.column, program.coefficient)
    model.row(list(terms), list(terms.values()), upper=upper + _SLACK)
    return model.program()
