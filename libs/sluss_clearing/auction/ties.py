"""Chooses, among purchases of equal cost, the one that leans least on later offers."""

from dataclasses import replace

import numpy as np

from sluss_clearing.auction.book import Book
from sluss_clearing.auction.problem import Problem
from sluss_clearing.auction.screening import Candidates
from sluss_clearing.milp import Floats, Indices, Limits, Mask, Model, sum_by

_LAST_TO_FIRST = 1e4
"""How much more the last of the tied offers weighs than the first."""
_LIMITS = Limits(nodes=200)
_SOME = 1e-9


def favour_earlier(book: Book, candidates: Candidates, problem: Problem, values: Floats) -> Floats:
    """`values`, changed at no cost. Free offers are bought only as far as they are needed."""
    count = len(candidates.offers)
    tied = np.zeros(len(values), bool)
    tied[:count] = _tied(book, candidates, values[:count])
    if not tied.any():
        return values
    effects = candidates.effects
    relief = sum_by(effects.offer, effects.factor.clip(min=0), count)
    size = np.where(relief > 0, relief, 1.0) * candidates.max_w

    movable = np.flatnonzero(tied | (np.arange(len(values)) >= count))
    values = values.copy()
    for part in problem.program.restricted(movable, values).parts(holding=tied[movable]):
        free = movable[part]
        own = problem.restricted(free, values)
        offers = free[tied[free]]
        weight = np.zeros(len(free))
        weight[tied[free]] = np.geomspace(1, _LAST_TO_FIRST, len(offers)) * size[offers]
        weight /= size[offers].max()
        model = Model.of(replace(own.program, cost=weight))
        model.row(np.arange(len(free)), own.program.cost, upper=own.program.cost_of(values[free]))
        values[free] = (
            replace(own, program=model.program()).solve_as_milp(_LIMITS, values[free]).values
        )
    return values


def _tied(book: Book, candidates: Candidates, share: Floats) -> Mask:
    """The offers that may stand in for each other at no cost, where that could change anything."""
    price = book.price[candidates.offers]
    offer, tie = _ties(book, candidates, price)
    count = tie.max(initial=-1) + 1
    last_taken, first_left = np.full(count, -1), np.full(count, len(share))
    np.maximum.at(last_taken, tie, np.where(share[offer] > _SOME, offer, -1))
    np.minimum.at(first_left, tie, np.where(share[offer] < 1 - _SOME, offer, len(share)))

    tied: Mask = (price == 0) & (share > _SOME)
    tied[offer[(first_left < last_taken)[tie]]] = True
    # A block gives way only if the offers for all its periods can move too.
    tied[offer[np.isin(tie, tie[tied[offer]])]] = True
    return tied


def _ties(book: Book, candidates: Candidates, price: Floats) -> tuple[Indices, Indices]:
    """Pairs of an offer and a tie: one price for relief in a cell, or in a group or resource."""
    effects = candidates.effects.where(candidates.effects.factor > 0)
    group, resource = book.group[candidates.offers], book.resource[candidates.offers]
    in_group, in_resource = np.flatnonzero(group >= 0), np.flatnonzero(resource >= 0)
    offer = np.concatenate([effects.offer, in_group, in_resource])
    arena = np.concatenate(
        [3 * effects.cell, 3 * group[in_group] + 1, 3 * resource[in_resource] + 2]
    )
    factor = np.concatenate([effects.factor, np.ones(len(in_group) + len(in_resource))])
    _, level = np.unique(np.round(price[offer] / factor, 6), return_inverse=True)
    _, tie = np.unique(arena * len(offer) + level, return_inverse=True)
    return offer, tie
