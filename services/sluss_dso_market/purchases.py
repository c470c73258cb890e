"""What anyone has bought in the area, and what that does to each substation."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from sluss_core.groups import GroupKey, Rebound
from sluss_core.intervals import DAY, Interval
from sluss_core.power import Direction, Watts
from sluss_core.trades import Trade
from sluss_dso_market.series import Kind, Series
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_runtime.trading import GROUPS

DAYS_KEPT = 3 * DAY


@dataclass(frozen=True, slots=True)
class Effect:
    substation: str
    interval: Interval
    relief_w: Watts


@dataclass(frozen=True, slots=True, kw_only=True)
class Purchase:
    group: GroupKey
    direction: Direction
    interval: Interval
    power_w: Watts
    revision: int
    effects: tuple[Effect, ...]
    """Kept so that a revision takes back what was added, whatever the group has become."""


PURCHASES = Table("purchases", Purchase)


def rebound_after(interval: Interval, rebound: Rebound | None) -> tuple[Interval, float] | None:
    """When the energy comes back, and at what share of the activated power."""
    if rebound is None or not rebound.share or not rebound.duration:
        return None
    share = rebound.share * (interval.length / rebound.duration)
    return Interval.of(interval.end, rebound.duration), share


def note(ctx: Context, trade: Trade) -> list[Effect]:
    """Count a new, revised or withdrawn trade, and return the effects that came or went."""
    calendar = ctx.market.calendar
    day = calendar.day_of(trade.bid.interval.start)
    key = f"{day}|{trade.id}"
    before = ctx.state[PURCHASES].get(key)
    if day < calendar.day_of(ctx.now) - DAYS_KEPT or (before and before.revision >= trade.revision):
        return []
    effects = tuple(_effects(ctx, trade))
    for sign, changed in ((-1, before.effects if before else ()), (1, effects)):
        for effect in changed:
            Series(ctx, Kind.RELIEF, effect.substation).add(effect.interval, sign * effect.relief_w)
    ctx.state[PURCHASES][key] = Purchase(
        group=trade.group_key,
        direction=trade.bid.direction,
        interval=trade.interval,
        power_w=trade.power_w,
        revision=trade.revision,
        effects=effects,
    )
    return [*effects, *(before.effects if before else ())]


def _effects(ctx: Context, trade: Trade) -> Iterator[Effect]:
    if (group := ctx.state[GROUPS].get(trade.group_key)) is None:
        return
    for substation in ctx.area.substations:
        if relief_w := round(trade.power_w * group.relief(substation.id, trade.bid.direction)):
            yield Effect(substation.id, trade.interval, relief_w)
            if rebound := rebound_after(trade.interval, group.stamina.rebound):
                interval, share = rebound
                yield Effect(substation.id, interval, -round(relief_w * share))


def around(ctx: Context, day: date) -> dict[GroupKey, list[Purchase]]:
    """What stands for `day` and the days beside it."""
    by_group: dict[GroupKey, list[Purchase]] = {}
    for _, purchase in ctx.state[PURCHASES].between(str(day - DAY), str(day + 2 * DAY)):
        if purchase.power_w:
            by_group.setdefault(purchase.group, []).append(purchase)
    return by_group
