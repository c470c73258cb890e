"""What all settings share: no unknown keys, and quantities that state their unit."""

import re
from datetime import timedelta
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, StringConstraints

from sluss_core.intervals import DAY, HOUR, MINUTE
from sluss_core.power import KW, MW, Watts, watts

_QUANTITY = re.compile(r"\s*(\d{1,12}(?:\.\d{1,6})?)\s*([A-Za-z]+)\s*")
_POWER_UNITS = {"W": 1, "kW": KW, "MW": MW}
_TIME_UNITS = {"s": timedelta(seconds=1), "min": MINUTE, "h": HOUR, "d": DAY}
_LONGEST = 10_000 * DAY


def _power(value: object) -> Watts:
    match = _QUANTITY.fullmatch(str(value))
    if not match or match[2] not in _POWER_UNITS:
        raise ValueError('must be a power in W, kW or MW, such as "205 MW"')
    return watts(Decimal(match[1]), _POWER_UNITS[match[2]])


def _duration(value: object) -> object:
    if isinstance(value, timedelta) or str(value).startswith("P"):
        return value
    match = _QUANTITY.fullmatch(str(value))
    if not match or match[2] not in _TIME_UNITS or float(match[1]) > 1e6:
        raise ValueError('must be a duration in s, min, h or d, such as "45 min"')
    return float(match[1]) * _TIME_UNITS[match[2]]


def _bounded(length: timedelta) -> timedelta:
    if length > _LONGEST:
        raise ValueError(f"must be at most {_LONGEST.days:,} days")
    return length


Power = Annotated[Watts, BeforeValidator(_power)]
"""Written `"205 MW"`, held in watts."""
Duration = Annotated[timedelta, BeforeValidator(_duration), AfterValidator(_bounded)]
"""Written `"45 min"` or `"PT45M"`. A bare number is refused."""
Name = Annotated[str, StringConstraints(pattern=r"^[^|\x00-\x1f]{1,60}$", strip_whitespace=True)]
"""An id that fits an ESMP document, and a key of the store."""
Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]
AreaCode = Annotated[str, StringConstraints(min_length=1, max_length=18)]


class Settings(BaseModel):
    """A section. The file's `limit = "5 MW"` is the field `limit_w`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        alias_generator=lambda name: name.removesuffix("_w"),
    )
