"""The gate calendar: when each market opens and closes for a delivery."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from sluss_core.bids import Product
from sluss_core.intervals import DAY, HOUR, MINUTE, Interval, local_moment
from sluss_core.settings.base import Duration, Settings

_DAY_AHEAD_CLOSES = time(9, 30)
_MFRR_CLOSES = 45 * MINUTE


def _an_hour_after_day_ahead(gates: dict[str, Any]) -> time:
    closes: time = gates.get("day_ahead_closes", _DAY_AHEAD_CLOSES)
    return closes.replace(hour=min(closes.hour + 1, 23))


def _five_minutes_after_mfrr(gates: dict[str, Any]) -> timedelta:
    closes: timedelta = gates.get("mfrr_closes", _MFRR_CLOSES)
    return closes - 5 * MINUTE


class Gates(Settings):
    """Clock times are local, on the day before delivery. Durations count back from delivery."""

    day_ahead_opens_days: int = Field(default=7, ge=1, le=366)
    day_ahead_closes: time = _DAY_AHEAD_CLOSES
    day_ahead_bought: time = Field(default_factory=_an_hour_after_day_ahead)
    intraday_opens: time = time(15)
    intraday_closes: Duration = 2 * HOUR
    exchange_closes: Duration = HOUR
    mfrr_opens: time = time(0)
    mfrr_closes: Duration = _MFRR_CLOSES
    merit_order: Duration = Field(default_factory=_five_minutes_after_mfrr)
    scheduled_activation: Duration = 7.5 * MINUTE
    settlement: time = time(6)
    """On the morning after delivery."""
    patience: Duration = 2 * MINUTE
    """How long a closing gate waits for the qualification answers that it is still owed."""

    @model_validator(mode="after")
    def _come_in_order(self) -> Self:
        if any(isinstance(clock, time) and clock.tzinfo for _, clock in self):
            raise ValueError("clock times are local; leave out the offset")
        if self.day_ahead_bought < self.day_ahead_closes:
            raise ValueError("day_ahead_bought must not come before day_ahead_closes")
        if not self.mfrr_closes >= self.merit_order >= self.scheduled_activation:
            raise ValueError(
                "mfrr_closes, merit_order and scheduled_activation must come in this order, so "
                "none may be longer than the one before"
            )
        return self


@dataclass(frozen=True, slots=True)
class Calendar:
    gates: Gates
    zone: ZoneInfo

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def day(self, day: date) -> Interval:
        return Interval.day(day, self.zone)

    def opening(self, product: Product, delivery: datetime) -> datetime:
        day = self.day_of(delivery)
        if product is Product.DAY_AHEAD:
            return self.day(day - self.gates.day_ahead_opens_days * DAY).start
        if product is Product.INTRADAY:
            return self._eve(day, self.gates.intraday_opens)
        return self._eve(day, self.gates.mfrr_opens)

    def gate_closure(self, product: Product, delivery: datetime) -> datetime:
        """The first moment at which a bid for delivery from `delivery` is late."""
        match product:
            case Product.DAY_AHEAD:
                return self._eve(self.day_of(delivery), self.gates.day_ahead_closes)
            case Product.INTRADAY:
                return delivery - self.gates.intraday_closes
            case Product.EXCHANGE:
                return delivery - self.gates.exchange_closes
            case Product.MFRR | Product.CONGESTION:
                return delivery - self.gates.mfrr_closes

    def day_ahead_deadline(self, day: date) -> datetime:
        """By when the DSOs have bought for `day`."""
        return self._eve(day, self.gates.day_ahead_bought)

    def settlement_run(self, day: date) -> datetime:
        return local_moment(day + DAY, self.gates.settlement, self.zone)

    def show(self, moment: datetime) -> str:
        """`2027-01-13 09:30 CET`: local time, as a person reads it in a reason."""
        local = moment.astimezone(self.zone)
        return f"{local:%Y-%m-%d %H:%M:%S %Z}" if local.second else f"{local:%Y-%m-%d %H:%M %Z}"

    def _eve(self, day: date, clock: time) -> datetime:
        return local_moment(day - DAY, clock, self.zone)
