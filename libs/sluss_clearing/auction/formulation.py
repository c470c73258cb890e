"""States an auction as a mixed-integer program, in MW.

Its first variables are the shares bought of each candidate's `max_w`.
"""

import numpy as np

from sluss_clearing.auction.book import Book
from sluss_clearing.auction.ladder import add_ladder
from sluss_clearing.auction.problem import Problem
from sluss_clearing.auction.schedules import add_schedule, has_schedule
from sluss_clearing.auction.screening import Candidates
from sluss_clearing.milp import Indices, Mask, Model, grouped
from sluss_core.power import MW


def formulate(book: Book, candidates: Candidates) -> Problem:
    model = Model()
    offers = candidates.offers
    least = candidates.min_w / candidates.max_w
    cost = (book.price * book.hours)[offers] * candidates.max_w / MW
    share = model.variables(len(offers), cost=cost, upper=1.0, integer=least == 1)
    ladders = _add_needs(model, book, candidates)

    rivals = _has_rivals(book.group[offers])
    members = grouped(book.resource[offers])
    members.pop(-1, None)
    scheduled = np.zeros(len(offers), bool)
    for resource, own in members.items():
        own_offers = [book.auction.offers[place] for place in offers[own]]
        scheduled[own] = has_schedule(book.auction.resources[resource], own_offers)

    # Only offers that bind others get a binary. The search keeps the minimum of the rest.
    switched = np.flatnonzero((rivals | scheduled) & (least < 1))
    taken = share.copy()
    taken[switched] = model.switches(switched, least[switched], 1.0)

    groups, group = np.unique(book.group[offers][rivals], return_inverse=True)
    model.add(model.rows(len(groups), upper=1.0)[group], taken[rivals])
    for resource, own in members.items():
        _add_energy(model, book, candidates, resource, own)
        if scheduled[own[0]]:
            own_offers = [book.auction.offers[place] for place in offers[own]]
            add_schedule(model, book.auction.resources[resource], own_offers, taken[own])

    program = model.program()
    minimum = program.integer.astype(np.float64)
    minimum[share] = least
    minimum[switched] = 0.0
    ladder = np.zeros(len(minimum), bool)
    for binaries in ladders:
        ladder[binaries] = True
    return Problem(program.relaxed(), minimum, ladder)


def _add_needs(model: Model, book: Book, candidates: Candidates) -> list[Indices]:
    """Relief plus excess meets the need of each cell. Returns each ladder's binaries."""
    effects, worst_w = candidates.effects, candidates.worst_w
    matters = worst_w > 0
    matters[effects.cell] = True
    row = np.full(len(matters), -1)
    row[matters] = model.rows(int(matters.sum()), lower=book.need_w[matters] / MW)
    relief_mw = effects.factor * candidates.max_w[effects.offer] / MW
    model.add(row[effects.cell], effects.offer, relief_mw)

    covered_w = np.minimum(worst_w, book.covered_w)
    paying = np.flatnonzero(covered_w)
    fee = book.fee[paying] * book.period_hours
    model.add(row[paying], model.variables(len(paying), cost=fee, upper=covered_w[paying] / MW))
    return [
        add_ladder(model, book, candidates, place, row[book.cells(place)])
        for place, constraint in enumerate(book.auction.constraints)
        if constraint.overrun_ladder
    ]


def _has_rivals(group: Indices) -> Mask:
    rivals: Mask = (group >= 0) & (np.bincount(group + 1)[group + 1] > 1)
    return rivals


def _add_energy(
    model: Model, book: Book, candidates: Candidates, resource: int, own: Indices
) -> None:
    energy_wh = book.auction.resources[resource].energy_wh
    if energy_wh is None:
        return
    places = candidates.offers[own]
    energy_mwh = candidates.max_w[own] * book.hours[places] / MW
    sign = np.array([book.auction.offers[place].direction.sign for place in places])
    for alike in grouped(sign).values():
        model.row(own[alike], energy_mwh[alike], upper=energy_wh / MW)
