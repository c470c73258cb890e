"""Clears one buyer's market for a day, as a DC redispatch.

Few limits ever bind, and few providers need binaries. So the program starts without either, and
gains those that its solution breaks until it breaks none.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sluss_clearing.milp import Floats, Indices, Limits, Mask, Model, Solution
from sluss_clearing.milp.growing import Growing
from sluss_study.markets.book import NOTHING_MW, Book, Offers
from sluss_study.markets.day_ahead import hourly
from sluss_study.markets.limits import GridLimits
from sluss_study.markets.providers import add_conditions
from sluss_study.schemes import Limit

_LIMITS = Limits(gap=1e-6, absolute_gap=1e-3, nodes=200)
_LIMITS_A_ROUND = 10
_RELUCTANCE = 1e-5
"""Added to every price, so that of equally cheap solutions the one that buys least wins."""


@dataclass(frozen=True, kw_only=True)
class Market:
    book: Book
    offers: Offers
    limits: GridLimits
    watched: Mask
    injections_mw: Floats
    """By bus and hour, before this market."""
    need_mw: Floats | None
    """What up less down must add up to in each hour, if anything."""
    shortfall_price: float | None
    """The price of missing `need_mw`. Without one it must be met."""
    interface_price: Floats | float = 0.0
    """What the buyer earns for each MWh injected, by seller and hour."""

    @cached_property
    def opening_excess(self) -> Floats:
        return self.limits.excess(self.injections_mw)


class _Formulation:
    """The market as a program, with binaries for the sellers in `exact`."""

    def __init__(self, market: Market, exact: set[int]) -> None:
        model, offers, earned = Model(), market.offers, market.interface_price
        self._market = market
        self.up = hourly(model, cost=offers.up_price - earned + _RELUCTANCE, upper=offers.up_mw)
        self.down = hourly(
            model, cost=offers.down_price + earned + _RELUCTANCE, upper=offers.down_mw
        )
        self._balance_rows = _balance(model, market, self.up, self.down)
        self._checks = {
            seller: add_conditions(model, market.book, seller, up, down, exact=seller in exact)
            for seller, up, down in zip(offers.sellers.tolist(), self.up, self.down, strict=True)
        }
        self.program = Growing(model, _LIMITS)
        self._limit_rows = np.full(market.opening_excess.shape, -1)

    @property
    def included(self) -> Mask:
        """By limit and hour."""
        return self._limit_rows >= 0

    def include(self, wanted: Mask) -> None:
        market = self._market
        limits, hours = np.nonzero(wanted)
        effect = market.limits.sensitivity(limits)[:, market.book.buses[market.offers.sellers]]
        self._limit_rows[limits, hours] = self.program.add_soft_rows(
            np.hstack([self.up[:, hours].T, self.down[:, hours].T]),
            np.hstack([effect, -effect]),
            upper=-market.opening_excess[limits, hours],
            price=market.limits.price[limits],
        )

    def sellers_mistreated(self, solution: Solution) -> set[int]:
        return {
            seller
            for seller, checks in self._checks.items()
            if not all(check(solution.values) for check in checks)
        }

    def transmission_prices(self, solution: Solution) -> Floats:
        duals, limits = self.program.duals(solution), self._market.limits
        counted = np.flatnonzero(self.included.any(axis=1) & (limits.kind == Limit.TRANSMISSION))
        shadow = np.where(self.included, duals[self._limit_rows], 0)[counted]
        return np.asarray(duals[self._balance_rows] + limits.sensitivity(counted).T @ shadow)


@dataclass(frozen=True)
class Clearing:
    market: Market
    _formulation: _Formulation
    _solution: Solution

    @cached_property
    def up_mw(self) -> Floats:
        """By row of the book, and hour."""
        return self._in_book(self._formulation.up)

    @cached_property
    def down_mw(self) -> Floats:
        return self._in_book(self._formulation.down)

    @property
    def gap(self) -> float:
        """The share of its cost by which the solution may miss the optimum."""
        return self._solution.gap

    @property
    def payments(self) -> float:
        offers = self.market.offers
        up, down = self.up_mw[offers.sellers], self.down_mw[offers.sellers]
        return float((offers.up_price * up + offers.down_price * down).sum())

    @property
    def interface_earnings(self) -> float:
        injected = (self.up_mw - self.down_mw)[self.market.offers.sellers]
        return float((self.market.interface_price * injected).sum())

    @property
    def injections_mw(self) -> Floats:
        injections = self.market.injections_mw.copy()
        np.add.at(injections, self.market.book.buses, self.up_mw - self.down_mw)
        return injections

    def transmission_prices(self) -> Floats:
        """What a MWh at each bus and hour is worth to the balance and the transmission grid."""
        return self._formulation.transmission_prices(self._solution)

    def _in_book(self, variables: Indices) -> Floats:
        power = np.zeros(self.market.book.up_mw.shape)
        power[self.market.offers.sellers] = self._solution.values[variables]
        return power


def clear(market: Market) -> Clearing:
    exact: set[int] = set()
    included = _worst(market.opening_excess, market.watched[:, None])
    while True:
        formulation = _Formulation(market, exact)
        solution = _within_limits(market, formulation, included)
        mistreated = formulation.sellers_mistreated(solution)
        if mistreated <= exact:
            return Clearing(market, formulation, solution)
        exact, included = exact | mistreated, formulation.included


def _within_limits(market: Market, formulation: _Formulation, wanted: Mask) -> Solution:
    while True:
        formulation.include(wanted)
        solution = formulation.program.solve()
        excess = market.limits.excess(Clearing(market, formulation, solution).injections_mw)
        wanted = _worst(excess, market.watched[:, None] & ~formulation.included)
        if not wanted.any():
            return solution


def _worst(excess: Floats, candidates: Mask) -> Mask:
    """Each hour's most exceeded limits. Relieving them relieves many of the others."""
    excess = np.where(candidates, excess, 0)
    broken = excess > NOTHING_MW
    count = min(max(_LIMITS_A_ROUND, broken.sum(axis=0).max() // 8), len(excess))
    return np.asarray(broken & (excess >= np.partition(excess, -count, axis=0)[-count]))


def _balance(model: Model, market: Market, up: Indices, down: Indices) -> Indices:
    if market.need_mw is None:
        return model.rows(0)
    rows = model.rows(len(market.need_mw), lower=market.need_mw, upper=market.need_mw)
    model.add(rows, up)
    model.add(rows, down, -1)
    if market.shortfall_price is not None:
        for sign in (1, -1):
            model.add(rows, model.variables(len(rows), cost=market.shortfall_price), sign)
    return rows
