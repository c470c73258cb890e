"""States one buyer's needs for a day as the constraints of an auction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from sluss_clearing.auction import Clearing, Constraint
from sluss_core.intervals import DAY, HOUR
from sluss_core.messages.dso import MOST_W, PeriodNeed
from sluss_core.power import MW, Direction, Watts
from sluss_core.settings.areas import Substation
from sluss_dso_market import needs
from sluss_runtime.context import Context


@dataclass(frozen=True, slots=True)
class Limit:
    """A substation's subscription in one direction: up relieves import, and down export."""

    substation: Substation
    direction: Direction
    constraint: Constraint


def limits(ctx: Context, buyer: str, day: date) -> list[Limit]:
    """The buyer's limits with their fees, and every other DSO's, which it must not harm.

    The whole day is there, so that its earlier hours of overrun count on the ladder.
    """
    tariff, found = ctx.market.tariff, []
    for substation in ctx.area.substations:
        periods = needs.assess(ctx, substation, day)
        for limit in _protected(substation, periods):
            constraint = limit.constraint
            if substation.operator == buyer:
                constraint = replace(constraint, overrun_ladder=tariff.overrun_ladder)
                covered_w = tuple(period.temporary_w if period else 0 for period in periods)
                if limit.direction is Direction.UP and any(covered_w):
                    # The auction fills the cheaper tier first, and this one must be it.
                    fee = min(tariff.usage_fee_at(substation), *tariff.overrun_ladder)
                    fees = (fee,) * len(periods)
                    constraint = replace(constraint, covered_w=covered_w, excess_fee=fees)
            found.append(replace(limit, constraint=constraint))
    return found


def _protected(substation: Substation, periods: Sequence[PeriodNeed | None]) -> Iterator[Limit]:
    for direction, level_w, name in (
        (Direction.UP, substation.subscription_w, substation.id),
        (Direction.DOWN, substation.export_subscription_w, f"{substation.id} (export)"),
    ):
        if level_w is not None:
            need_w = tuple(p.need_for(direction) if p else -level_w for p in periods)
            yield Limit(substation, direction, Constraint(id=name, need_w=need_w, protected=True))


def past_midnight(ctx: Context, today: Sequence[Limit], day: date, periods: int) -> list[Limit]:
    """`today`, lengthened by `periods` in which a rebound must not harm the next day."""
    if not periods:
        return list(today)
    length = len(today[0].constraint.need_w)
    lengthened = [
        replace(
            limit,
            constraint=replace(
                limit.constraint,
                need_w=limit.constraint.need_w + (-MOST_W,) * periods,
                excess_fee=(fees := limit.constraint.excess_fee) + fees[-1:] * periods,
                covered_w=(covered := limit.constraint.covered_w) + covered[-1:] * periods,
            ),
        )
        for limit in today
    ]
    for substation in ctx.area.substations:
        ahead = [p for n in (1, 2) for p in needs.assess(ctx, substation, day + n * DAY)]
        for limit in _protected(substation, ahead[:periods]):
            need_w = (-MOST_W,) * length + limit.constraint.need_w
            name = f"{limit.constraint.id}, next day"
            lengthened.append(
                replace(limit, constraint=Constraint(id=name, need_w=need_w, protected=True))
            )
    return lengthened


def own_need_w(own: Sequence[Limit], first: int, after: Clearing | None = None) -> Watts:
    """The buyer's need, summed over its limits and the periods from `first` on."""
    return sum(
        max(need_w, 0)
        for limit in own
        if limit.constraint.overrun_ladder
        for need_w in (after.excess_w[limit.constraint.id] if after else limit.constraint.need_w)[
            first:
        ]
    )


def in_mwh(ctx: Context, watt_periods: int) -> Decimal:
    return Decimal(watt_periods) / MW / (HOUR // ctx.market.flexibility.period)
