"""Clears one buyer's market for a day, as a DC redispatch.

Few limits ever bind, and few providers need binaries. So the program starts without either, and
gains those that its solution breaks until it breaks none.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sluss_clearing.milp import Floats, Indices, Limits, Mask, Model, Program, Solution
from sluss_study.markets.book import NOTHING_MW, Book, Offers
from sluss_study.markets.day_ahead import hourly
from sluss_study.markets.limits import GridLimits
from sluss_study.markets.providers import Check, add_conditions, has_conditions
from sluss_study.schemes import Limit

_LIMITS = Limits(gap=1e-6, absolute_gap=1e-3, nodes=200)
_RELUCTANCE = 1e-5
"""Added to every price, so that of equally cheap solutions the one that buys least wins."""


@dataclass(frozen=True, slots=True, kw_only=True)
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


@dataclass(frozen=True, slots=True)
class _Formulation:
    program: Program
    up: Indices
    down: Indices
    balance_rows: Indices
    limit_rows: Indices
    limits: Indices
    hours: Indices
    """With `limits`, what each of `limit_rows` stands for."""
    checks: dict[int, list[Check]]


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
        formulation, limits = self._formulation, self.market.limits
        duals = self._solution.duals
        if duals is None:
            duals = formulation.program.with_integers_of(self._solution.values).solve().duals
        assert duals is not None
        prices = np.zeros(self.market.injections_mw.shape) + duals[formulation.balance_rows]
        shadow = duals[formulation.limit_rows]
        shadow[limits.kind[formulation.limits] != Limit.TRANSMISSION] = 0
        np.add.at(
            prices.T, formulation.hours, shadow[:, None] * limits.sensitivity(formulation.limits)
        )
        return prices

    def _in_book(self, variables: Indices) -> Floats:
        power = np.zeros(self.market.book.up_mw.shape)
        power[self.market.offers.sellers] = self._solution.values[variables]
        return power


def clear(market: Market) -> Clearing:
    opening_excess = market.limits.excess(market.injections_mw)
    included = market.watched[:, None] & (opening_excess > 0)
    exact: set[int] = set()
    while True:
        formulation = _formulate(market, opening_excess, included, exact)
        solution = formulation.program.solve(_LIMITS)
        clearing = Clearing(market, formulation, solution)
        excess = market.limits.excess(clearing.injections_mw)
        broken = market.watched[:, None] & (excess > NOTHING_MW) & ~included
        if broken.any():
            included |= broken
            continue
        inexact = {
            seller
            for seller, checks in formulation.checks.items()
            if not all(check(solution.values) for check in checks)
        }
        if inexact <= exact:
            return clearing
        exact |= inexact


def _formulate(market: Market, excess: Floats, included: Mask, exact: set[int]) -> _Formulation:
    model, offers, earned = Model(), market.offers, market.interface_price
    up = hourly(model, cost=offers.up_price - earned + _RELUCTANCE, upper=offers.up_mw)
    down = hourly(model, cost=offers.down_price + earned + _RELUCTANCE, upper=offers.down_mw)

    limits, hours = np.nonzero(included)
    distinct, row_of = np.unique(limits, return_inverse=True)
    effect = market.limits.sensitivity(distinct)[:, market.book.buses[offers.sellers]][row_of]
    row, seller = np.nonzero(abs(effect) > 1e-9)
    limit_rows = model.rows(len(limits), upper=-excess[limits, hours])
    model.add(limit_rows[row], up[seller, hours[row]], effect[row, seller])
    model.add(limit_rows[row], down[seller, hours[row]], -effect[row, seller])
    model.add(limit_rows, model.variables(len(limits), cost=market.limits.price[limits]), -1)

    balance_rows = _balance(model, market, up, down)
    checks = {
        seller: add_conditions(model, market.book, seller, up[at], down[at], exact=seller in exact)
        for at, seller in enumerate(offers.sellers.tolist())
        if has_conditions(market.book.terms[seller])
    }
    return _Formulation(model.program(), up, down, balance_rows, limit_rows, limits, hours, checks)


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
