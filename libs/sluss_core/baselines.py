"""The baseline that a group chooses at prequalification."""

import re
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Self

_MOST_DAYS = 20


class BaselineMethod(StrEnum):
    PREVIOUS_HOUR = "previous-hour"
    PLAN = "plan"
    ZERO = "zero"
    BEFORE_AFTER = "before-after"
    X_OF_Y = "x-of-y"


@dataclass(frozen=True, slots=True, kw_only=True)
class BaselineChoice:
    """The numbers concern `x-of-y` alone: the `x` highest of the last `y` comparable days."""

    method: BaselineMethod = BaselineMethod.PREVIOUS_HOUR
    x: int = 5
    y: int = 5
    adjustment_cap: Decimal = Decimal(0)
    """How far the load just before an activation may move the baseline, as a share of it."""

    def __post_init__(self) -> None:
        if not 1 <= self.x <= self.y <= _MOST_DAYS:
            raise ValueError(f"x-of-y needs 1 <= x <= y <= {_MOST_DAYS}, not {self.x} of {self.y}")
        if not 0 <= self.adjustment_cap <= 1:
            raise ValueError(f"the adjustment cap is a share up to 1, not {self.adjustment_cap}")
        if self.adjustment_cap and self.method is not BaselineMethod.X_OF_Y:
            raise ValueError(f"only x-of-y has a same-day adjustment, not {self.method}")

    @classmethod
    def named(cls, name: str, adjustment_cap: Decimal = Decimal(0)) -> Self:
        """A method by its name, or `x-of-y` with its numbers filled in: `4-of-5`."""
        if days := re.fullmatch(r"([0-9]{1,3})-of-([0-9]{1,3})", name):
            x, y = map(int, days.groups())
            return cls(method=BaselineMethod.X_OF_Y, x=x, y=y, adjustment_cap=adjustment_cap)
        if name not in list(BaselineMethod):
            raise ValueError(f"{name!r} is none of {', '.join(BaselineMethod)}")
        return cls(method=BaselineMethod(name), adjustment_cap=adjustment_cap)

    def __str__(self) -> str:
        if self.method is not BaselineMethod.X_OF_Y:
            return self.method.value
        adjusted = f" adjusted {self.adjustment_cap:%}" if self.adjustment_cap else ""
        return f"{self.x}-of-{self.y}{adjusted}"
