"""Checks a purchase against every rule and prices it exactly, without any solver."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from sluss_clearing import rules
from sluss_clearing.auction.book import Book, whole_excess
from sluss_clearing.auction.resources import Purchase, overuse
from sluss_clearing.auction.terms import Auction
from sluss_clearing.milp import Floats, Indices, Status
from sluss_core.power import MW, Watts, show_power
from sluss_core.reasons import Reason, refuse_if_any

_WATT_MINUTES_PER_MWH = 60 * MW
_ZERO = Decimal(0)


@dataclass(frozen=True, slots=True, kw_only=True)
class Clearing:
    """A checked purchase and what it costs. Money is not rounded."""

    accepted_w: Mapping[str, Watts]
    """The offers bought, in their order of precedence."""
    payments: Mapping[str, Decimal]
    excess_w: Mapping[str, tuple[Watts, ...]]
    """By constraint and period: what remains above the limit."""
    fees: Mapping[str, tuple[Decimal, ...]]
    gap: float | None = None
    """The share of the cost by which it may miss the optimum. None where nothing was optimised."""
    status: Status | None = None

    @property
    def bid_cost(self) -> Decimal:
        return sum(self.payments.values(), _ZERO)

    @property
    def fee_cost(self) -> Decimal:
        return sum((fee for fees in self.fees.values() for fee in fees), _ZERO)

    @property
    def cost(self) -> Decimal:
        return self.bid_cost + self.fee_cost


class Breach(NamedTuple):
    reason: Reason
    offer: int
    """The last in precedence of the offers that take part in it."""


def evaluate(auction: Auction, accepted_w: Mapping[str, Watts]) -> Clearing:
    """What it costs to buy `accepted_w`: an operator's own choice, or nothing at all."""
    book = Book.of(auction)
    power_w = powers(auction, accepted_w)
    refuse_if_any(breach.reason for breach in breaches(book, power_w))
    return priced(book, power_w)


def powers(auction: Auction, accepted_w: Mapping[str, Watts]) -> Floats:
    refuse_if_any(
        rules.UNKNOWN_ID.because("is not a bid of the auction", subject=f"bid {name}")
        for name in sorted(accepted_w.keys() - {offer.id for offer in auction.offers})
    )
    return np.array([accepted_w.get(offer.id, 0) for offer in auction.offers], np.float64)


def breaches(book: Book, power_w: Floats) -> Iterator[Breach]:
    auction = book.auction
    chosen: dict[str, str] = {}
    for place in np.flatnonzero(power_w).tolist():
        offer, power = auction.offers[place], int(power_w[place])
        subject = f"bid {offer.id}"
        if not offer.min_w <= power <= offer.max_w:
            offered = f"{show_power(offer.min_w)} to {show_power(offer.max_w)}"
            text = f"offers {offered}, not {show_power(power)}"
            yield Breach(rules.QUANTITY.because(text, subject=subject), place)
        if auction.price_cap is not None and offer.price > auction.price_cap:
            text = f"its price, {offer.price}, is above the cap of {auction.price_cap}"
            yield Breach(rules.PRICE_CAP.because(text, subject=subject), place)
        group = offer.exclusive_group
        if group is not None and chosen.setdefault(group, offer.id) != offer.id:
            text = f"{chosen[group]} of its exclusive group is bought too"
            yield Breach(rules.EXCLUSIVE.because(text, subject=subject), place)
    for resource, places in bought_by_resource(book, power_w).items():
        bought = purchases(book, power_w, places)
        for reason in overuse(auction.resources[resource], bought, auction.period_minutes):
            yield Breach(reason, places[-1])
    harm_w = whole_excess(np.minimum(book.need_w, 0) - book.relief_w(power_w))
    for cell in np.flatnonzero(book.protected & (harm_w > 0)).tolist():
        adding = book.effects.offer[(book.effects.cell == cell) & (book.effects.factor < 0)]
        text = f"the purchase adds {show_power(int(harm_w[cell]))} of excess"
        reason = rules.PROTECTED.because(text, subject=book.place(cell))
        yield Breach(reason, int(adding[power_w[adding] != 0].max(initial=0)))


def bought_by_resource(book: Book, power_w: Floats) -> dict[int, list[int]]:
    places = defaultdict(list)
    for place in np.flatnonzero((power_w != 0) & (book.resource >= 0)).tolist():
        places[int(book.resource[place])].append(place)
    return places


def purchases(book: Book, power_w: Floats, places: list[int]) -> list[Purchase]:
    return [Purchase(book.auction.offers[place], int(power_w[place])) for place in places]


def priced(book: Book, power_w: Floats) -> Clearing:
    auction = book.auction
    bought = purchases(book, power_w, np.flatnonzero(power_w).tolist())
    excess_w = book.excess_w(power_w)
    constraints = list(enumerate(auction.constraints))
    return Clearing(
        accepted_w={offer.id: power for offer, power in bought},
        payments={
            offer.id: _money(offer.price, power * len(offer.periods) * auction.period_minutes)
            for offer, power in bought
        },
        excess_w={c.id: tuple(map(int, excess_w[book.cells(n)])) for n, c in constraints},
        fees={c.id: _fees(book, n, excess_w[book.cells(n)]) for n, c in constraints},
    )


def overrun_hours(book: Book, overrun_w: Floats) -> Indices:
    """The clock hours in which one constraint has any overrun."""
    return np.flatnonzero(book.minutes[:, overrun_w > 0].any(axis=1))


def _fees(book: Book, place: int, excess_w: Floats) -> tuple[Decimal, ...]:
    constraint = book.auction.constraints[place]
    covered_w = np.minimum(excess_w, book.covered_w[book.cells(place)])
    overrun_w = excess_w - covered_w
    fees = [_ZERO] * len(excess_w)
    if constraint.excess_fee:
        for period in np.flatnonzero(covered_w).tolist():
            watt_minutes = int(covered_w[period]) * book.auction.period_minutes
            fees[period] = _money(constraint.excess_fee[period], watt_minutes)
    for earlier_hours, hour in enumerate(overrun_hours(book, overrun_w)):
        watt_minutes_by_period = overrun_w * book.minutes[hour]
        for period in np.flatnonzero(watt_minutes_by_period).tolist():
            step = constraint.ladder_step(earlier_hours)
            fees[period] += _money(step, int(watt_minutes_by_period[period]))
    return tuple(fees)


def _money(price: Decimal, watt_minutes: int) -> Decimal:
    return price * watt_minutes / _WATT_MINUTES_PER_MWH
