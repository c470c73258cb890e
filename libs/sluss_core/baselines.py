"""The baseline that a group chooses at prequalification."""

from dataclasses import dataclass
from enum import StrEnum


class BaselineMethod(StrEnum):
    PREVIOUS_HOUR = "previous-hour"
    PLAN = "plan"
    ZERO = "zero"
    BEFORE_AFTER = "before-after"
    X_OF_Y = "x-of-y"


@dataclass(frozen=True, slots=True, kw_only=True)
class BaselineChoice:
    method: BaselineMethod = BaselineMethod.PREVIOUS_HOUR
