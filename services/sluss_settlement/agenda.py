"""When a day is settled: the morning after, and again when something it rests on changes."""

from datetime import date

from sluss_core.groups import GroupKey
from sluss_core.intervals import DAY, MINUTE, QUARTER, Interval, floor
from sluss_core.messages import Message
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_settlement.baselines import HISTORY
from sluss_settlement.orders import LONGEST_TRADE

_DUE = Table("due", GroupKey)
_RESTS_ON = Table("rests-on", Interval)
"""By group and day: the time whose readings and activations can change that day's results."""
_AWAITED = Table("awaited-groups", date)


class SettleDay(Message):
    """Settlement's own alarm: settle what is due for this day of delivery."""

    day: date


class CloseMonth(Message):
    """Settlement's own alarm: issue or revise the statements of the month that holds this day."""

    day: date


def call_run(ctx: Context, day: date) -> None:
    """Late data waits for the next quarter hour, so that one batch of it makes one revision."""
    soon = floor(ctx.now, QUARTER) + QUARTER
    ctx.wake(max(ctx.market.calendar.settlement_run(day), soon), SettleDay(day=day))


def call_closing(ctx: Context, day: date) -> None:
    """A month closes with its last day. Later corrections are gathered to the next morning."""
    calendar = ctx.market.calendar
    last = (day.replace(day=1) + 31 * DAY).replace(day=1) - DAY
    today = calendar.day_of(ctx.now)
    mornings = map(calendar.settlement_run, (today - DAY, today))
    morning = min(run for run in mornings if run >= ctx.now)
    # A minute later, so that it follows every daily run of that morning.
    at = max(calendar.settlement_run(last), morning) + MINUTE
    ctx.wake(at, CloseMonth(day=last))


def mark_due(ctx: Context, group: GroupKey, day: date) -> None:
    ctx.state[_DUE][f"{day}|{group}"] = group
    call_run(ctx, day)


def take_due(ctx: Context, day: date) -> list[GroupKey]:
    groups = ctx.state[_DUE].values(f"{day}|")
    for group in groups:
        ctx.state[_DUE].discard(f"{day}|{group}")
    return groups


def rest_on(ctx: Context, group: GroupKey, day: date, interval: Interval) -> None:
    ctx.state[_RESTS_ON][f"{group}|{day}"] = interval


def reopen(ctx: Context, group: GroupKey, changed: Interval) -> None:
    """Have the group's settled days that rest on the `changed` time settled again."""
    calendar = ctx.market.calendar
    first = calendar.day_of(changed.start - LONGEST_TRADE - DAY)
    beyond = calendar.day_of(changed.end + HISTORY + 2 * DAY)
    for key, interval in ctx.state[_RESTS_ON].between(f"{group}|{first}", f"{group}|{beyond}"):
        if interval.overlaps(changed):
            mark_due(ctx, group, date.fromisoformat(key.removeprefix(f"{group}|")))


def await_profile(ctx: Context, group: GroupKey, day: date) -> None:
    ctx.state[_AWAITED][f"{group}|{day}"] = day


def profile_arrived(ctx: Context, group: GroupKey) -> None:
    for key, day in ctx.state[_AWAITED].items(f"{group}|"):
        ctx.state[_AWAITED].discard(key)
        mark_due(ctx, group, day)
