"""Says why each offer was left out, in numbers that its owner can act on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from sluss_clearing import rules
from sluss_clearing.auction.book import Book, whole_excess
from sluss_clearing.auction.outcome import (
    Clearing,
    bought_by_resource,
    overrun_hours,
    powers,
    purchases,
)
from sluss_clearing.auction.resources import Purchase, overuse
from sluss_clearing.auction.terms import Auction, Offer
from sluss_clearing.milp import Floats, Model, sum_by
from sluss_core.money import to_cents
from sluss_core.power import MW, show_power
from sluss_core.reasons import Reason

_NUDGE_W = 10
"""Needs are lowered by this, so that a cell's price is what its last MW cost, not its next."""


@dataclass(frozen=True, slots=True)
class LeftOut:
    reason: Reason
    too_dear_by: Decimal | None = None
    """Per MWh: how far the price is above the cap, or above what the offer's relief is worth."""


def explain(auction: Auction, clearing: Clearing) -> dict[str, LeftOut]:
    """For each offer that `clearing` does not buy, by id."""
    book = Book.of(auction)
    market = _Market(book, powers(auction, clearing.accepted_w))
    return {
        offer.id: market.why_not(place)
        for place, offer in enumerate(auction.offers)
        if offer.id not in clearing.accepted_w
    }


class _Market:
    """A cleared book, as an offer that was left out meets it."""

    def __init__(self, book: Book, power_w: Floats) -> None:
        self._book, self._power_w = book, power_w
        self._relief_w = book.relief_w(power_w)
        self._by_resource = bought_by_resource(book, power_w)
        self._chosen = {
            offer.exclusive_group: offer.id
            for offer, _ in purchases(book, power_w, np.flatnonzero(power_w).tolist())
        }
        self._cell_price = _cell_prices(book, power_w)
        constraints = book.auction.constraints
        # A constraint without a fee only sets a limit: the buyer has no need there.
        self._wanted = {c.id for c in constraints if c.excess_fee or c.overrun_ladder}
        wanted = np.isin(
            np.repeat(np.arange(len(constraints)), book.auction.period_count),
            [place for place, c in enumerate(constraints) if c.id in self._wanted],
        )
        self._needed = (wanted & (book.need_w > 0)) | (self._cell_price > 0)

        effects, count = book.effects, len(power_w)
        relieves = effects.factor > 0
        value = effects.factor * self._cell_price[effects.cell]
        self._gross_worth = sum_by(effects.offer, value.clip(min=0), count) / book.hours
        self._worth = sum_by(effects.offer, value, count) / book.hours
        self._relieves = np.isin(
            np.arange(count), effects.offer[relieves & (wanted | self._needed)[effects.cell]]
        )
        self._meets_need = np.isin(
            np.arange(count), effects.offer[relieves & self._needed[effects.cell]]
        )
        self._may_harm = np.isin(
            np.arange(count), effects.offer[~relieves & book.protected[effects.cell]]
        )

    def why_not(self, place: int) -> LeftOut:
        offer = self._book.auction.offers[place]
        found = self._unwanted(place, offer)
        if found is None:
            obstacle = next(self._obstacles(place, offer), None)
            found = self._outbid(place, offer) if obstacle is None else LeftOut(obstacle)
        return replace(found, reason=replace(found.reason, subject=offer.id))

    def _unwanted(self, place: int, offer: Offer) -> LeftOut | None:
        cap = self._book.auction.price_cap
        if not offer.max_w:
            return LeftOut(rules.QUANTITY.because("it offers no power"))
        if cap is not None and offer.price > cap:
            text = f"its price, {offer.price}, is {offer.price - cap} above the cap of {cap}"
            return LeftOut(rules.PRICE_CAP.because(text), offer.price - cap)
        if offer.price >= 0 and not self._relieves[place]:
            return LeftOut(rules.NO_IMPACT.because("it relieves none of the buyer's constraints"))
        if offer.price >= 0 and not self._meets_need[place]:
            names = ", ".join(
                n for n, factor in offer.impact.items() if factor > 0 and n in self._wanted
            )
            text = f"no need remains {f'at {names} ' if names else ''}while it runs"
            return LeftOut(rules.NO_NEED.because(text))
        return None

    def _obstacles(self, place: int, offer: Offer) -> Iterator[Reason]:
        """What forbids adding the offer to the purchase, at any price."""
        book, least_w = self._book, max(offer.min_w, 1)
        if offer.exclusive_group is not None and offer.exclusive_group in self._chosen:
            rival = self._chosen[offer.exclusive_group]
            yield rules.EXCLUSIVE.because(f"{rival} of its exclusive group was bought instead")
        # Whole watts leave crumbs of energy and headroom, which are no room for an offer.
        least_w = max(least_w, min(offer.max_w, 10 * _NUDGE_W))
        if (resource := int(book.resource[place])) >= 0:
            bought = purchases(book, self._power_w, self._by_resource.get(resource, []))
            bought.append(Purchase(offer, least_w))
            auction = book.auction
            for reason in overuse(auction.resources[resource], bought, auction.period_minutes):
                text = f"with it, {reason.subject} {reason.text}"
                if reason.rule == rules.ENERGY.key and least_w > offer.min_w:
                    text = f"{reason.subject} has no energy left for it"
                yield replace(reason, text=text)
        if self._may_harm[place]:
            own = book.effects.of(place)
            relief_w = self._relief_w[own.cell] + own.factor * least_w
            harm_w = whole_excess(np.minimum(book.need_w[own.cell], 0) - relief_w)
            for n in np.flatnonzero(book.protected[own.cell] & (harm_w > 0)):
                cell = int(own.cell[n])
                after = cell % book.auction.period_count > offer.last
                yield rules.PROTECTED.because(
                    f"{'the rebound of ' if after else ''}even {show_power(least_w)} of it would "
                    f"add {show_power(int(harm_w[n]))} of excess at {book.place(cell)}"
                )

    def _outbid(self, place: int, offer: Offer) -> LeftOut:
        worth = to_cents(Decimal(self._worth[place]))
        margin = offer.price - worth
        if to_cents(margin) > 0:
            text = f"too dear by {margin}: it asks {offer.price} per MWh and is worth {worth}"
            return LeftOut(self._too_dear(place, offer, text), margin)
        if to_cents(margin) == 0:
            text = f"at {offer.price} per MWh it saves nothing over earlier bids or the fee"
            return LeftOut(rules.TIE.because(text))
        cheap = f"it asks {offer.price} per MWh and its first MW is worth {worth}, but"
        if len(offer.periods) > 1:
            text = f"{cheap} the day costs less without a block of {len(offer.periods)} periods"
            return LeftOut(rules.BLOCK.because(text))
        if offer.min_w:
            text = f"{cheap} the day costs less without its minimum of {show_power(offer.min_w)}"
            return LeftOut(rules.MINIMUM.because(text))
        text = f"{cheap} it would replace part of a block, or of another bid's minimum"
        return LeftOut(rules.MINIMUM.because(text))

    def _too_dear(self, place: int, offer: Offer, text: str) -> Reason:
        book = self._book
        gross_worth = to_cents(Decimal(self._gross_worth[place]))
        if offer.price < gross_worth:
            own = book.effects.of(place)
            worst = int(own.cell[np.argmin(own.factor * self._cell_price[own.cell])])
            adds = f"it adds flow at {book.place(worst)}"
            return rules.SIDE_EFFECT.because(
                f"{text}; its relief is worth {gross_worth}, but {adds}"
            )
        if (length := len(offer.periods)) > 1:
            own = book.effects.of(place)
            useful = own.cell[(own.factor > 0) & self._needed[own.cell]]
            needed = len(set((useful % book.auction.period_count).tolist()))
            if needed < length and offer.price * needed < gross_worth * length:
                return rules.BLOCK.because(
                    f"{text}, since relief is needed in only {needed} of its {length} periods"
                )
        return rules.TOO_DEAR.because(text)


def _cell_prices(book: Book, power_w: Floats) -> Floats:
    """By cell: what one more MW of relief would save, if any purchase or fee could be cut."""
    excess_w = book.excess_w(power_w)
    covered_w = np.minimum(excess_w, book.covered_w)
    overrun_w = excess_w - covered_w
    overrun_fee = np.zeros(len(excess_w))
    for place, constraint in enumerate(book.auction.constraints):
        cells = book.cells(place)
        for earlier_hours, hour in enumerate(overrun_hours(book, overrun_w[cells])):
            step = float(constraint.ladder_step(earlier_hours))
            overrun_fee[cells] += step * book.minutes[hour] / 60

    model = Model()
    needs = model.rows(len(excess_w), lower=(book.need_w - _NUDGE_W) / MW)
    bought = np.flatnonzero(power_w)
    cost = (book.price * book.hours)[bought]
    power = model.variables(len(bought), cost=cost, upper=power_w[bought] / MW)
    effects = book.effects.where(power_w[book.effects.offer] > 0)
    model.add(needs[effects.cell], power[np.searchsorted(bought, effects.offer)], effects.factor)
    for amount_w, fee in ((covered_w, book.fee * book.period_hours), (overrun_w, overrun_fee)):
        model.add(needs, model.variables(len(needs), cost=fee, upper=amount_w / MW))
    duals = model.solve().duals
    assert duals is not None
    return duals
