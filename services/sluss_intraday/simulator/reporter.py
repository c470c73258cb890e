"""Collects what the simulator has to tell, on each topic that shows an order."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sluss_intraday.protocol import topics, wire
from sluss_intraday.protocol.topics import Update
from sluss_intraday.simulator.orders import LiveOrder


@dataclass(frozen=True, slots=True)
class Publication:
    update: Update
    member: str | None
    """The only member who may see it, if it is private."""

    def reaches(self, member: str) -> bool:
        return self.member in (None, member)


class Reporter:
    def __init__(self, operator: str) -> None:
        self._operator = operator
        self._outbox: list[tuple[str, Sequence[wire.Body], str | None]] = []
        self._changed: dict[str, LiveOrder] = {}
        self._shown: dict[str, wire.PublicOrder] = {}
        self._delayed: dict[str, LiveOrder] = {}

    def publish(self, topic: str, rows: Sequence[wire.Body], member: str | None = None) -> None:
        self._outbox.append((topic, rows, member))

    def tell(self, member: str, execution: wire.Execution, request_id: str | None) -> None:
        report = wire.ExecutionReport(request_id=request_id, orders=(execution,))
        self.publish(topics.EXECUTIONS, [report], member)

    def reject(self, member: str, request_id: str, *errors: wire.Error) -> None:
        """Turn a request down without naming an order, since none has changed."""
        self.tell(member, wire.Execution(state=wire.State.REJECTED, errors=errors), request_id)

    def announce(self, order: LiveOrder, action: str, request_id: str | None = None) -> None:
        """Start the order's next revision."""
        order.revision += 1
        order.action = action
        self.tell(order.member, order.execution(), request_id)
        self._changed[order.original_id] = order

    def catch_up(self, original_id: str) -> None:
        """Stop keeping an order's changes from the locational feed."""
        if order := self._delayed.get(original_id):
            self._changed[original_id] = order

    def flush(self, now: datetime, *, delay_feed: bool = False) -> list[Publication]:
        """Members hear of each step. Everyone else sees only where the orders ended up."""
        for order in self._changed.values():
            self._show(order)
            self._delayed.pop(order.original_id, None)
            if (row := order.locational(self._operator)) and delay_feed:
                self._delayed[order.original_id] = order
            elif row:
                self.publish(topics.LOCATIONAL, [row], self._operator)
        outbox, self._outbox, self._changed = self._outbox, [], {}
        return [Publication(Update(topic, rows, now), member) for topic, rows, member in outbox]

    def _show(self, order: LiveOrder) -> None:
        before, after = self._shown.pop(order.original_id, None), order.public()
        rows = []
        if before and (not after or after.order_id != before.order_id):
            rows.append(before.model_copy(update={"deleted": True}))
        if after:
            self._shown[order.original_id] = after
            rows.append(after)
        if rows:
            topic = topics.local_view(order.entered.delivery_area_id)
            self.publish(topic, [order.local_view(*rows)])
