"""Bid qualification: the dearest bids go first, and none that fits stays out."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from sluss_core.intervals import Interval
from sluss_core.power import Direction, Watts
from sluss_grid.grid import Grid, Site
from sluss_grid.ledger import Claim, Ledger, LoadsInMemory, Violation


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer:
    """A bid as the grid sees it."""

    sites: tuple[Site, ...]
    direction: Direction
    interval: Interval
    power_w: Watts
    price: Decimal = Decimal(0)


def qualify_bids(
    grid: Grid, offers: Sequence[Offer], standing: Sequence[Offer] = ()
) -> list[list[Violation]]:
    """For each offer, what keeps it out; nothing if it is qualified. Standing ones always stay.

    Offers are let in from the cheapest, and at one price in the order given. The power that a
    violation says would fit does so beside all that were let in.
    """
    intervals = {offer.interval for offer in (*offers, *standing)}
    cuts = sorted({end for interval in intervals for end in (interval.start, interval.end)})
    slices = [Interval(*ends) for ends in pairwise(cuts)]
    periods = {i: slices[bisect_left(cuts, i.start) : bisect_left(cuts, i.end)] for i in intervals}

    def claims(offer: Offer) -> list[Claim]:
        spread = grid.spread(offer.sites, offer.direction)
        return [Claim(spread, period, offer.power_w) for period in periods[offer.interval]]

    ledger = Ledger(grid, LoadsInMemory(grid))
    for offer in standing:
        ledger.book(claims(offer))
    left_out = {}
    for number in sorted(range(len(offers)), key=lambda number: offers[number].price):
        wanted = claims(offers[number])
        if ledger.fits(wanted):
            ledger.book(wanted)
        else:
            left_out[number] = wanted
    return [ledger.violations(left_out[n]) if n in left_out else [] for n in range(len(offers))]


@dataclass(frozen=True, slots=True)
class Child:
    """The part of a bid that can be delivered at or below the last node of `path`."""

    path: tuple[str, ...]
    power_w: Watts


def child_bids(
    grid: Grid, sites: Sequence[Site], power_w: Watts, sold: Sequence[Site] = ()
) -> list[Child]:
    """A bid split by node, each node before those below it.

    `sold` holds what was bought of single children. It comes off each of them and off the nodes
    above them, and no child offers more than is left above it.
    """
    left: dict[tuple[str, ...], Watts] = {}
    for sign, group in ((1, sites), (-1, sold)):
        for site in group:
            path = tuple(grid.nodes[node].id for node in grid.path(site.node))
            for depth in range(1, len(path) + 1):
                left[path[:depth]] = left.get(path[:depth], 0) + sign * site.capacity_w
    left[()] = power_w - sum(site.capacity_w for site in sold)
    paths = sorted(left)[1:]
    for path in paths:
        left[path] = min(left[path], left[path[:-1]])
    return [Child(path, left[path]) for path in paths if left[path] > 0]
