"""Translates between the adapter's messages and the exchange's protocol, and does no I/O."""

from datetime import datetime, timedelta
from decimal import Decimal

from sluss_core.intervals import iso
from sluss_core.messages import Command
from sluss_core.messages.exchange import (
    ExchangeOrder,
    FillOrKill,
    GroupsListed,
    ReportOrders,
    ReportOutcome,
)
from sluss_core.money import to_cents
from sluss_intraday.protocol import topics, units, wire
from sluss_intraday.protocol.topics import Update
from sluss_intraday.protocol.wire import State
from sluss_intraday.view import View

OUTCOME_TOPICS = (topics.TRADES, topics.EXECUTIONS)
"""Fresh snapshots of these are how the exchange is asked about an order."""
ALL_TOPICS = (topics.AREAS, topics.CONTRACTS, *OUTCOME_TOPICS, topics.LOCATIONAL)

_REPORTING_TIME = timedelta(seconds=5)
"""An order that came at the last moment may take this long to show in a snapshot."""
_LONGEST_CAUSE = 400


class Desk:
    """To place an order: `watch` it, hear fresh `OUTCOME_TOPICS`, and send its `entry`, if any."""

    def __init__(self, portfolio: str) -> None:
        self._portfolio = portfolio
        self._view = View()
        self._unreported: dict[str, None] = {}
        self._watched: dict[str, FillOrKill] = {}
        self._sent: dict[str, FillOrKill] = {}
        self._opened: datetime | None = None
        self._now: datetime | None = None

    def hear(self, update: Update) -> list[Command]:
        """What the adapter should be told of this update."""
        self._opened = self._opened or update.sent_at
        self._now = max(self._now or update.sent_at, update.sent_at)
        self._view.hear(update)
        if update.topic in OUTCOME_TOPICS:
            return [*self._outcomes(update)]
        return [*self._orders(update)]

    def is_history(self, order: FillOrKill) -> bool:
        """Whether the order is so old that no later snapshot will say more about it."""
        return self._now is not None and order.issued + topics.RETENTION <= self._now

    def recall(self, order: FillOrKill) -> ReportOutcome | None:
        """The outcome of such an order, if the exchange still shows it."""
        return self._outcome(order, self._now)

    def watch(self, order: FillOrKill) -> None:
        """Report this order's outcome as soon as it is certain."""
        self._watched[order.id] = order

    def is_watching(self, order: FillOrKill) -> bool:
        return order.id in self._watched

    def entry(self, order: FillOrKill) -> wire.OrderEntryRequest | None:
        """The request that places the order, unless it is stale or may have been placed before."""
        target = self._view.locational.get(order.target)
        if not (target and self._opened and self._now and self.is_watching(order)):
            return None
        # An order older than this desk may be on its way from the desk before it.
        may_be_placed = (
            order.issued < self._opened
            or order.id in self._sent
            or order.id in self._view.executions
        )
        if may_be_placed or order.expires <= self._now:
            return None
        self._sent = {key: sent for key, sent in self._sent.items() if sent.expires > self._now}
        self._sent[order.id] = order
        entered = wire.Order(
            client_order_id=order.id,
            portfolio_id=self._portfolio,
            contract_ids=(target.contract_id,),
            delivery_area_id=target.delivery_area_id,
            side=target.side.opposite,
            unit_price=units.to_unit_price(order.price),
            quantity=units.to_quantity(order.power_w),
            time_in_force="FOK",
            expire_time=order.expires,
            target_order_id=order.target,
        )
        return wire.OrderEntryRequest(request_id=order.id, orders=(entered,))

    def _orders(self, update: Update) -> list[ReportOrders]:
        """An order that overtakes its contract is held back until that has come."""
        changed = (r.original_order_id for r in update.rows if isinstance(r, wire.LocationalOrder))
        self._unreported |= dict.fromkeys(changed)
        rows = [row for key in self._unreported if (row := self._view.locational.get(key))]
        orders = {row.original_order_id: self._order(row) for row in rows}
        self._unreported = {key: None for key, order in orders.items() if order is None}
        ready = tuple(filter(None, orders.values()))
        complete = update.snapshot and update.topic == topics.LOCATIONAL
        return [ReportOrders(orders=ready, complete=complete)] if ready or complete else []

    def _order(self, row: wire.LocationalOrder) -> ExchangeOrder | None:
        contract = self._view.contracts.get(row.contract_id)
        area = self._view.areas.get(row.delivery_area_id)
        if contract is None or area is None:
            return None
        return ExchangeOrder(
            id=row.original_order_id,
            revision=row.revision_no,
            provider=row.member_id,
            group=row.asset_id,
            zone=area.eic_code,
            direction=units.to_direction(row.side),
            interval=contract.delivery,
            price=units.to_price(row.unit_price),
            currency=area.currency_code,
            divisible=row.execution_restriction == "NON",
            open_w=units.to_power(row.remaining_quantity) if row.state is State.ACTIVE else 0,
            bought_w=units.to_power(row.own_traded_quantity),
            sold_elsewhere_w=units.to_power(row.traded_quantity - row.own_traded_quantity),
        )

    def _outcomes(self, update: Update) -> list[ReportOutcome]:
        asked = update.sent_at if update.snapshot and update.topic == topics.EXECUTIONS else None
        outcomes = [known for o in self._watched.values() if (known := self._outcome(o, asked))]
        for outcome in outcomes:
            del self._watched[outcome.order]
        return outcomes

    def _outcome(self, order: FillOrKill, asked: datetime | None) -> ReportOutcome | None:
        """`asked` is the time of a snapshot just heard. Only that can show an order's absence."""
        legs = self._view.legs(order.id)
        if (quantity := sum(leg.quantity for leg in legs)) >= units.to_quantity(order.power_w):
            value = sum((units.to_price(leg.unit_price) * leg.quantity for leg in legs), Decimal())
            return ReportOutcome(order=order.id, matched=True, price=to_cents(value / quantity))
        if execution := self._view.executions.get(order.id):
            return _verdict(order, execution, is_last_word=asked is not None)
        if asked and order.expires + _REPORTING_TIME <= asked < order.issued + topics.RETENTION:
            cause = f"it had not reached the exchange when it expired at {iso(order.expires)}"
            return ReportOutcome(order=order.id, matched=False, cause=cause)
        return None


def asset_request(listed: GroupsListed) -> wire.AssetRequest:
    return wire.AssetRequest(
        assets=tuple(
            wire.Asset(asset_id=group.group, member_id=group.provider, deleted=not group.tradable)
            for group in listed.groups
        )
    )


def _verdict(
    order: FillOrKill, execution: wire.Execution, *, is_last_word: bool
) -> ReportOutcome | None:
    if execution.state is State.REJECTED:
        errors = "; ".join(error.message or error.error_code for error in execution.errors or ())
        cause = f"the exchange rejected it: {errors}"[:_LONGEST_CAUSE]
        return ReportOutcome(order=order.id, matched=False, cause=cause)
    if execution.state is not State.INACTIVE:
        return None
    if execution.action == "FULL_EXECUTION":
        # The trade, which holds the price, comes on another topic and may still be on its way.
        return ReportOutcome(order=order.id, matched=True) if is_last_word else None
    return ReportOutcome(order=order.id, matched=False, cause="it was taken or changed first")
