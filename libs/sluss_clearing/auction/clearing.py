"""Clears an auction: screen, formulate, search, break ties, round, and check."""

from dataclasses import replace

import numpy as np

from sluss_clearing.auction.book import Book
from sluss_clearing.auction.formulation import formulate
from sluss_clearing.auction.outcome import Clearing, breaches, priced
from sluss_clearing.auction.rounding import whole_watts
from sluss_clearing.auction.screening import screen
from sluss_clearing.auction.search import search
from sluss_clearing.auction.terms import Auction
from sluss_clearing.auction.ties import favour_earlier
from sluss_clearing.milp import Floats, Limits, Solution, Status, Unsolved

_LARGE_BOOK = 1000


def default_limits(auction: Auction) -> Limits:
    """The exact optimum for a small book, and proof within 0.01% for a large one."""
    return (
        Limits(gap=1e-4, nodes=5000) if len(auction.offers) > _LARGE_BOOK else Limits(nodes=20_000)
    )


def clear(auction: Auction, limits: Limits | None = None) -> Clearing:
    """The purchase with the least sum of payments and fees.

    If a limit ends the search, the best checked purchase is returned with its gap.
    """
    book = Book.of(auction)
    exact_w, solution = _optimum(book, limits or default_limits(auction))
    power_w = whole_watts(book, exact_w)
    # The last guard: whatever the solver said, an offer that breaks a rule is not bought.
    while offending := [breach.offer for breach in breaches(book, power_w)]:
        power_w[offending] = 0

    clearing = priced(book, power_w)
    gap = replace(solution, cost=float(clearing.cost)).gap
    return replace(clearing, gap=gap, status=solution.status)


def _optimum(book: Book, limits: Limits) -> tuple[Floats, Solution]:
    """The power of each offer, and the solution that it comes from."""
    candidates = screen(book)
    problem = formulate(book, candidates)
    exact_w = np.zeros(len(book.max_w))
    try:
        solution = search(problem, limits)
    except Unsolved:
        # Buying nothing breaks no rule, so even a failing solver leaves a result.
        least = float(problem.program.cost.clip(max=0).sum())
        return exact_w, Solution(exact_w, np.inf, least, Status.WORK_LIMIT)
    shares = favour_earlier(book, candidates, problem, solution.values)
    exact_w[candidates.offers] = shares[: len(candidates.offers)] * candidates.max_w
    return exact_w, solution
