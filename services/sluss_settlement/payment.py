"""What a buyer owes for a delivery. Each amount is rounded to cents once."""

from dataclasses import dataclass
from decimal import Decimal

from sluss_core.money import to_cents
from sluss_core.settings.settlement import DeliveryTerms
from sluss_settlement.delivery import Delivery

WH_PER_MWH = 1_000_000


def in_mwh(energy_wh: int) -> Decimal:
    return Decimal(energy_wh) / WH_PER_MWH


@dataclass(frozen=True, slots=True)
class Priced:
    """An energy at a price. A positive amount goes from the buyer to the provider."""

    quantity_mwh: Decimal
    price: Decimal

    @property
    def amount(self) -> Decimal:
        return to_cents(self.quantity_mwh * self.price)


@dataclass(frozen=True, slots=True)
class Payment:
    energy: Priced
    penalty: Priced

    @property
    def amount(self) -> Decimal:
        return self.energy.amount + self.penalty.amount


def pay(delivery: Delivery, price: Decimal, terms: DeliveryTerms) -> Payment:
    """Judges each period by itself, so that a surplus in one makes up for no lack in another."""
    paid_wh = short_wh = 0
    for step in delivery.steps:
        ordered_wh, delivered_wh = step.ordered_wh, step.delivered_wh
        if delivered_wh is None:
            raise ValueError("a delivery cannot be paid before it is measured")
        if delivered_wh >= ordered_wh * (1 - terms.tolerance):
            paid_wh += ordered_wh
            continue
        short_wh += ordered_wh - delivered_wh
        # The threshold must not release a provider from paying for energy that it has taken.
        if price < 0 or delivered_wh >= ordered_wh * terms.threshold:
            paid_wh += max(delivered_wh, 0)
    return Payment(Priced(in_mwh(paid_wh), price), Priced(in_mwh(short_wh), 0 - terms.penalty))
