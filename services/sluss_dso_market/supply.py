"""States open bids, and the stamina of their groups, as the offers of an auction."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from sluss_clearing.auction import Offer, Resource
from sluss_core.groups import GroupProfile
from sluss_core.intervals import DAY, Interval
from sluss_core.power import Direction, Watts
from sluss_dso_market import book, purchases
from sluss_dso_market.book import Entry
from sluss_dso_market.demand import Limit
from sluss_dso_market.purchases import Purchase
from sluss_runtime.context import Context


def precedence(entry: Entry) -> tuple[int, Decimal, tuple[datetime, int, str]]:
    """Among bids that cost the same: flexible connections, newest first, then by submission."""
    newest_first = -entry.connected.toordinal() if entry.connected else 0
    return newest_first, min(entry.bid.cost, Decimal(0)), entry.bid.precedence


def impacts(group: GroupProfile, direction: Direction, limits: Sequence[Limit]) -> dict[str, float]:
    return {
        limit.constraint.id: relief * limit.direction.sign
        for limit in limits
        if (relief := group.relief(limit.substation.id, direction))
    }


def rebound(interval: Interval, group: GroupProfile, step: timedelta) -> tuple[float, ...]:
    if (after := purchases.rebound_after(interval, group.stamina.rebound)) is None:
        return ()
    back, share = after
    periods = list(Interval.of(back.start, min(back.length, DAY)).periods(step))
    return tuple(share * ((min(p.end, back.end) - p.start) / step) for p in periods)


def offer(
    ctx: Context,
    midnight: datetime,
    entry: Entry,
    most_w: Watts,
    group: GroupProfile,
    limits: Sequence[Limit],
) -> Offer:
    bid, step = entry.bid, ctx.market.flexibility.period
    return Offer(
        id=bid.key,
        first=(bid.interval.start - midnight) // step,
        last=(bid.interval.end - midnight) // step - 1,
        min_w=entry.least_w,
        max_w=most_w,
        # A bid that pays to be bought is still bought only as far as it is needed.
        price=max(bid.cost, Decimal(0)),
        impact=impacts(group, bid.direction, limits),
        exclusive_group=book.exclusive_key(ctx, bid),
        rebound=rebound(bid.interval, group, step),
        resource=group.key,
        direction=bid.direction,
    )


def resources(
    ctx: Context, day: date, entries: Sequence[Entry], groups: Mapping[str, GroupProfile]
) -> tuple[Resource, ...]:
    """`groups` holds each entry's group, by bid key."""
    bought, hours = purchases.around(ctx, day), ctx.market.calendar.day(day)
    by_group: dict[str, list[Entry]] = {}
    for entry in entries:
        by_group.setdefault(groups[entry.bid.key].key, []).append(entry)
    return tuple(
        _resource(groups[own[0].bid.key], own, bought.get(key, []), hours, ctx)
        for key, own in by_group.items()
    )


def _resource(
    group: GroupProfile,
    entries: Sequence[Entry],
    bought: Sequence[Purchase],
    hours: Interval,
    ctx: Context,
) -> Resource:
    """The strictest of what the register and the group's bids say."""
    stamina, step = group.stamina, ctx.market.flexibility.period
    bids = [entry.bid for entry in entries]
    endurance = min(
        filter(None, [stamina.endurance, *(b.maximum_duration for b in bids)]), default=None
    )
    rest = max(filter(None, [stamina.rest, *(b.resting_time for b in bids)]), default=timedelta(0))
    used_wh = max(_sold_wh(bought, direction, hours) for direction in {b.direction for b in bids})
    return Resource(
        id=group.key,
        endurance_periods=None if endurance is None else min(endurance, 3 * DAY) // step,
        rest_periods=-(-min(rest, 3 * DAY) // step),
        energy_wh=None if stamina.energy_wh is None else max(stamina.energy_wh - used_wh, 0),
        sold={
            (period.start - hours.start) // step: purchase.direction
            for purchase in bought
            for period in purchase.interval.periods(step)
        },
    )


def _sold_wh(bought: Sequence[Purchase], direction: Direction, hours: Interval) -> int:
    return sum(
        round(purchase.power_w * part.hours)
        for purchase in bought
        if purchase.direction is direction and (part := purchase.interval.overlap(hours))
    )
