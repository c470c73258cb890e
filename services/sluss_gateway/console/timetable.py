"""The gates that are coming, and the stage on which a demo's visitors step between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from sluss_core.bids import Product
from sluss_core.intervals import DAY, floor
from sluss_core.market import Market


@dataclass(frozen=True, slots=True, order=True)
class Gate:
    at: datetime
    name: str
    delivery: str = ""
    """The local day or time that it is for."""


class Stage(Protocol):
    """A scenario in play, whose clock anyone who is signed in may move."""

    def stops(self) -> Sequence[Gate]:
        """The coming moments worth a look, in order."""

    async def play(self, until: datetime) -> None: ...


def coming_gates(market: Market, now: datetime) -> list[Gate]:
    """The next closure of each market, and the next settlement."""
    calendar = market.calendar
    days = [calendar.day_of(now) + ahead * DAY for ahead in range(-1, 3)]
    day_ahead = (
        Gate(calendar.gate_closure(Product.DAY_AHEAD, start), "Day-ahead", f"{day.day} {day:%b}")
        for day in days
        for start in [calendar.day(day).start]
    )
    settlement = (
        Gate(calendar.settlement_run(day), "Settlement", f"{day.day} {day:%b}") for day in days
    )
    return [
        next(gate for gate in day_ahead if gate.at > now),
        _rolling(market, Product.INTRADAY, "Intraday", now),
        _rolling(market, Product.EXCHANGE, "Exchange", now),
        _rolling(market, Product.MFRR, "mFRR", now),
        next(gate for gate in settlement if gate.at > now),
    ]


def first_open(market: Market, product: Product, now: datetime) -> datetime:
    """The start of the earliest period whose gate has not closed."""
    step = market.period(product)
    start = floor(now, step)
    while market.calendar.gate_closure(product, start) <= now:
        start += step
    return start


def _rolling(market: Market, product: Product, name: str, now: datetime) -> Gate:
    start = first_open(market, product, now)
    delivery = f"{start.astimezone(market.timezone):%H:%M}"
    return Gate(market.calendar.gate_closure(product, start), name, delivery)
