"""Sets aside, before any solve, the offers and cells that cannot matter to the optimum."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sluss_clearing.auction.book import Book, Effects
from sluss_clearing.auction.terms import Constraint
from sluss_clearing.milp import Floats, Indices, Mask, sum_by
from sluss_core.power import KW

LEAST_RUNNING_W = 1 * KW
"""A resource that needs rest counts as running only from here, so no token watt bridges a pause."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Candidates:
    """The offers that may be worth buying."""

    offers: Indices
    """Their places in the book."""
    min_w: Floats
    max_w: Floats
    """No more than can be of use."""
    effects: Effects
    """On the cells that can have excess. Here, `offer` counts candidates."""
    worst_w: Floats
    """By cell: the most excess that any purchase can leave."""


def steps_left(constraint: Constraint) -> list[float]:
    """The ladder from the next hour of overrun on, up to the step that repeats."""
    steps = [float(constraint.ladder_step(n)) for n in range(len(constraint.overrun_ladder))]
    while len(steps) > 1 and steps[-1] == steps[-2]:
        steps.pop()
    return steps


def falls(steps: list[float]) -> bool:
    return any(later < earlier for earlier, later in pairwise(steps))


def screen(book: Book) -> Candidates:
    allowed = _allowed(book)
    effects = book.effects.where(allowed[book.effects.offer])
    added_w = -np.minimum(effects.factor, 0) * book.max_w[effects.offer]
    reach_w = book.need_w + sum_by(effects.cell, added_w, len(book.need_w))
    effects = effects.where(reach_w[effects.cell] > 0)
    rests = np.array([r.rest_periods > 1 for r in book.auction.resources] + [False])[book.resource]
    min_w = np.where(rests, book.min_w.clip(LEAST_RUNNING_W, book.max_w), book.min_w)

    most_worth, falling = _most_worth(book, guarded=book.protected & (reach_w > book.need_w))
    # Under a falling ladder even added flow can pay: it uses up a dear step.
    helpful = effects.where((effects.factor > 0) | falling[effects.cell])
    saving = sum_by(helpful.offer, np.abs(helpful.factor) * most_worth[helpful.cell], len(min_w))
    # An offer that saves nothing itself may still join two runs into one.
    kept = allowed & ((book.price * book.hours < saving) | rests)

    useful_w = np.where(book.price < 0, np.inf, min_w)
    enough_w = np.where(falling[helpful.cell], np.inf, reach_w[helpful.cell] / helpful.factor)
    np.maximum.at(useful_w, helpful.offer, np.ceil(enough_w))

    effects = effects.where(kept[effects.offer])
    return Candidates(
        offers=np.flatnonzero(kept),
        min_w=min_w[kept],
        max_w=np.minimum(book.max_w, useful_w)[kept],
        effects=Effects((np.cumsum(kept) - 1)[effects.offer], effects.cell, effects.factor),
        worst_w=np.where(book.protected, np.minimum(reach_w, book.need_w), reach_w).clip(min=0),
    )


def _allowed(book: Book) -> Mask:
    auction = book.auction
    allowed: Mask = book.max_w > 0
    if auction.price_cap is not None:
        allowed &= book.price <= float(auction.price_cap)
    for place in np.flatnonzero(book.resource >= 0).tolist():
        offer, sold = auction.offers[place], auction.resources[book.resource[place]].sold
        if sold and any(sold.get(period) is offer.direction.opposite for period in offer.periods):
            allowed[place] = False
    return allowed


def _most_worth(book: Book, guarded: Mask) -> tuple[Floats, Mask]:
    """By cell: the most that a MW of relief can save, and whether its ladder falls."""
    worth = book.fee * book.period_hours
    falling = np.zeros(len(worth), bool)
    for place, constraint in enumerate(book.auction.constraints):
        if steps := steps_left(constraint):
            # The last watt of an hour's overrun moves every later hour a step down the ladder.
            worth[book.cells(place)] = steps[0] * book.period_hours if len(steps) == 1 else np.inf
            falling[book.cells(place)] = falls(steps)
    # Relief on a protected cell makes room for offers that add to its flow.
    worth[guarded] = np.inf
    return worth, falling
