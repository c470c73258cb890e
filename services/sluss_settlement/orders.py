"""What settlement knows of the groups, and of what was ordered from them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from sluss_core.groups import GroupKey, GroupProfile
from sluss_core.intervals import DAY, Interval, joined
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_runtime.state import Table

_PROFILES = Table("profiles", GroupProfile)
"""Every revision, since a trade is settled with the members that its group had then."""
_POINTS = Table("points", list[GroupKey])
"""The groups that a metering point is or has been in."""
_TRADES = Table("trades", Trade)
"""By the day on which they start, group and id."""
_TRADE_KEYS = Table("trade-keys", str)
_ACTIVATED = Table("activated", list[Interval])
"""By group and day: much quicker to read than weeks of trades."""

LONGEST_TRADE = 2 * DAY


def keep_profile(ctx: Context, profile: GroupProfile) -> None:
    ctx.state[_PROFILES][f"{profile.key}|{profile.revision:09}"] = profile
    for member in profile.members:
        groups = groups_with(ctx, member.metering_point)
        if profile.key not in groups:
            ctx.state[_POINTS][member.metering_point] = [*groups, profile.key]


def is_group(ctx: Context, group: GroupKey) -> bool:
    return bool(ctx.state[_PROFILES].values(f"{group}|", limit=1))


def groups_with(ctx: Context, point: str) -> list[GroupKey]:
    return ctx.state[_POINTS].get(point) or []


class Profiles:
    """The groups as they were when traded, each read once."""

    def __init__(self, ctx: Context) -> None:
        self._rows = ctx.state[_PROFILES]
        self._read: dict[str, GroupProfile | None] = {}

    def of(self, trade: Trade) -> GroupProfile | None:
        key = f"{trade.group_key}|{trade.group_revision:09}"
        if key not in self._read:
            self._read[key] = self._rows.get(key)
        return self._read[key]


def day_of(ctx: Context, trade: Trade) -> date:
    return ctx.market.calendar.day_of(trade.interval.start)


def key_of(ctx: Context, trade: Trade) -> str:
    return f"{day_of(ctx, trade)}|{trade.group_key}|{trade.id}"


def keep_trade(ctx: Context, trade: Trade) -> list[Trade]:
    """Returns the revisions that this one brings in and puts out, or none if it is outdated."""
    trades, keys = ctx.state[_TRADES], ctx.state[_TRADE_KEYS]
    changed = [trade]
    if key := keys.get(trade.id):
        earlier = trades[key]
        if earlier.revision > trade.revision:
            return []
        # Should the trade have moved to another day, this has the old day reverse it.
        trades[key] = replace(earlier, power_w=0)
        changed.append(earlier)
    key = keys[trade.id] = key_of(ctx, trade)
    trades[key] = trade
    return changed


def note_activations(ctx: Context, group: GroupKey, day: date) -> None:
    ordered = [trade.interval for trade in trades_on(ctx, day, group) if trade.power_w]
    ctx.state[_ACTIVATED][f"{group}|{day}"] = joined(ordered)


def trades_on(ctx: Context, day: date, owner: str) -> list[Trade]:
    """The trades of a group or a provider that start on `day`, withdrawn ones too."""
    return ctx.state[_TRADES].values(f"{day}|{owner}|")


def trades_during(ctx: Context, interval: Interval, owner: str) -> Iterator[Trade]:
    calendar = ctx.market.calendar
    day = calendar.day_of(interval.start - LONGEST_TRADE)
    while day <= calendar.day_of(interval.end):
        yield from (
            t for t in trades_on(ctx, day, owner) if t.power_w and t.interval.overlaps(interval)
        )
        day += DAY


def activations(ctx: Context, group: GroupKey, around: Interval) -> list[Interval]:
    calendar = ctx.market.calendar
    first, last = calendar.day_of(around.start - LONGEST_TRADE), calendar.day_of(around.end)
    days = ctx.state[_ACTIVATED].between(f"{group}|{first}", f"{group}|{last + DAY}")
    return [interval for _, day in days for interval in day if interval.overlaps(around)]
