"""What a scenario's members do on the exchange, as requests of its protocol."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

from sluss_core.intervals import Interval
from sluss_core.money import CENT
from sluss_core.power import KW, Direction, Watts, show_power
from sluss_core.reasons import Refused, refuse_if_any
from sluss_intraday import rules
from sluss_intraday.protocol import topics, units, wire
from sluss_intraday.protocol.topics import Update
from sluss_intraday.view import View

TOPICS = (topics.AREAS, topics.CONTRACTS, topics.EXECUTIONS)
THIRD_PARTY = "third-party"

OrderRequest: TypeAlias = wire.OrderEntryRequest | wire.OrderModificationRequest


@dataclass(frozen=True, slots=True, kw_only=True)
class MemberOrder:
    """A limit order for an hour or a quarter. Up sells energy, and down buys it."""

    name: str
    member: str
    group: str | None
    """The asset id, without which the order is not locational."""
    zone: str
    """The name or the EIC of the bidding zone."""
    direction: Direction
    interval: Interval
    power_w: Watts
    price: Decimal
    divisible: bool = True


class Member:
    """Builds one member's requests from snapshots of `TOPICS`, and checks the answers."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._view = View()
        self._answers: dict[str | None, wire.ExecutionReport] = {}

    def hear(self, update: Update) -> None:
        if update.topic in TOPICS:
            self._view.hear(update)
        self._answers |= {
            r.request_id: r for r in update.rows if isinstance(r, wire.ExecutionReport)
        }

    def has_answer(self, request: OrderRequest) -> bool:
        return request.request_id in self._answers

    def check_answer(self, request: OrderRequest, name: str) -> None:
        errors = (
            e for order in self._answers[request.request_id].orders for e in order.errors or ()
        )
        refuse_if_any(rules.MEMBER_ORDER.because(error.message, subject=name) for error in errors)

    def place(self, order: MemberOrder) -> OrderRequest:
        """Under the name of an open order, this changes its volume and price."""
        entered = self._entered(order)
        known = self._view.executions.get(order.name)
        if known is None:
            return wire.OrderEntryRequest(request_id=order.name, orders=(entered,))
        if known.state is not wire.State.ACTIVE:
            raise _refusal(order.name, "a closed or rejected order has this name; choose another")
        fixed = ("contract_ids", "delivery_area_id", "side", "asset_id", "execution_restriction")
        if any(getattr(known, field) != getattr(entered, field) for field in fixed):
            raise _refusal(order.name, "only the volume and price of an order can change")
        changed = {"unit_price": entered.unit_price, "quantity": entered.quantity}
        change = self._modification(order.name).model_copy(update=changed)
        return wire.OrderModificationRequest(
            request_id=order.name, order_modification_type="MODIFY", orders=(change,)
        )

    def cancel(self, name: str) -> OrderRequest:
        return wire.OrderModificationRequest(
            request_id=name, order_modification_type="DELETE", orders=(self._modification(name),)
        )

    def counter_order(self, name: str, power_w: Watts | None) -> OrderRequest:
        """The request with which a third party takes this member's order, or a part of it."""
        order = self._open(name)
        left_w = units.to_power(order.remaining_quantity or 0)
        power_w = left_w if power_w is None else power_w
        least_w = left_w if order.execution_restriction == "AON" else KW
        if power_w % KW or not least_w <= power_w <= left_w:
            span = f"{show_power(least_w)} to {show_power(left_w)}"
            raise _refusal(name, f"whole kW from {span} can be taken, not {show_power(power_w)}")
        request_id = f"{order.original_order_id}-{order.revision_no}"
        counter = wire.Order.model_validate(
            order.model_dump(include={"contract_ids", "delivery_area_id", "unit_price"})
            | {
                "client_order_id": request_id,
                "portfolio_id": THIRD_PARTY,
                "side": order.side and order.side.opposite,
                "quantity": units.to_quantity(power_w),
                "time_in_force": "FOK",
                "target_order_id": order.original_order_id,
            }
        )
        return wire.OrderEntryRequest(request_id=request_id, orders=(counter,))

    def _entered(self, order: MemberOrder) -> wire.Order:
        areas = [a for a in self._view.areas.values() if order.zone in (a.area_code, a.eic_code)]
        contracts = [c for c in self._view.contracts.values() if c.delivery == order.interval]
        faults = [*_step_faults(order)]
        if not areas:
            faults.append(f"the exchange has no delivery area {order.zone}")
        if not contracts:
            faults.append(f"{order.interval} is no hour or quarter that the exchange lists now")
        refuse_if_any(rules.MEMBER_ORDER.because(fault, subject=order.name) for fault in faults)
        return wire.Order(
            client_order_id=order.name,
            portfolio_id=self.name,
            contract_ids=(contracts[0].contract_id,),
            delivery_area_id=areas[0].delivery_area_id,
            side=units.to_side(order.direction),
            unit_price=units.to_unit_price(order.price),
            quantity=units.to_quantity(order.power_w),
            execution_restriction="NON" if order.divisible else "AON",
            asset_id=order.group,
        )

    def _open(self, name: str) -> wire.Execution:
        order = self._view.executions.get(name)
        if order is None or order.state is not wire.State.ACTIVE:
            raise _refusal(name, f"{self.name} has no open order of this name")
        return order

    def _modification(self, name: str) -> wire.Modification:
        order = self._open(name)
        return wire.Modification(order_id=order.order_id or "", revision_no=order.revision_no)


def _step_faults(order: MemberOrder) -> Iterator[str]:
    if order.power_w % KW:
        yield f"{show_power(order.power_w)} is not in whole kW"
    if order.price % CENT:
        yield f"the price {order.price} is not in whole cents"


def _refusal(name: str, text: str) -> Refused:
    return Refused(rules.MEMBER_ORDER.because(text, subject=name))
