"""Why the simulator rejects an order, in Nord Pool's error codes."""

from collections.abc import Container, Iterator
from datetime import datetime

from sluss_core.intervals import iso
from sluss_intraday.protocol import wire
from sluss_intraday.simulator.listing import Listing

_PRICE_LIMIT = 999_900  # cents per MWh, either sign
_QUANTITY_LIMIT = 999_000  # kW


def error(code: str, message: str) -> wire.Error:
    return wire.Error(error_code=code, message=message)


def amount_faults(price: int, quantity: int) -> Iterator[wire.Error]:
    if abs(price) > _PRICE_LIMIT:
        yield error("FIELD_OUT_OF_RANGE", f"unitPrice {price} is not within ±{_PRICE_LIMIT} cents")
    if not 0 < quantity <= _QUANTITY_LIMIT:
        yield error("FIELD_OUT_OF_RANGE", f"quantity {quantity} is not 1 to {_QUANTITY_LIMIT} kW")


def form_faults(order: wire.Order, now: datetime) -> Iterator[wire.Error]:
    if order.order_type != "LIMIT" or len(order.contract_ids) != 1:
        yield error("ILLEGAL_FIELD", "the simulator takes only LIMIT orders on one contract")
    if order.state not in (wire.State.ACTIVE, wire.State.HIBERNATED):
        yield error("ILLEGAL_FIELD", f"an order starts as ACTI or HIBE, not as {order.state}")
    if order.time_in_force == "GTD" and order.expire_time is None:
        yield error("MISSING_REQUIRED_FIELD", "a GTD order needs an expireTime")
    if order.expire_time is not None and order.expire_time <= now:
        expiry = iso(order.expire_time)
        yield error("FIELD_OUT_OF_RANGE", f"the order expired at {expiry}; it is now {iso(now)}")
    if order.target_order_id is not None and order.time_in_force != "FOK":
        yield error("ILLEGAL_FIELD", "only a FOK order may have a targetOrderId")


def listing_faults(order: wire.Order, listing: Listing) -> Iterator[wire.Error]:
    if order.delivery_area_id not in listing.areas:
        yield error("INVALID_AREA", f"there is no delivery area {order.delivery_area_id}")
    for contract_id in order.contract_ids:
        if (contract := listing.contracts.get(contract_id)) is None:
            yield error("ITEM_NOT_FOUND", f"there is no contract {contract_id}")
        elif contract.state != "ACTI":
            closed = iso(listing.closes(contract))
            yield error("TRADING_IS_NOT_AVAILABLE", f"{contract_id} closed at {closed}")


def asset_faults(
    order: wire.Order, member: str, assets: Container[tuple[str, str]]
) -> Iterator[wire.Error]:
    if order.asset_id is not None and (member, order.asset_id) not in assets:
        yield error("ITEM_NOT_FOUND", f"{member} has no resource group {order.asset_id}")
