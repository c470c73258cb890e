"""What a DSO pays the grid above for exceeding its subscription."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from sluss_core.intervals import HOUR, Interval, floor
from sluss_core.power import Watts, energy_mwh
from sluss_core.settings.areas import Substation
from sluss_core.settings.base import Settings


@dataclass(frozen=True, slots=True)
class Excess:
    """The flow above the annual subscription in one period; negative where there is room."""

    interval: Interval
    power_w: Watts
    temporary_w: Watts = 0
    """How much of it a temporary subscription covers."""
    is_export: bool = False


@dataclass(frozen=True, slots=True)
class DayFee:
    amount: Decimal
    overrun_hours: int
    overrun_mwh: Decimal


def ladder_step(ladder: Sequence[Decimal], earlier_hours: int) -> Decimal:
    """What a clock hour's overrun pays after a day's `earlier_hours`. The last step repeats."""
    return ladder[min(earlier_hours, len(ladder) - 1)]


_Fee = Annotated[Decimal, Field(ge=0, le=10**9)]


class Tariff(Settings):
    """Fees per MWh in the flexibility market's currency. The defaults are Sweden's of 2021."""

    usage_fee: _Fee = Decimal(250)
    overrun_ladder: tuple[_Fee, ...] = Field(
        default=(Decimal(560), Decimal(1400), Decimal(2800)), min_length=1
    )

    def usage_fee_at(self, substation: Substation) -> Decimal:
        return self.usage_fee if substation.usage_fee is None else substation.usage_fee

    def day_fee(self, substation: Substation, day: Iterable[Excess]) -> DayFee:
        """The usage fee for what a temporary subscription covers, and the ladder for the rest.

        Import and export are two subscriptions, and each climbs the ladder by itself.
        """
        amount = Decimal(0)
        overruns: defaultdict[tuple[datetime, bool], Decimal] = defaultdict(Decimal)
        for excess in day:
            covered = max(0, min(excess.power_w, excess.temporary_w))
            amount += energy_mwh(covered, excess.interval) * self.usage_fee_at(substation)
            if excess.power_w > covered:
                hour = floor(excess.interval.start, HOUR), excess.is_export
                overruns[hour] += energy_mwh(excess.power_w - covered, excess.interval)
        used: Counter[bool] = Counter()
        for (_, is_export), mwh in sorted(overruns.items()):
            amount += mwh * ladder_step(self.overrun_ladder, used[is_export])
            used[is_export] += 1
        return DayFee(amount, len(overruns), sum(overruns.values(), Decimal(0)))
