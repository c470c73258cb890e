"""Settings of the DSOs' flexibility market."""

from datetime import timedelta
from decimal import Decimal
from enum import StrEnum

from pydantic import Field

from sluss_core.intervals import DAY, HOUR, MINUTE
from sluss_core.parties import PartyId
from sluss_core.settings.base import Currency, Duration, Settings


class Mode(StrEnum):
    AUTOMATIC = "automatic"
    PROPOSAL = "proposal"


class BuyingPolicy(Settings):
    """How one DSO buys."""

    mode: Mode = Mode.AUTOMATIC
    price_cap: Decimal | None = Field(default=None, ge=0, le=10**7)
    buy_unanswered: bool = False
    """Whether a proposal is bought when its deadline passes without a decision."""


class FlexibilitySettings(Settings):
    currency: Currency = "SEK"
    period: Duration = HOUR
    forwarding: bool = True
    """Without it no bid goes on to the TSO: the fragmented scheme."""
    safety_quantile: float = Field(default=0.9, ge=0.5, le=0.99)
    """The quantile of Sluss's own forecast from which needs are derived."""
    clearing_interval: Duration = Field(default=MINUTE, gt=timedelta(0), le=HOUR)
    """Changes are gathered for an intraday auction at the next multiple of this."""
    decision_time: Duration = Field(default=30 * MINUTE, gt=timedelta(0), le=DAY)
    """How long an intraday proposal stands, if no gate comes sooner."""
    response_time: Duration = Field(default=30 * MINUTE, le=DAY)
    """How long after an order its provider may answer that the group is unavailable."""
    subscription_notice: Duration = Field(default=HOUR, le=7 * DAY)
    buyers: dict[PartyId, BuyingPolicy] = Field(default_factory=dict)
    """Each DSO's policy, until it sets another."""
