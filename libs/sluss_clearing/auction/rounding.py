"""Turns the solver's powers into whole watts without opening an overrun or breaking a limit."""

import numpy as np

from sluss_clearing.auction.book import Book
from sluss_clearing.milp import Floats, Limits, Model, Unsolved, grouped

_NOISE_W = 1e-3
_SLACK_W = 0.9
"""Less than the watt from which excess counts."""
_FURTHEST_W = 1000
_LIMITS = Limits(gap=0.5, nodes=1000)


def whole_watts(book: Book, exact_w: Floats) -> Floats:
    """Rounds up, which only adds relief, unless rebound, adverse impact or energy forbids it."""
    bought = exact_w > _NOISE_W
    power_w: Floats = np.ceil(exact_w - _NOISE_W).clip(book.min_w, book.max_w) * bought
    adds_flow = (book.effects.factor[bought[book.effects.offer]] < 0).any()
    if not adds_flow and (book.resource[bought] < 0).all():
        return power_w
    steps = _steps(book, exact_w, power_w).program()
    if steps.admits(np.zeros(len(steps.cost))):
        return power_w
    try:
        up, down = steps.solve(_LIMITS).values.reshape(2, -1)
    except Unsolved:
        return power_w
    power_w[bought] += up - down
    return power_w


def _steps(book: Book, exact_w: Floats, power_w: Floats) -> Model:
    """The fewest watts up and down from `power_w` that keep what `exact_w` achieved."""
    model = Model()
    bought = np.flatnonzero(power_w)
    room_w = [(book.max_w - power_w)[bought], (power_w - book.min_w.clip(min=1))[bought]]
    up, down = (
        model.variables(len(bought), cost=1.0, upper=room.clip(0, _FURTHEST_W), integer=True)
        for room in room_w
    )

    missing_w = book.need_w - book.relief_w(exact_w)
    allowed_w = np.where(missing_w < book.covered_w + 1, book.covered_w, np.inf)
    allowed_w = np.where(book.protected, np.minimum(allowed_w, book.need_w.clip(min=0)), allowed_w)
    shortfall_w = book.need_w - book.relief_w(power_w) - allowed_w - _SLACK_W
    cells = model.rows(len(shortfall_w), lower=shortfall_w)
    effects = book.effects.where(power_w[book.effects.offer] > 0)
    offer = np.searchsorted(bought, effects.offer)
    model.add(cells[effects.cell], up[offer], effects.factor)
    model.add(cells[effects.cell], down[offer], -effects.factor)

    auction = book.auction
    for resource, own in grouped(book.resource[bought]).items():
        if resource < 0 or (energy_wh := auction.resources[resource].energy_wh) is None:
            continue
        sign = np.array([auction.offers[place].direction.sign for place in bought[own]])
        for alike in (own[same] for same in grouped(sign).values()):
            minutes = np.rint(book.hours[bought[alike]] * 60)
            left = energy_wh * 60 - float((minutes * power_w[bought[alike]]).sum())
            model.row([up[alike], down[alike]], [minutes, -minutes], upper=left)
    return model
