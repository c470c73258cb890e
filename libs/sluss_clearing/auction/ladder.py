"""The overrun ladder as rows of the program: a path through the day's hours and its steps."""

import numpy as np

from sluss_clearing.auction.book import Book
from sluss_clearing.auction.screening import Candidates, falls, steps_left
from sluss_clearing.milp import Indices, Model, sum_by
from sluss_core.power import MW

_PLAIN_OVERRUN_W = 10.0
"""Enough overrun to survive rounding to whole watts."""


def add_ladder(
    model: Model, book: Book, candidates: Candidates, place: int, need_rows: Indices
) -> None:
    """Let overrun meet the needs of the constraint at `place`, at the price of its step."""
    cells = book.cells(place)
    most_mw = (candidates.worst_w[cells] - book.covered_w[cells]).clip(min=0) / MW
    hour, period = np.nonzero(book.minutes * (most_mw > 0))
    if not len(hour):
        return
    length = book.minutes[hour, period] / 60
    hours, hour = np.unique(hour, return_inverse=True)
    steps = steps_left(book.auction.constraints[place])[: len(hours)]

    periods, piece_of = np.unique(period, return_inverse=True)
    flat_cost = steps[0] * book.period_hours if len(steps) == 1 else 0.0
    overrun = model.variables(len(periods), cost=flat_cost, upper=most_mw[periods])
    model.add(need_rows[periods], overrun)
    if len(steps) == 1:
        return

    # A piece is the part of a period within one clock hour. Its overrun pays that hour's step.
    pays = _path(model, len(hours), len(steps))
    shape = (len(period), len(steps))
    paid = model.variables(shape[0] * shape[1], cost=np.outer(length, steps).ravel()).reshape(shape)
    split = model.rows(len(period), lower=0.0, upper=0.0)
    model.add(split[:, None], paid)
    model.add(split, overrun[piece_of], -1.0)
    only_then = model.rows(paid.size, upper=0.0).reshape(shape)
    model.add(only_then, paid)
    model.add(only_then, pays[hour], -most_mw[period][:, None])

    if falls(steps):
        overruns = _true_overruns(model, book, candidates, cells.start + periods)
        counted = model.rows(len(hours), upper=0.0)
        model.add(counted[:, None], pays)
        model.add(counted[hour], overruns[piece_of], -1.0)


def _path(model: Model, hours: int, steps: int) -> Indices:
    """By hour and step: binaries that say whether that hour pays that step."""
    pays = model.binaries(hours * steps).reshape(hours, steps)
    hour, earlier = np.tril_indices(hours, -1)
    # An hour pays a step only if the day has reached that step and has not left it.
    reached = model.rows(pays.size, upper=np.tile(np.arange(steps) == 0, hours))
    reached = reached.reshape(hours, steps)
    model.add(reached, pays)
    model.add(reached[hour, 1:], pays[earlier, :-1], -1.0)
    model.add(reached[hour, :-1], pays[earlier, :-1])
    return pays


def _true_overruns(model: Model, book: Book, candidates: Candidates, cells: Indices) -> Indices:
    """Binaries that are 1 only where `cells` do overrun.

    Where a later step is cheaper, the solver would otherwise claim hours to get there.
    """
    effects = candidates.effects.where(np.isin(candidates.effects.cell, cells))
    cell = np.searchsorted(cells, effects.cell)
    relief_w = effects.factor * candidates.max_w[effects.offer]
    most_relief_w = sum_by(cell, relief_w.clip(min=0), len(cells))
    unrelieved_w = (book.need_w - book.covered_w)[cells]
    margin_w = np.where(unrelieved_w > 0, unrelieved_w, np.inf).clip(max=_PLAIN_OVERRUN_W)
    overruns = model.binaries(len(cells))
    rows = model.rows(len(cells), upper=most_relief_w / MW)
    model.add(rows[cell], effects.offer, relief_w / MW)
    model.add(rows, overruns, (most_relief_w - unrelieved_w + margin_w) / MW)
    return overruns
