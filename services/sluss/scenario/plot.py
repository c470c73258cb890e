"""The content of `scenario.toml`: who sends what and when, and how the providers behave."""

from datetime import datetime, tzinfo
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sluss import rules
from sluss_core.intervals import HOUR, MINUTE, Moment, to_utc
from sluss_core.power import Direction
from sluss_core.reasons import Refused
from sluss_core.settings.base import Duration, Power, Settings
from sluss_core.validation import validated
from sluss_series.files import read_toml


class Answer(StrEnum):
    ACTIVATED = "activated"
    UNAVAILABLE = "unavailable"
    NEVER = "never"


class Conduct(Settings):
    answers: Answer = Answer.ACTIVATED
    delivers: float = Field(default=1, ge=-10, le=10)
    """The share of each order that it really delivers."""


class Send(Settings):
    """One thing that a party sends. Paths start in the scenario's folder."""

    at: Moment
    party: str
    area: str | None = None
    """May be left out where the market has one area."""
    file: Path | None = None
    message: dict[str, Any] | None = None
    bids: Path | None = None
    forecast: Path | None = None
    grid: Path | None = None
    resources: Path | None = None

    @model_validator(mode="after")
    def _sends_one_thing(self) -> Self:
        things = ("file", "message", "bids", "forecast", "grid", "resources")
        if sum(getattr(self, thing) is not None for thing in things) != 1:
            raise ValueError(f"needs exactly one of {', '.join(things)}")
        return self


class _OnExchange(Settings):
    at: Moment
    member: str
    order: str


class Place(_OnExchange):
    action: Literal["place"]
    group: str
    zone: str
    direction: Direction
    start: Moment
    length: Duration = Field(default=HOUR, ge=MINUTE)
    power_w: Power
    price: Decimal


class Take(_OnExchange):
    """A third party buys the order, and the market hears of it only when it tries to."""

    action: Literal["take"]


class Cancel(_OnExchange):
    action: Literal["cancel"]


ExchangeStep = Annotated[Place | Take | Cancel, Field(discriminator="action")]


class Plot(Settings):
    title: str
    start: Moment
    end: Moment
    meter_resolution: Duration = 5 * MINUTE
    live_loads: bool = True
    """Whether DSOs report their load after each period, rather than after each day."""
    providers: dict[str, Conduct] = Field(default_factory=dict)
    send: tuple[Send, ...] = ()
    exchange: tuple[ExchangeStep, ...] = ()

    @model_validator(mode="after")
    def _can_be_played(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must come after start")
        if self.meter_resolution not in (MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR):
            raise ValueError("meter_resolution must be 1, 5, 15 or 60 min")
        return self


def read_plot(path: Path, zone: tzinfo) -> Plot:
    try:
        return validated(Plot, in_utc(read_toml(path, decimals=True), zone))
    except Refused as refused:
        raise refused.in_file(path) from None


def in_utc(value: object, zone: tzinfo) -> object:
    """The TOML value, with each time that has no offset read on the clocks of `zone`."""
    if isinstance(value, dict):
        return {key: in_utc(member, zone) for key, member in value.items()}
    if isinstance(value, list):
        return [in_utc(member, zone) for member in value]
    if not isinstance(value, datetime) or value.tzinfo:
        return value
    first, second = (value.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() != second.utcoffset():
        cause = f"{value.isoformat()} falls in a clock change; add its offset, such as +01:00"
        raise Refused(rules.TIME.because(cause))
    try:
        return to_utc(first)
    except ValueError as error:
        raise Refused(rules.TIME.because(f"{value.isoformat()}: {error}")) from None
