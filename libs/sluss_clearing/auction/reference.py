"""The whole auction as one plain cvxpy model: slow, easy to audit, and a check on `clear`.

It shares no screening, formulation or search with `clear`. Powers are in MW.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from sluss_clearing.auction.book import Book
from sluss_clearing.auction.screening import LEAST_RUNNING_W
from sluss_clearing.auction.terms import Auction
from sluss_clearing.milp import Floats, Unsolved
from sluss_core.power import MW, Direction

_VISIBLE_MW = 1e-5


def reference_cost(auction: Auction, gap: float = 0.0) -> float:
    """The least cost of `auction`, proved to within `gap`."""
    book = Book.of(auction)
    if not auction.period_count:
        return 0.0
    count = len(auction.offers)
    # cvxpy has no empty variables, so a spare one stands after the offers.
    power = cp.Variable(count + 1, nonneg=True)[:count]
    taken = cp.Variable(count + 1, boolean=True)[:count]
    effects = book.effects
    impact = csr_array((effects.factor, (effects.cell, effects.offer)), (len(book.need_w), count))
    need = book.need_w / MW
    missing = need - impact @ power if count else cp.Constant(need)
    reach = np.abs(need) + abs(impact) @ book.max_w / MW + 1

    cost = (book.price * book.hours) @ power if count else 0.0
    rows = list(_offer_rows(book, power, taken)) if count else []
    for place, constraint in enumerate(auction.constraints):
        cells = book.cells(place)
        covered = np.minimum(book.covered_w[cells] / MW, reach[cells])
        excess = cp.Variable(auction.period_count, bounds=[0, covered])
        cost += book.fee[cells] * book.period_hours @ excess
        if constraint.overrun_ladder:
            overrun = cp.Variable(auction.period_count, nonneg=True)
            cost += _ladder(book, place, overrun, missing[cells] - covered, 2 * reach[cells], rows)
            excess += overrun
        rows.append(excess >= missing[cells])
        if constraint.protected:
            rows.append(missing[cells] <= need[cells].clip(min=0))

    problem = cp.Problem(cp.Minimize(cost), rows)
    problem.solve(solver=cp.HIGHS, mip_rel_gap=gap, mip_feasibility_tolerance=1e-8)
    if problem.status != cp.OPTIMAL:
        raise Unsolved(f"the reference model is {problem.status}")
    return float(problem.value)


def _offer_rows(book: Book, power: Any, taken: Any) -> Iterator[Any]:
    yield power >= cp.multiply(book.min_w / MW, taken)
    yield power <= cp.multiply(book.max_w / MW, taken)
    if (cap := book.auction.price_cap) is not None:
        yield taken <= (book.price <= float(cap)).astype(float)
    if len(members := np.flatnonzero(book.group >= 0)):
        shape = (book.group.max() + 1, len(book.group))
        yield csr_array((np.ones(len(members)), (book.group[members], members)), shape) @ taken <= 1
    for resource in np.unique(book.resource[book.resource >= 0]):
        yield from _resource_rows(book, int(resource), power, taken)
        yield from _timing_rows(book, int(resource), power, taken)


def _resource_rows(book: Book, place: int, power: Any, taken: Any) -> Iterator[Any]:
    resource = book.auction.resources[place]
    offers = {int(n): book.auction.offers[n] for n in np.flatnonzero(book.resource == place)}
    for n, offer in offers.items():
        if any(resource.sold.get(t) is offer.direction.opposite for t in offer.periods):
            yield taken[n] == 0
    for (m, one), (n, other) in combinations(offers.items(), 2):
        if one.direction is not other.direction and set(one.periods) & set(other.periods):
            yield taken[m] + taken[n] <= 1
    for direction in Direction:
        alike = [n for n, offer in offers.items() if offer.direction is direction]
        if alike and resource.energy_wh is not None:
            yield book.hours[alike] @ power[alike] <= resource.energy_wh / MW


def _timing_rows(book: Book, place: int, power: Any, taken: Any) -> Iterator[Any]:
    resource, own = book.auction.resources[place], np.flatnonzero(book.resource == place)
    day = range(book.auction.period_count)
    span = range(min([0, *resource.sold]), max([day.stop, *resource.sold]) + 1)
    runs = dict(zip(span, cp.Variable(len(span), boolean=True), strict=True))
    for t in span:
        covering = [taken[n] for n in own if t in book.auction.offers[n].periods]
        sources = [*covering, int(t in resource.sold)]
        yield from (runs[t] >= source for source in sources)
        yield runs[t] <= sum(sources)
    if resource.endurance_periods is not None:
        for start in span:
            window = range(start, start + resource.endurance_periods + 1)
            if window.stop <= span.stop and not all(t in resource.sold for t in window):
                yield sum(runs[t] for t in window) <= resource.endurance_periods
    if resource.rest_periods > 1:
        yield power[own] >= cp.multiply(book.max_w[own].clip(max=LEAST_RUNNING_W) / MW, taken[own])
    for a, b in combinations(span, 2):
        if 1 < b - a <= resource.rest_periods and not resource.sold.keys() >= {a, b}:
            yield runs[a] + runs[b] <= 1 + sum(runs[t] for t in range(a + 1, b))


def _ladder(
    book: Book, place: int, overrun: Any, uncovered: Any, most: Floats, rows: list[Any]
) -> Any:
    """The fee for `overrun`: the first step on all of it, and each rise from where it applies."""
    constraint, hours = book.auction.constraints[place], len(book.minutes)
    steps = [float(constraint.ladder_step(n)) for n in range(len(constraint.overrun_ladder))]
    in_hour = book.minutes / 60
    energy, most_energy = in_hour @ overrun, in_hour @ most
    counts = cp.Variable(hours, boolean=True)
    rows.append(energy <= cp.multiply(most_energy, counts))
    earlier = np.tri(hours, k=-1) @ counts

    fee = steps[0] * cp.sum(energy)
    for k, (lower, higher) in enumerate(pairwise(steps), start=1):
        reached = cp.Variable(hours, boolean=True)
        dearer = cp.Variable(hours, nonneg=True)  # energy * reached
        rows += [earlier >= k * reached, earlier <= k - 1 + hours * reached]
        rows += [dearer <= energy, dearer <= cp.multiply(most_energy, reached)]
        rows.append(dearer >= energy - cp.multiply(most_energy, 1 - reached))
        fee += (higher - lower) * cp.sum(dearer)
    if steps != sorted(steps):
        # An hour may count only if its overrun is real.
        real = cp.Variable(len(most), boolean=True)
        rows.append(uncovered >= _VISIBLE_MW - cp.multiply(most, 1 - real))
        rows.append(counts <= (in_hour > 0).astype(float) @ real)
    return fee
