"""Settings of the TSO's mFRR and congestion market."""

from pydantic import Field

from sluss_core.intervals import MINUTE, QUARTER
from sluss_core.settings.base import Currency, Duration, Power, Settings


class BorderSettings(Settings):
    """The transfer capacity left for mFRR from one zone to another, by zone name."""

    source: str
    target: str
    capacity_w: Power


class BalancingSettings(Settings):
    currency: Currency = "EUR"
    period: Duration = QUARTER
    borders: tuple[BorderSettings, ...] = ()
    """Each direction is listed by itself. One that is not listed has no capacity."""
    response_time: Duration = 2 * MINUTE
    """How long a provider has to answer an order."""
    least_effect: float = Field(default=0.05, ge=0, le=1)
    """A bid that relieves an element by less than this share of its power counts as no relief."""
