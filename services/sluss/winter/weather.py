"""Synthetic winter weather, and the load that it causes."""

import math
from dataclasses import dataclass
from datetime import datetime
from random import Random
from statistics import fmean

from sluss.winter.regions import MARKET_DAYS, Region
from sluss_core.intervals import STOCKHOLM

_SPELL_HOURS = 110
"""How long a cold or mild spell takes to fade."""
_SPELL_DEGREES = 5.0
_HEATING_PER_DEGREE = 0.03
_WEEKEND = 0.93
# A working day's load in each hour, against its peak.
_DAY = (
    *(74, 72, 71, 71, 73, 79, 90, 98, 100, 98, 96, 95),
    *(94, 94, 94, 96, 99, 100, 99, 95, 90, 86, 81, 77),
)


@dataclass(frozen=True, slots=True)
class Load:
    """In MW for each hour."""

    actual: list[float]
    day_ahead: list[float]
    intraday: list[float]


def temperatures(hours: list[datetime], random: Random) -> list[float]:
    """Coldest in late January, with spells of some days on top."""
    spells = _wander(len(hours), _SPELL_HOURS, _SPELL_DEGREES, random)
    return [
        6 - 10 * math.cos(math.tau * (hour.timetuple().tm_yday - 28) / 365) + spell
        for hour, spell in zip(hours, spells, strict=True)
    ]


def loads(
    region: Region, hours: list[datetime], degrees: list[float], random: Random
) -> dict[str, Load]:
    """By substation."""
    demand = [_demand(hour, t + region.mildness) for hour, t in zip(hours, degrees, strict=True)]
    congested = round(len(hours) * region.congested_hours / (MARKET_DAYS * 24))
    at_subscription = fmean(sorted(demand, reverse=True)[congested : congested + 2])
    return {
        substation: _with_forecasts([mw * d / at_subscription for d in demand], random)
        for substation, mw in region.subscriptions_mw.items()
    }


def _demand(hour: datetime, degrees: float) -> float:
    local = hour.astimezone(STOCKHOLM)
    week = _WEEKEND if local.weekday() >= 5 else 1
    return _DAY[local.hour] * week * (1 + _HEATING_PER_DEGREE * max(0, 15 - degrees))


def _with_forecasts(actual: list[float], random: Random) -> Load:
    """Forecasts lean a little high, as a cautious operator's do, and improve towards the day."""
    errors = _wander(len(actual), 24, 0.012, random)

    def forecast(weight: float) -> list[float]:
        return [mw * (1.008 + weight * error) for mw, error in zip(actual, errors, strict=True)]

    return Load(actual, day_ahead=forecast(1), intraday=forecast(0.4))


def _wander(count: int, memory: float, deviation: float, random: Random) -> list[float]:
    """A first-order autoregression around zero."""
    kept = math.exp(-1 / memory)
    values = [random.gauss(0, deviation)]
    while len(values) < count:
        values.append(kept * values[-1] + random.gauss(0, deviation * math.sqrt(1 - kept**2)))
    return values
