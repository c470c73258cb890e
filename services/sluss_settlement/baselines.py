"""What a group would have consumed without its activation, by each of the five methods."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, timedelta
from decimal import Decimal
from functools import cache
from typing import ClassVar, Protocol
from zoneinfo import ZoneInfo

import numpy as np

from sluss_core.baselines import BaselineChoice, BaselineMethod
from sluss_core.intervals import DAY, HOUR, QUARTER, Interval
from sluss_settlement.metering import Metering
from sluss_settlement.readings import Readings, net

HISTORY = 45 * DAY
"""No baseline looks further back."""


@dataclass(frozen=True, slots=True)
class Estimate:
    curve: Readings = field(default_factory=Readings.of)
    """Has a gap wherever the method can say nothing."""
    references: Sequence[Interval] = ()
    """The readings that it was taken from. It is final once they are complete."""


class Baseline(Protocol):
    whole_group: ClassVar[bool]
    """Whether it holds for the group only, and cannot be applied to some of its points."""

    @property
    def needs(self) -> str:
        """What is missing where an estimate has a gap."""

    def estimate(self, metering: Metering, run: Interval) -> Estimate:
        """The baseline for `run`, a stretch of readings taken during activations."""


def _flat(run: Interval, power_w: int) -> Readings:
    return Readings.regular(run.start, run.length, [power_w])


def _level(metering: Metering, run: Interval, *sides: list[Interval]) -> Estimate:
    """A constant: the mean of the means of `sides`."""
    references = [interval for side in sides for interval in side]
    readings = [metering.within(side) for side in sides]
    if not all(map(len, readings)):
        return Estimate(references=references)
    mean_w = sum(side.mean_w() for side in readings) / len(sides)
    return Estimate(_flat(run, round(mean_w)), references)


class PreviousHour:
    """The mean of the last 60 minutes without an activation."""

    whole_group: ClassVar[bool] = False
    needs = "readings for the hour before"

    def estimate(self, metering: Metering, run: Interval) -> Estimate:
        return _level(metering, run, metering.quiet_before(run.start, HOUR))


class BeforeAfter:
    """Midway between the last quarter hour before the activation and the first one after."""

    whole_group: ClassVar[bool] = False
    needs = "readings for the quarter hours before and after"

    def estimate(self, metering: Metering, run: Interval) -> Estimate:
        before = metering.quiet_before(run.start, QUARTER)
        return _level(metering, run, before, metering.quiet_after(run.end, QUARTER))


class Zero:
    """Nothing, as for a standby generator or a battery with a meter of its own."""

    whole_group: ClassVar[bool] = False
    needs = "nothing"

    def estimate(self, metering: Metering, run: Interval) -> Estimate:
        return Estimate(_flat(run, 0))


@dataclass(frozen=True, slots=True)
class Plan:
    """The provider's own plan for the group."""

    planned: Callable[[Interval], Readings]

    whole_group: ClassVar[bool] = True
    needs: ClassVar[str] = "the provider's plan"

    def estimate(self, metering: Metering, run: Interval) -> Estimate:
        return Estimate(self.planned(run).within(run))


@dataclass(frozen=True, slots=True, kw_only=True)
class ComparableDays:
    """The mean of the `x` highest of the last `y` comparable days, at the same local time."""

    x: int
    y: int
    adjustment_cap: Decimal
    """How far the same day's load may move the curve, as a share of the curve's mean."""
    zone: ZoneInfo
    is_working_day: Callable[[date], bool]

    whole_group: ClassVar[bool] = False
    ADJUSTMENT: ClassVar[timedelta] = 2 * HOUR

    @property
    def needs(self) -> str:
        return f"{self.x} comparable days with complete readings in the last {HISTORY.days} days"

    def estimate(self, metering: Metering, run: Interval) -> Estimate:
        lead_up = metering.quiet_before(run.start, self.ADJUSTMENT) if self.adjustment_cap else []
        compared = [*lead_up, run]
        ages = self._highest(metering, run, compared)
        if len(ages) < self.x:
            return Estimate()
        curve = _mean_day(metering, [run], ages)
        same_day = metering.within(lead_up)
        if len(same_day):
            change = same_day.mean_w() - _mean_day(metering, lead_up, ages).mean_w()
            cap = round(abs(curve.mean_w()) * self.adjustment_cap)
            curve += _flat(run, max(-cap, min(change, cap)))
        references = [_earlier(part, age) for age in ages for part in compared]
        return Estimate(curve, sorted(references + lead_up))

    def _highest(
        self, metering: Metering, run: Interval, compared: Sequence[Interval]
    ) -> list[timedelta]:
        """How long ago the chosen days were. Of two equal days the later is chosen."""
        ages: list[timedelta] = []
        for age in self._same_kind_of_day(run):
            if all(metering.is_clean(_earlier(part, age)) for part in compared):
                ages.append(age)
            if len(ages) == self.y:
                break
        ages.sort(key=lambda age: -metering.within([_earlier(run, age)]).mean_w())
        return ages[: self.x]

    def _same_kind_of_day(self, run: Interval) -> Iterator[timedelta]:
        local = run.start.astimezone(self.zone)
        working = self.is_working_day(local.date())
        for days in range(1, HISTORY.days + 1):
            then = local - days * DAY  # by the wall clock, so across a clock change too
            if self.is_working_day(then.date()) == working:
                yield run.start - then.astimezone(UTC)


def baseline_for(
    choice: BaselineChoice, zone: ZoneInfo, country: str, planned: Callable[[Interval], Readings]
) -> Baseline:
    """`country` is the ISO code of the one whose holidays count as days off."""
    match choice.method:
        case BaselineMethod.PREVIOUS_HOUR:
            return PreviousHour()
        case BaselineMethod.PLAN:
            return Plan(planned)
        case BaselineMethod.ZERO:
            return Zero()
        case BaselineMethod.BEFORE_AFTER:
            return BeforeAfter()
        case BaselineMethod.X_OF_Y:
            return ComparableDays(
                x=choice.x,
                y=choice.y,
                adjustment_cap=choice.adjustment_cap,
                zone=zone,
                is_working_day=_working_days(country),
            )


@cache
def _working_days(country: str) -> Callable[[date], bool]:
    import holidays

    # Sweden's Christmas Eve, for one, is a day off without being a public holiday.
    kinds = holidays.country_holidays(country).supported_categories
    days_off = holidays.country_holidays(
        country, categories=[kind for kind in ("public", "de_facto") if kind in kinds]
    )
    return days_off.is_working_day


def _earlier(interval: Interval, age: timedelta) -> Interval:
    return Interval(interval.start - age, interval.end - age)


def _mean_day(metering: Metering, parts: Sequence[Interval], ages: Sequence[timedelta]) -> Readings:
    total = net(metering.within(_earlier(p, age) for p in parts).shifted(age) for age in ages)
    return Readings.of(total.starts, total.ends, np.rint(total.watts / len(ages)))
