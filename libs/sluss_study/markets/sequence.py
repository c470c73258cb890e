"""Takes one day through the stages of a scheme."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sluss_clearing.milp import Floats
from sluss_study.case import Case, Day
from sluss_study.markets.book import Book, Offers, open_book
from sluss_study.markets.day_ahead import Schedule, column
from sluss_study.markets.limits import GridLimits
from sluss_study.markets.market import Clearing, Market, clear
from sluss_study.schemes import COMMON_JOINT, Buyer, Interface, Stage


@dataclass(frozen=True, slots=True)
class Purchase:
    stage: Stage
    operator: str
    clearing: Clearing


@dataclass(frozen=True, slots=True)
class Position:
    """Where the day stands after some stages."""

    book: Book
    purchases: tuple[Purchase, ...] = ()


class MarketDay:
    """Schemes that open with the same stages share those stages' results."""

    def __init__(self, case: Case, limits: GridLimits, day: Day, schedule: Schedule) -> None:
        self.case, self.limits, self.day, self.schedule = case, limits, day, schedule
        self._positions: dict[tuple[Stage, ...], Position] = {
            (): Position(open_book(case, day, schedule))
        }

    def after(self, stages: tuple[Stage, ...]) -> Position:
        if stages not in self._positions:
            stage = stages[-1].but(imbalances=any(stage.imbalances for stage in stages))
            self._positions[stages] = self._run(stage, self.after(stages[:-1]))
        return self._positions[stages]

    def injections(self, book: Book, *, imbalances: bool = True) -> Floats:
        """MW by bus and hour, with all that `book` has sold."""
        injections = -self.schedule.load_mw
        np.add.at(injections, book.buses[: len(self.case.units)], self.schedule.output_mw)
        np.add.at(injections, book.buses, book.sold_mw)
        return injections - self._short_mw if imbalances else injections

    @cached_property
    def _short_mw(self) -> Floats:
        imbalances, short = self.case.imbalances, np.zeros(self.schedule.load_mw.shape)
        buses = np.array([self.case.network.position[i.bus] for i in imbalances], dtype=np.intp)
        shapes = self.day.shapes([imbalance.profile for imbalance in imbalances])
        np.add.at(short, buses, column([i.short_mw for i in imbalances]) * shapes)
        return short

    @cached_property
    def _common_prices(self) -> Floats:
        (purchase,) = self.after(COMMON_JOINT.stages).purchases
        return purchase.clearing.transmission_prices()

    def _run(self, stage: Stage, before: Position) -> Position:
        """DSOs buy at the same time, so none knows what the others buy."""
        tso, *dsos = self.case.operators
        book, purchases = before.book, list(before.purchases)
        for operator in [tso] if stage.buyer is Buyer.TSO else dsos:
            clearing = clear(self._market(stage, operator, before.book))
            book = book.after(stage.buyer, clearing.up_mw, clearing.down_mw)
            purchases.append(Purchase(stage, operator, clearing))
        return Position(book, tuple(purchases))

    def _market(self, stage: Stage, operator: str, book: Book) -> Market:
        offers = book.offers(stage, operator)
        injections = self.injections(book, imbalances=stage.imbalances)
        need_mw, shortfall_price = None, None
        interface_price: Floats | float = 0.0
        if stage.buyer is Buyer.TSO:
            need_mw, shortfall_price = -injections.sum(axis=0), self.case.unserved_price
        elif stage.interface is Interface.FIXED:
            need_mw = np.zeros(self.day.hours)
        elif stage.interface is Interface.MIDPOINT:
            interface_price = _midpoint(offers)
        elif stage.interface is Interface.COMMON:
            interface_price = self._common_prices[book.buses[offers.sellers]]
        return Market(
            book=book,
            offers=offers,
            limits=self.limits,
            watched=self.limits.watched_by(stage, operator),
            injections_mw=injections,
            need_mw=need_mw,
            shortfall_price=shortfall_price,
            interface_price=interface_price,
        )


def _midpoint(offers: Offers) -> Floats:
    """Each hour's price between the cheapest bid to sell energy and the best bid to buy it."""
    asked = np.where(offers.up_mw > 0, offers.up_price, np.inf).min(axis=0, initial=np.inf)
    bid = np.where(offers.down_mw > 0, -offers.down_price, -np.inf).max(axis=0, initial=-np.inf)
    sides = np.ma.masked_invalid([asked, bid])
    return np.asarray(sides.mean(axis=0).filled(0.0))
