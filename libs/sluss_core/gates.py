"""The gate calendar: when each market opens and closes for a delivery."""

from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from pydantic import Field

from sluss_core.bids import Product
from sluss_core.intervals import DAY, HOUR, MINUTE, Interval, local_moment
from sluss_core.settings.base import Duration, Settings


class Gates(Settings):
    """Clock times are local, on the day before delivery. Durations count back from delivery."""

    day_ahead_opens_days: int = Field(default=7, ge=1, le=366)
    day_ahead_closes: time = time(9, 30)
    day_ahead_bought: time = time(10, 30)
    intraday_opens: time = time(15)
    intraday_closes: Duration = 2 * HOUR
    exchange_closes: Duration = HOUR
    mfrr_opens: time = time(0)
    mfrr_closes: Duration = 45 * MINUTE
    merit_order: Duration = 40 * MINUTE
    scheduled_activation: Duration = 7.5 * MINUTE
    settlement: time = time(6)
    """On the morning after delivery."""
    patience: Duration = 2 * MINUTE
    """How long a closing gate waits for the qualification answers that it is still owed."""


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
