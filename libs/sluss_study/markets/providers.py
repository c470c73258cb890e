"""What storage, demand response and minimum sizes add to a market's program."""

from collections.abc import Callable

import numpy as np

from sluss_clearing.milp import Floats, Indices, Model
from sluss_study.markets.book import NOTHING_MW, Book
from sluss_study.markets.day_ahead import switched

Check = Callable[[Floats], bool]
"""Whether a solution keeps a rule that needs binaries."""


def add_conditions(
    model: Model, book: Book, seller: int, up: Indices, down: Indices, *, exact: bool
) -> list[Check]:
    """Binaries are added only if `exact`. Most solutions pass the returned checks without them."""
    terms, checks = book.terms[seller], []
    if terms.max_hours is not None:
        for power, full_mw, sold in (
            (up, terms.up_mw, book.sold_up_mw),
            (down, terms.down_mw, book.sold_down_mw),
        ):
            model.row(power, upper=max(terms.max_hours * full_mw - sold[seller].sum(), 0))
    if terms.storage_mwh is not None:
        checks.append(_storage(model, book, seller, up, down, exact=exact))
    if terms.min_bid_mw > 0 or book.start_mw[seller].any():
        checks.append(_minimum_bid(model, book, seller, up, down, exact=exact))
    return checks


def _storage(
    model: Model, book: Book, seller: int, up: Indices, down: Indices, *, exact: bool
) -> Check:
    """The charge follows all stages' purchases together, and ends the day where it began."""
    terms, sold, hours = book.terms[seller], book.sold_mw[seller], len(up)
    assert terms.storage_mwh is not None
    giving = model.variables(hours, upper=book.up_mw[seller])
    taking = model.variables(hours, upper=book.down_mw[seller])
    power = model.rows(hours, lower=sold, upper=sold)
    model.add(power, [giving, taking, up, down], [[1], [-1], [-1], [1]])

    least, most = np.zeros(hours), np.full(hours, terms.storage_mwh)
    least[-1] = most[-1] = terms.initial_charge * terms.storage_mwh
    charge = model.variables(hours, lower=least, upper=most)
    one_way = terms.efficiency**0.5
    energy = model.rows(hours, lower=0, upper=0)
    model.add(
        energy, [charge, np.roll(charge, 1), giving, taking], [[1], [-1], [1 / one_way], [-one_way]]
    )
    if exact:
        _one_of(
            model,
            switched(model, giving, 0.0, book.up_mw[seller]),
            switched(model, taking, 0.0, book.down_mw[seller]),
        )
    return lambda values: terms.efficiency == 1 or not _both(values[giving], values[taking])


def _minimum_bid(
    model: Model, book: Book, seller: int, up: Indices, down: Indices, *, exact: bool
) -> Check:
    least = np.array([book.least_up_mw(seller), np.full(len(up), book.terms[seller].min_bid_mw)])
    sold = book.sold_mw[seller]
    if exact:
        _one_of(
            model,
            switched(model, up, least[0], book.up_mw[seller] - sold),
            switched(model, down, least[1], book.down_mw[seller] + sold),
        )

    def is_kept(values: Floats) -> bool:
        bought = values[[up, down]]
        too_small = (bought > NOTHING_MW) & (bought < least - NOTHING_MW)
        return not too_small.any() and not _both(*bought)

    return is_kept


def _one_of(model: Model, first: Indices, second: Indices) -> None:
    model.add(model.rows(len(first), upper=1), [first, second])


def _both(first: Floats, second: Floats) -> bool:
    return bool((np.minimum(first, second) > NOTHING_MW).any())
