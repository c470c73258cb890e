"""The intraday adapter's rule book: one handler for each message."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from sluss_core.bids import Product
from sluss_core.groups import GroupProfile
from sluss_core.messages import Inbox
from sluss_core.messages.exchange import (
    BuyOnExchange,
    GroupsListed,
    ListedGroup,
    ReportOrders,
    ReportOutage,
    ReportOutcome,
)
from sluss_core.messages.register import GroupUpdated
from sluss_intraday import offers, purchases
from sluss_intraday.offers import ORDERS, ReviewExchangeOrder, Tracked, order_key
from sluss_intraday.parties import require_exchange, tell_exchange
from sluss_intraday.purchases import PURCHASES, ChaseOutcome
from sluss_runtime.context import Context
from sluss_runtime.service import Service
from sluss_runtime.trading import GROUPS

service = Service(Inbox.INTRADAY)


@service.on(GroupUpdated)
def list_group(ctx: Context, update: GroupUpdated) -> None:
    """As in every market, a revised group's open bids are cancelled."""
    group, before = update.profile, ctx.state[GROUPS].get(update.profile.key)
    ctx.state[GROUPS][group.key] = group
    if _is_tradable(group) != (before is not None and _is_tradable(before)):
        tell_exchange(ctx, GroupsListed(groups=(_listed(group),)))
    if before and (group.revision > before.revision or not _is_tradable(group)):
        own = (
            replace(tracked, barred_revision=tracked.order.revision)
            for tracked in offers.undelivered(ctx)
            if (tracked.order.provider, tracked.order.group) == (group.provider, group.id)
        )
        offers.follow(ctx, own)


@service.on(ReportOrders)
def follow_orders(ctx: Context, report: ReportOrders) -> None:
    """A snapshot may come from an exchange that has restarted, so it is told the groups again."""
    require_exchange(ctx)
    offers.forget_delivered(ctx)
    changed: dict[str, Tracked] = {}
    for order in report.orders:
        key = order_key(order.interval.start, order.id)
        known = changed.get(key) or ctx.state[ORDERS].get(key) or Tracked(order=order)
        changed[key] = (
            known if order.revision < known.order.revision else replace(known, order=order)
        )
    gone = _closed(ctx, spared=changed) if report.complete else ()
    offers.follow(ctx, [*gone, *changed.values()])
    if report.complete and (groups := ctx.state[GROUPS].values()):
        tell_exchange(ctx, GroupsListed(groups=tuple(map(_listed, groups))))


@service.on(ReportOutage)
def withdraw_bids(ctx: Context, _: ReportOutage) -> None:
    require_exchange(ctx)
    offers.follow(ctx, _closed(ctx))


@service.on(ReviewExchangeOrder)
def offer_when_the_market_opens(ctx: Context, alarm: ReviewExchangeOrder) -> None:
    offers.follow(ctx, [ctx.state[ORDERS][alarm.key]])


@service.on(BuyOnExchange)
def buy(ctx: Context, request: BuyOnExchange) -> None:
    purchases.start(ctx, request.trade)


@service.on(ChaseOutcome)
def ask_and_never_order_again(ctx: Context, alarm: ChaseOutcome) -> None:
    if purchase := ctx.state[PURCHASES].get(alarm.order):
        purchases.chase(ctx, purchase)


@service.on(ReportOutcome)
def answer_the_market(ctx: Context, outcome: ReportOutcome) -> None:
    """The exchange may answer each question, so an outcome known already is no fault of its."""
    if ctx.sender == ctx.market.operator:
        purchases.require_overdue(ctx, outcome.order)
    else:
        require_exchange(ctx)
    if purchase := ctx.state[PURCHASES].get(outcome.order):
        purchases.finish(ctx, purchase, outcome)


def _closed(ctx: Context, spared: Collection[str] = ()) -> Iterator[Tracked]:
    for tracked in offers.undelivered(ctx):
        if tracked.order.open_w and tracked.key not in spared:
            yield replace(tracked, order=replace(tracked.order, open_w=0))


def _is_tradable(group: GroupProfile) -> bool:
    return Product.EXCHANGE in group.products and not group.suspended


def _listed(group: GroupProfile) -> ListedGroup:
    return ListedGroup(provider=group.provider, group=group.id, tradable=_is_tradable(group))
