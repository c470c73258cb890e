"""One order's life on the simulator, and how each topic shows it."""

from collections import Counter
from dataclasses import dataclass, field
from hashlib import sha256

from sluss_intraday.protocol import wire
from sluss_intraday.protocol.wire import State
from sluss_intraday.simulator.book import Entry, Fill


def serial(*parts: object) -> str:
    """An id that depends on nothing but `parts`: the same in every run, however members race."""
    return f"{int.from_bytes(sha256(repr(parts).encode()).digest()[:8]) % 10**15:015}"


@dataclass(slots=True)
class LiveOrder:
    member: str
    entered: wire.Order
    price: int
    remaining: int
    state: State
    traded_with: Counter[str] = field(default_factory=Counter)
    revision: int = 0
    action: str = "USER_ADDED"
    errors: tuple[wire.Error, ...] = ()
    original_id: str = field(init=False)
    current_id: str = field(init=False)

    def __post_init__(self) -> None:
        self.original_id = self.current_id = "X" + serial(self.member, self.entered.client_order_id)

    @property
    def contract_id(self) -> str:
        return next(iter(self.entered.contract_ids), "")  # a rejected order may name none

    @property
    def is_open(self) -> bool:
        return self.state in (State.ACTIVE, State.HIBERNATED)

    def renumber(self) -> None:
        self.current_id = "X" + serial(self.original_id, self.revision)

    def fill(self, quantity: int, counterparty: str) -> None:
        self.remaining -= quantity
        self.traded_with[counterparty] += quantity
        if self.remaining:
            self.renumber()
        else:
            self.state = State.INACTIVE

    def entry(self) -> Entry:
        order = self.entered
        whole = order.time_in_force == "FOK" or order.execution_restriction == "AON"
        return Entry(self.original_id, order.side, self.price, self.remaining, whole)

    def execution(self) -> wire.Execution:
        changed = {
            "order_id": self.current_id,
            "original_order_id": self.original_id,
            "revision_no": self.revision,
            "unit_price": self.price,
            "quantity": self.remaining + self.traded_with.total(),
            "remaining_quantity": self.remaining,
            "state": self.state,
            "action": self.action,
            "errors": self.errors,
        }
        return wire.Execution.model_validate(dict(self.entered) | changed)

    def leg(self, fill: Fill) -> wire.Leg:
        return wire.Leg(
            client_order_id=self.entered.client_order_id,
            ref_order_id=self.current_id,
            contract_id=self.contract_id,
            delivery_area_id=self.entered.delivery_area_id,
            side=self.entered.side,
            unit_price=fill.price,
            quantity=fill.quantity,
        )

    def public(self) -> wire.PublicOrder | None:
        if self.state is not State.ACTIVE:
            return None
        return wire.PublicOrder(order_id=self.current_id, price=self.price, qty=self.remaining)

    def local_view(self, *orders: wire.PublicOrder) -> wire.LocalView:
        buying = self.entered.side is wire.Side.BUY
        return wire.LocalView(
            contract_id=self.contract_id,
            delivery_area_id=self.entered.delivery_area_id,
            buy_orders=orders if buying else (),
            sell_orders=() if buying else orders,
        )

    def locational(self, subscriber: str) -> wire.LocationalOrder | None:
        if self.entered.asset_id is None or self.state is State.REJECTED:
            return None
        return wire.LocationalOrder(
            order_id=self.current_id,
            original_order_id=self.original_id,
            revision_no=self.revision,
            member_id=self.member,
            asset_id=self.entered.asset_id,
            contract_id=self.contract_id,
            delivery_area_id=self.entered.delivery_area_id,
            side=self.entered.side,
            unit_price=self.price,
            execution_restriction=self.entered.execution_restriction,
            state=self.state,
            remaining_quantity=self.remaining,
            traded_quantity=self.traded_with.total(),
            own_traded_quantity=self.traded_with[subscriber],
        )
