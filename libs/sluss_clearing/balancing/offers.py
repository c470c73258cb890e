"""Turns simple and grouped bids into offers, each a choice of at most one of its options."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from sluss_core.bids import Bid
from sluss_core.power import Watts

COST_UNITS = 10_000
"""Costs are compared as whole numbers of this many parts to a unit of currency."""


@dataclass(slots=True, eq=False)
class Lot:
    """A bid in whole steps of volume."""

    bid: Bid
    rank: int
    """1 for the earliest submission."""
    cost: int
    least: int
    most: int

    @property
    def merit(self) -> tuple[int, int]:
        return self.cost, self.rank


class Span(NamedTuple):
    """The volumes that a lot may take under one option."""

    lot: Lot
    least: int
    most: int


class Tranche(NamedTuple):
    """Volume that an offer adds at one cost per step, were it freely divisible."""

    cost: float
    rank: int
    volume: int
    offer: "Offer"


Option: TypeAlias = tuple[Span, ...]
"""In merit order."""
Volumes: TypeAlias = dict[Lot, int]


@dataclass(slots=True, eq=False)
class Offer:
    """A simple bid, or a group of bids in one zone."""

    lots: Sequence[Lot]
    options: Sequence[Option]

    @property
    def zone(self) -> str:
        return self.lots[0].bid.zone

    def cheapest(self, volume: int) -> Volumes | None:
        """The cheapest way to deliver exactly `volume`, if there is one."""
        ways = [way for option in self.options if (way := _filled(option, volume))]
        return min(ways, key=lambda way: (cost_of(way), _lateness(way)), default=None)

    def smallest_move(self, volume: int) -> int:
        """No other volume that it can deliver is nearer to `volume` than this."""
        if volume == 0:
            return min(sum(span.least for span in option) for option in self.options)
        rigid = len(self.lots) == 1 and self.lots[0].least == volume == self.lots[0].most
        return volume if rigid else 1

    def tranches(self) -> list[Tranche]:
        """The lower convex hull of cost over volume: nothing that it can deliver is cheaper."""
        if len(self.lots) == 1:
            (lot,) = self.lots
            return [Tranche(lot.cost, lot.rank, lot.most, self)]
        hull = [_Corner(0, 0)]
        for corner in sorted(corner for option in self.options for corner in _corners(option)):
            if corner.volume > hull[-1].volume:
                while len(hull) > 1 and hull[-2].slope(hull[-1]) >= hull[-1].slope(corner):
                    hull.pop()
                hull.append(corner)
        rank = min(lot.rank for lot in self.lots)
        return [Tranche(a.slope(b), rank, b.volume - a.volume, self) for a, b in pairwise(hull)]


def cost_of(volumes: Volumes) -> int:
    return sum(lot.cost * volume for lot, volume in volumes.items())


def offers_of(bids: Iterable[Bid], step_w: Watts) -> list[Offer]:
    """Volumes round down to `step_w` and minimums up. What no longer fits is left out."""
    offers = []
    groups: dict[object, list[Lot]] = {}
    for rank, bid in enumerate(sorted(bids, key=attrgetter("precedence")), 1):
        least = max(-(-bid.minimum_w // step_w), 1)
        lot = Lot(bid, rank, round(bid.cost * COST_UNITS), least, bid.power_w // step_w)
        if bid.exclusive_group or bid.multipart_group or bid.inclusive_group:
            names = bid.exclusive_group, bid.multipart_group, bid.inclusive_group
            groups.setdefault((bid.provider, bid.interval, names), []).append(lot)
        elif lot.least <= lot.most:
            offers.append(Offer((lot,), ((_free(lot),),)))
    for lots in groups.values():
        if len({lot.bid.zone for lot in lots}) > 1:
            raise ValueError(f"the group of bid {lots[0].bid.mrid} lies in more than one zone")
        lots.sort(key=attrgetter("merit"))
        options = [o for o in _options(lots) if all(s.lot.least <= s.lot.most for s in o)]
        if options:
            usable = dict.fromkeys(span.lot for option in options for span in option)
            offers.append(Offer(tuple(usable), options))
    return offers


def _options(lots: Sequence[Lot]) -> list[Option]:
    if lots[0].bid.exclusive_group:
        return [(_free(lot),) for lot in lots]
    if lots[0].bid.multipart_group:
        whole = [Span(lot, lot.most, lot.most) for lot in lots]
        return [(*whole[:part], _free(lot)) for part, lot in enumerate(lots)]
    return [tuple(map(_free, lots))]


def _free(lot: Lot) -> Span:
    return Span(lot, lot.least, lot.most)


def _filled(option: Option, volume: int) -> Volumes | None:
    left = volume - sum(span.least for span in option)
    if left < 0:
        return None
    volumes = {}
    for lot, least, most in option:
        extra = min(left, most - least)
        volumes[lot] = least + extra
        left -= extra
    return None if left else volumes


def _lateness(volumes: Volumes) -> int:
    return sum(lot.rank * volume for lot, volume in volumes.items())


class _Corner(NamedTuple):
    volume: int
    cost: int

    def slope(self, other: "_Corner") -> float:
        return (other.cost - self.cost) / (other.volume - self.volume)


def _corners(option: Option) -> Iterator[_Corner]:
    volume = sum(span.least for span in option)
    cost = sum(span.least * span.lot.cost for span in option)
    yield _Corner(volume, cost)
    for lot, least, most in option:
        if most > least:
            volume += most - least
            cost += (most - least) * lot.cost
            yield _Corner(volume, cost)
