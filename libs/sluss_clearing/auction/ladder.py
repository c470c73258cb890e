"""The overrun ladder as rows of the program: which hour uses up which step."""

import numpy as np

from sluss_clearing.auction.book import Book
from sluss_clearing.auction.screening import Candidates, falls, steps_left
from sluss_clearing.milp import Indices, Model, sum_by
from sluss_core.power import MW

_PLAIN_OVERRUN_W = 10.0
"""Enough overrun to survive rounding to whole watts."""


def add_ladder(
    model: Model, book: Book, candidates: Candidates, place: int, need_rows: Indices
) -> Indices:
    """Let overrun meet the needs of the constraint at `place`. Returns the ladder's binaries."""
    cells = book.cells(place)
    most_mw = (candidates.worst_w[cells] - book.covered_w[cells]).clip(min=0) / MW
    # A piece is the part of a period within one clock hour. Its overrun pays that hour's step.
    hour, period = np.nonzero(book.minutes * (most_mw > 0))
    length = book.minutes[hour, period] / 60
    hours, hour = np.unique(hour, return_inverse=True)
    steps = steps_left(book.auction.constraints[place])[: max(len(hours), 1)]
    most = np.repeat(most_mw[period], len(steps)).reshape(-1, len(steps))
    overrun = model.variables(most.size, cost=np.outer(length, steps).ravel(), upper=most.ravel())
    overrun = overrun.reshape(most.shape)

    periods, first, piece_of = np.unique(period, return_index=True, return_inverse=True)
    model.add(need_rows[periods, None], overrun[first])
    later = np.setdiff1d(np.arange(len(period)), first)
    alike = model.rows(len(later), lower=0.0, upper=0.0)[:, None]
    model.add(alike, overrun[later])
    model.add(alike, overrun[later - 1], -1.0)
    if len(steps) == 1:
        return np.empty(0, np.intp)

    before, after = _steps_used(model, len(hours), len(steps) - 1)
    # An hour pays the step that it uses up, or the last one if all others were used before it.
    allowed = model.rows(most.size, upper=0.0).reshape(most.shape)
    model.add(allowed, overrun)
    model.add(allowed[:, :-1], after[hour], -most[:, :-1])
    model.add(allowed[:, :-1], before[hour], most[:, :-1])
    model.add(allowed[:, -1], before[hour, -1], -most[:, -1])

    if falls(steps):
        overruns = _true_overruns(model, book, candidates, cells.start + periods)
        counted = model.rows(len(hours), upper=0.0)
        model.add(counted[:, None], after)
        model.add(counted[:, None], before, -1.0)
        model.add(counted[hour], overruns[piece_of], -1.0)
    return after.ravel()


def _steps_used(model: Model, hours: int, steps: int) -> tuple[Indices, Indices]:
    """By hour and step: whether the step is used up before that hour, and after it."""
    after = model.binaries(hours * steps).reshape(hours, steps)
    before = np.vstack([model.variables(steps, upper=0.0), after[:-1]])
    stays_used = model.rows(after.size, lower=0.0).reshape(after.shape)
    model.add(stays_used, after)
    model.add(stays_used, before, -1.0)
    in_order = model.rows(hours * (steps - 1), lower=0.0).reshape(hours, steps - 1)
    model.add(in_order, before[:, :-1])
    model.add(in_order, after[:, 1:], -1.0)
    return before, after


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
