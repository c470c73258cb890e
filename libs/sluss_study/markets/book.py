"""One day's bids, and what is left of them as stage after stage buys."""

from dataclasses import dataclass, replace

import numpy as np

from sluss_clearing.milp import Floats, Indices, Mask
from sluss_study.case import Case, Day, Provider
from sluss_study.markets.day_ahead import Schedule, column
from sluss_study.schemes import Buyer, Stage

NOTHING_MW = 1e-6
"""A watt: less than this is the solver's rounding."""


@dataclass(frozen=True, slots=True)
class Offers:
    """What one buyer can have in one stage. Rows are `sellers`, columns are hours."""

    sellers: Indices
    up_mw: Floats
    down_mw: Floats
    up_price: Floats
    down_price: Floats


@dataclass(frozen=True, slots=True)
class Book:
    """Rows are the case's units and then its providers. Columns are hours."""

    terms: tuple[Provider, ...]
    buses: Indices
    operators: tuple[str, ...]
    is_local: Mask
    up_mw: Floats
    down_mw: Floats
    start_mw: Floats
    """The minimum output of a unit that is off, and otherwise zero."""
    sold_up_mw: Floats
    sold_down_mw: Floats
    sold_to_dso_mw: Floats
    """Up less down."""

    @property
    def sold_mw(self) -> Floats:
        return self.sold_up_mw - self.sold_down_mw

    def least_up_mw(self, seller: int) -> Floats:
        """The smallest purchase in each hour: the minimum bid, or what a start takes."""
        to_start = self.start_mw[seller] - self.sold_up_mw[seller]
        return np.asarray(np.maximum(self.terms[seller].min_bid_mw, to_start))

    def offers(self, stage: Stage, operator: str) -> Offers:
        """What was bought in one direction may be undone in the other, unless a DSO bought it."""
        up, down = self.up_mw - self.sold_mw, self.down_mw + self.sold_mw
        down -= self.start_mw  # once started, a unit stays at or above its minimum
        local = self.is_local[:, None]
        if stage.local_share < 1:
            up = np.where(local, np.minimum(up, stage.local_share * self.up_mw), up)
            down = np.where(local, np.minimum(down, stage.local_share * self.down_mw), down)
        if stage.buyer is Buyer.TSO:
            up[self.sold_to_dso_mw < -NOTHING_MW] = 0
            down[self.sold_to_dso_mw > NOTHING_MW] = 0
        smallest = column([max(terms.min_bid_mw - 1e-9, NOTHING_MW) for terms in self.terms])
        up[up < smallest], down[down < smallest] = 0, 0

        reachable = (np.array(self.operators) == operator) | (stage.buyer is Buyer.TSO)
        sellers = np.flatnonzero(reachable & (up + down).any(axis=1))
        prices = np.array([[t.up_price, t.down_price] for t in self.terms]).reshape(-1, 2)
        prices = (prices + stage.markup * local * abs(prices))[sellers]
        return Offers(sellers, up[sellers], down[sellers], prices[:, :1], prices[:, 1:])

    def after(self, buyer: Buyer, up_mw: Floats, down_mw: Floats) -> "Book":
        return replace(
            self,
            sold_up_mw=self.sold_up_mw + up_mw,
            sold_down_mw=self.sold_down_mw + down_mw,
            sold_to_dso_mw=self.sold_to_dso_mw + (buyer is Buyer.DSO) * (up_mw - down_mw),
        )


def open_book(case: Case, day: Day, schedule: Schedule) -> Book:
    terms = (
        *(
            Provider(
                name=unit.name,
                bus=unit.bus,
                up_mw=unit.max_mw,
                down_mw=unit.max_mw,
                up_price=unit.up_price,
                down_price=unit.down_price,
            )
            for unit in case.units
        ),
        *case.providers,
    )
    shapes = day.shapes([provider.profile for provider in case.providers])
    units_up, units_down = _room_of_units(case, schedule)
    nothing = np.zeros((len(terms), day.hours))
    return Book(
        terms=terms,
        buses=np.array([case.network.position[t.bus] for t in terms], dtype=np.intp),
        operators=tuple(case.area_of(t.bus).operator for t in terms),
        is_local=np.array([case.is_local(t.bus) for t in terms], dtype=bool),
        up_mw=np.vstack([units_up, column([p.up_mw for p in case.providers]) * shapes]),
        down_mw=np.vstack([units_down, column([p.down_mw for p in case.providers]) * shapes]),
        start_mw=np.vstack([schedule.floor_mw * schedule.is_off, np.zeros(shapes.shape)]),
        sold_up_mw=nothing,
        sold_down_mw=nothing,
        sold_to_dso_mw=nothing,
    )


def _room_of_units(case: Case, schedule: Schedule) -> tuple[Floats, Floats]:
    output = schedule.output_mw
    up, down = schedule.ceiling_mw - output, output - schedule.floor_mw
    for place, unit in enumerate(case.units):
        if unit.up_share is not None:
            # A forecast's margin lets a renewable unit rise above its profile, but not its size.
            up[place] = np.minimum(unit.up_share * output[place], unit.max_mw - output[place])
        if unit.down_share < 1:
            down[place] = np.minimum(down[place], unit.down_share * output[place])
        if not unit.starts_freely:
            up[place, schedule.is_off[place]] = 0
    return np.maximum(up, 0), np.maximum(down, 0)
