"""What one resource cannot deliver: too long a run, too short a rest, too much energy."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from sluss_clearing import rules
from sluss_clearing.auction.terms import Offer, Resource
from sluss_core.power import MW, Direction, Watts
from sluss_core.reasons import Reason


class Purchase(NamedTuple):
    offer: Offer
    power_w: Watts


def overuse(
    resource: Resource, purchases: Sequence[Purchase], period_minutes: int
) -> Iterator[Reason]:
    """The limits that `purchases` break. What was sold before breaks none by itself."""
    subject = f"resource {resource.id}"
    busy = dict(resource.sold)
    for offer, _ in purchases:
        for period in offer.periods:
            if busy.setdefault(period, offer.direction) is not offer.direction:
                text = f"would be bought both up and down in period {period}"
                yield rules.DIRECTION.because(text, subject=subject)

    runs = _runs(sorted(busy))
    for run in runs:
        too_long = resource.endurance_periods is not None and len(run) > resource.endurance_periods
        if too_long and any(period not in resource.sold for period in run):
            text = (
                f"would run for {len(run)} periods from period {run[0]}, "
                f"but endures {resource.endurance_periods}"
            )
            yield rules.ENDURANCE.because(text, subject=subject)
    for before, after in pairwise(runs):
        pause = after.start - before.stop
        if pause < resource.rest_periods and not resource.sold.keys() >= {before[-1], after[0]}:
            text = (
                f"needs {resource.rest_periods} periods of rest after period {before[-1]}, "
                f"but would get {pause}"
            )
            yield rules.REST.because(text, subject=subject)

    for direction in Direction:
        watt_minutes = period_minutes * sum(
            power * len(offer.periods) for offer, power in purchases if offer.direction is direction
        )
        if resource.energy_wh is not None and watt_minutes > resource.energy_wh * 60:
            text = (
                f"would deliver {Decimal(-(-watt_minutes // 60)) / MW:,f} MWh {direction}, "
                f"but has {Decimal(resource.energy_wh) / MW:,f} MWh left"
            )
            yield rules.ENERGY.because(text, subject=subject)


def _runs(periods: Sequence[int]) -> list[range]:
    runs: list[range] = []
    for period in periods:
        start = runs.pop().start if runs and runs[-1].stop == period else period
        runs.append(range(start, period + 1))
    return runs
