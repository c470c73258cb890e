"""What both markets do alike: know the groups, announce trades and record bids' journeys."""

from collections import defaultdict
from collections.abc import Iterable

from sluss_core.bids import Bid, provider_of
from sluss_core.groups import GroupProfile, group_key
from sluss_core.messages import Inbox
from sluss_core.messages.common import BidsProgressed, Step, Traded
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_runtime.state import Table

GROUPS = Table("groups", GroupProfile)
"""A service's copy of the register's groups, by `GroupProfile.key`."""

_FOLLOW_TRADES = (Inbox.QUALIFICATION, Inbox.DSO_MARKET, Inbox.SETTLEMENT)


def groups_of(ctx: Context, bids: Iterable[Bid]) -> dict[tuple[str, str], GroupProfile | None]:
    """The bids' groups by provider and group id, each read once."""
    named = dict.fromkeys((bid.provider, bid.group) for bid in bids)
    return {name: ctx.state[GROUPS].get(group_key(*name)) for name in named}


def announce(ctx: Context, trades: Iterable[Trade]) -> None:
    """Tell the other services of new or revised trades, and each buyer and seller of its own."""
    by_area: defaultdict[str, list[Trade]] = defaultdict(list)
    by_parties: defaultdict[tuple[str, str, str], list[Trade]] = defaultdict(list)
    for trade in trades:
        by_area[trade.area].append(trade)
        by_parties[trade.area, trade.buyer, trade.bid.provider].append(trade)
    for area, made in by_area.items():
        for inbox in _FOLLOW_TRADES:
            if inbox is not ctx.message.inbox:
                ctx.send(inbox, Traded(trades=tuple(made)), area=area)
    for (_, buyer, provider), made in by_parties.items():
        ctx.tell(Traded(trades=tuple(made)), buyer, provider)


def record(ctx: Context, steps: Iterable[Step]) -> None:
    """Tell each provider what has happened to its bids."""
    by_provider: defaultdict[str, list[Step]] = defaultdict(list)
    for step in steps:
        by_provider[provider_of(step.key)].append(step)
    for provider, own in by_provider.items():
        ctx.tell(BidsProgressed(provider=provider, steps=tuple(own)), provider)
