"""Settings of settlement."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from sluss_core.bids import Product
from sluss_core.intervals import DAY, HOUR
from sluss_core.settings.base import Duration, Settings


def _with_holidays(country: str) -> str:
    from holidays.registry import EntityLoader

    if country not in EntityLoader.get_country_codes():
        raise ValueError('must be a country code, such as "SE"')
    return country


Country = Annotated[str, AfterValidator(_with_holidays)]


class DeliveryTerms(Settings):
    """By default a provider is paid for what it delivers, up to what was ordered."""

    tolerance: Decimal = Field(default=Decimal(0), ge=0, le=1)
    """A shortfall up to this share of the order counts as full delivery."""
    threshold: Decimal = Field(default=Decimal(0), ge=0, le=1)
    """A delivery below this share of the order is not paid for."""
    penalty: Decimal = Field(default=Decimal(0), ge=0, le=10**9)
    """Per MWh short."""

    @model_validator(mode="after")
    def _leave_room_for_each_other(self) -> Self:
        if self.threshold + self.tolerance > 1:
            raise ValueError("threshold and tolerance must not add up to more than 1")
        return self


class SettlementSettings(Settings):
    flexibility: DeliveryTerms = DeliveryTerms()
    balancing: DeliveryTerms = DeliveryTerms()
    """For every product of the TSO's market."""
    plan_deadline: Duration = 2 * HOUR
    """How long before a period its plan is frozen."""
    correction_window: Duration = Field(default=90 * DAY, ge=2 * DAY, le=3660 * DAY)
    """How old a reading may be when it arrives."""
    country: Country = "SE"
    """Whose holidays are days off for the x-of-y baseline."""

    def terms(self, product: Product) -> DeliveryTerms:
        return self.flexibility if product.is_flexibility else self.balancing
