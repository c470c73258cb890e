"""Power in whole watts, energy in watt-hours, and the sign convention."""

from decimal import Decimal
from enum import StrEnum
from typing import TypeAlias

from sluss_core.intervals import Interval

Watts: TypeAlias = int

KW: Watts = 1_000
MW: Watts = 1_000_000


class Direction(StrEnum):
    """Up is more generation or less load."""

    UP = "up"
    DOWN = "down"

    @property
    def sign(self) -> int:
        """The sign of the power that an activation injects into the grid."""
        return 1 if self is Direction.UP else -1

    @property
    def opposite(self) -> "Direction":
        return Direction.DOWN if self is Direction.UP else Direction.UP


def watts(amount: Decimal | float, unit: Watts) -> Watts:
    """`amount` of `unit` (`KW` or `MW`), to the nearest watt."""
    return round(amount * unit)


def in_unit(power: Watts, unit: Watts) -> Decimal:
    """`power` as an exact number of `unit`."""
    return Decimal(power) / unit


def energy_mwh(power: Watts, interval: Interval) -> Decimal:
    return in_unit(power, MW) * interval.hours


def show_power(power: Watts) -> str:
    """`4.5 MW` or `31 kW`: exact, in the unit that a person would use."""
    unit, name = (MW, "MW") if abs(power) >= MW else (KW, "kW")
    return f"{in_unit(power, unit):,f} {name}"
