"""The simulated exchange without its sockets: requests in, updates for subscribers out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

from sluss_core.intervals import EPOCH, MINUTE, floor
from sluss_intraday.protocol import topics, wire
from sluss_intraday.protocol.frames import ProtocolError
from sluss_intraday.protocol.topics import Update
from sluss_intraday.protocol.wire import State
from sluss_intraday.simulator import checks
from sluss_intraday.simulator.book import Book, Fill
from sluss_intraday.simulator.listing import Listing
from sluss_intraday.simulator.orders import LiveOrder, serial
from sluss_intraday.simulator.reporter import Publication, Reporter


class Venue:
    """`operator` is the member who names the resource groups and sees the locational feed."""

    def __init__(self, operator: str, listing: Listing | None = None) -> None:
        self.now = EPOCH
        self._operator = operator
        self._listing = listing or Listing()
        self._assets: set[tuple[str, str]] = set()
        self._books: defaultdict[tuple[str, int], Book] = defaultdict(Book)
        self._orders: dict[str, LiveOrder] = {}
        self._trades: list[tuple[str, wire.PrivateTrade]] = []
        self._reporter = Reporter(operator)

    def advance(self, now: datetime) -> list[Publication]:
        """Move the clock, which never goes back."""
        if now <= self.now:
            return []
        new_minute = floor(now, MINUTE) > self.now
        self.now = now
        if new_minute and (contracts := self._listing.roll(now)):
            self._reporter.publish(topics.CONTRACTS, contracts)
        for order in self._orders.values():
            if self._has_expired(order):
                if order.is_open:
                    self._close(order, "SYSTEM_EXPIRED")
                self._reporter.catch_up(order.original_id)
        if new_minute:
            self._forget_deleted_contracts()
        return self._reporter.flush(self.now)

    def receive(
        self, member: str, request: wire.Request, *, delay_report: bool = False
    ) -> list[Publication]:
        """With `delay_report`, the feed hears of the request's trades only when it is too late:
        when someone has tried to take the same order, or its contract has closed.
        """
        match request:
            case wire.OrderEntryRequest():
                self._enter(member, request)
            case wire.OrderModificationRequest():
                for change in request.orders:
                    self._modify(member, request, change)
            case wire.AssetRequest():
                self._register(member, request.assets)
        return self._reporter.flush(self.now, delay_feed=delay_report)

    def snapshot(self, member: str, topic: str) -> Update:
        return Update(topic, list(self._rows(member, topic)), self.now, snapshot=True)

    def _rows(self, member: str, topic: str) -> Iterable[wire.Body]:
        orders = self._orders.values()
        match topic:
            case topics.AREAS:
                return self._listing.areas.values()
            case topics.CONTRACTS:
                return self._listing.contracts.values()
            case topics.EXECUTIONS:
                own = tuple(order.execution() for order in orders if order.member == member)
                return [wire.ExecutionReport(orders=own)]
            case topics.TRADES:
                return (trade for party, trade in self._trades if party == member)
            case topics.LOCATIONAL:
                self._require_operator(member, "see the locational orders")
                return filter(None, (order.locational(member) for order in orders))
        return (
            order.local_view(shown)
            for order in orders
            if (shown := order.public())
            and topic == topics.local_view(order.entered.delivery_area_id)
        )

    def _register(self, member: str, assets: Sequence[wire.Asset]) -> None:
        self._require_operator(member, "name resource groups")
        for asset in assets:
            change = self._assets.discard if asset.deleted else self._assets.add
            change((asset.member_id, asset.asset_id))

    def _require_operator(self, member: str, action: str) -> None:
        if member != self._operator:
            raise ProtocolError(f"only {self._operator} may {action}, and not {member}")

    def _enter(self, member: str, request: wire.OrderEntryRequest) -> None:
        orders = [LiveOrder(member, o, o.unit_price, o.quantity, o.state) for o in request.orders]
        for order in orders:
            order.errors = self._faults(order)
        spoilt = not request.reject_partially and any(order.errors for order in orders)
        for order in orders:
            if earlier := self._orders.get(order.original_id):
                self._answer_repeat(earlier, order.entered, request.request_id)
                continue
            self._orders[order.original_id] = order
            if spoilt and not order.errors:
                order.errors = (checks.error("ILLEGAL_FIELD", "another order is faulty"),)
            if order.errors:
                order.state = State.REJECTED
            self._reporter.announce(order, "USER_ADDED", request.request_id)
            self._trade(order)
            if target := order.entered.target_order_id:
                self._reporter.catch_up(target)

    def _faults(self, order: LiveOrder) -> tuple[wire.Error, ...]:
        return (
            *checks.form_faults(order.entered, self.now),
            *checks.amount_faults(order.price, order.remaining),
            *checks.listing_faults(order.entered, self._listing),
            *checks.asset_faults(order.entered, order.member, self._assets),
        )

    def _answer_repeat(self, earlier: LiveOrder, repeat: wire.Order, request_id: str) -> None:
        if repeat == earlier.entered:
            self._reporter.tell(earlier.member, earlier.execution(), request_id)
        else:
            taken = f"clientOrderId {repeat.client_order_id} belongs to another order"
            self._reporter.reject(earlier.member, request_id, checks.error("ILLEGAL_FIELD", taken))

    def _modify(
        self, member: str, request: wire.OrderModificationRequest, change: wire.Modification
    ) -> None:
        own = (o for o in self._orders.values() if o.member == member and o.is_open)
        order = next((o for o in own if o.current_id == change.order_id), None)
        if order is None or order.revision != change.revision_no:
            missing = f"no open order is {change.order_id} at revision {change.revision_no}"
            self._reporter.reject(
                member, request.request_id, checks.error("ITEM_NOT_FOUND", missing)
            )
            return
        match request.order_modification_type:
            case "DELETE":
                self._close(order, "USER_DELETED", request.request_id)
            case "DEACTIVATE":
                self._close(order, "USER_HIBERNATED", request.request_id, State.HIBERNATED)
            case "ACTIVATE":
                order.state = State.ACTIVE
                self._requeue(order, request.request_id)
            case "MODIFY":
                self._amend(order, change, request.request_id)

    def _amend(self, order: LiveOrder, change: wire.Modification, request_id: str) -> None:
        price = order.price if change.unit_price is None else change.unit_price
        quantity = order.remaining if change.quantity is None else change.quantity
        if faults := tuple(checks.amount_faults(price, quantity)):
            self._reporter.reject(order.member, request_id, *faults)
            return
        cut = order.remaining - quantity
        keeps_place = order.state is State.ACTIVE and price == order.price and cut >= 0
        order.price, order.remaining = price, quantity
        # A smaller all-or-none order may fit an order that it used to be too large for.
        if keeps_place and not order.entry().all_or_none:
            self._book(order).reduce(order.original_id, cut)
            self._reporter.announce(order, "USER_MODIFIED", request_id)
        else:
            self._requeue(order, request_id)

    def _requeue(self, order: LiveOrder, request_id: str) -> None:
        self._book(order).remove(order.original_id)
        order.renumber()
        self._reporter.announce(order, "USER_MODIFIED", request_id)
        self._trade(order)

    def _trade(self, order: LiveOrder) -> None:
        if order.state is not State.ACTIVE:
            return
        book = self._book(order)
        for fill in book.match(order.entry(), only=order.entered.target_order_id):
            trade_id = "T" + serial(order.original_id, order.revision)
            resting = self._orders[fill.resting_id]
            self._execute(order, resting.member, fill, trade_id)
            self._execute(resting, order.member, fill, trade_id)
        if order.remaining and order.entered.time_in_force in ("FOK", "IOC"):
            self._close(order, "SYSTEM_DELETED")
        elif order.remaining:
            book.rest(order.entry())

    def _execute(self, order: LiveOrder, counterparty: str, fill: Fill, trade_id: str) -> None:
        trade = wire.PrivateTrade(trade_id=trade_id, trade_time=self.now, legs=(order.leg(fill),))
        self._trades.append((order.member, trade))
        self._reporter.publish(topics.TRADES, [trade], order.member)
        order.fill(fill.quantity, counterparty)
        self._reporter.announce(order, "PARTIAL_EXECUTION" if order.remaining else "FULL_EXECUTION")

    def _close(
        self,
        order: LiveOrder,
        action: str,
        request_id: str | None = None,
        state: State = State.INACTIVE,
    ) -> None:
        self._book(order).remove(order.original_id)
        order.state = state
        self._reporter.announce(order, action, request_id)

    def _has_expired(self, order: LiveOrder) -> bool:
        contract = self._listing.contracts.get(order.contract_id)
        expiry = order.entered.expire_time
        return not contract or contract.state != "ACTI" or bool(expiry and expiry <= self.now)

    def _forget_deleted_contracts(self) -> None:
        listed = self._listing.contracts.keys()
        self._orders = {k: o for k, o in self._orders.items() if listed & {*o.entered.contract_ids}}
        self._trades = [(m, t) for m, t in self._trades if t.legs[0].contract_id in listed]
        for key in [key for key in self._books if key[0] not in listed]:
            del self._books[key]

    def _book(self, order: LiveOrder) -> Book:
        return self._books[order.contract_id, order.entered.delivery_area_id]
