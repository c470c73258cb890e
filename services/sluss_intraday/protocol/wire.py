"""The JSON bodies of the protocol. Prices are cents per MWh, and quantities are kW."""

from enum import StrEnum
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from sluss_core.intervals import Interval, Moment


class Body(BaseModel):
    """Fields that Sluss has no use for are ignored, so the exchange may add to them."""

    model_config = ConfigDict(frozen=True, alias_generator=to_camel, populate_by_name=True)

    def to_json(self) -> str:
        return self.model_dump_json(by_alias=True, exclude_none=True)


class Side(StrEnum):
    BUY = "BUY"
    SELL = "SELL"

    @property
    def opposite(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY


class State(StrEnum):
    PENDING = "PENDING"
    ACTIVE = "ACTI"
    HIBERNATED = "HIBE"
    INACTIVE = "IACT"
    REJECTED = "REJECTED"


TimeInForce: TypeAlias = Literal["IOC", "FOK", "NON", "GTD", "GFS"]
Restriction: TypeAlias = Literal["NON", "AON"]
_Quantity: TypeAlias = Annotated[int, Field(ge=0, le=10**9)]


class Area(Body):
    delivery_area_id: int
    eic_code: str
    area_code: str = ""
    currency_code: str = "EUR"
    deleted: bool = False


class Contract(Body):
    contract_id: str
    contract_name: str = ""
    state: str = "ACTI"
    dlvry_start: Moment
    dlvry_end: Moment
    deleted: bool = False

    @property
    def delivery(self) -> Interval:
        return Interval(self.dlvry_start, self.dlvry_end)

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.dlvry_end <= self.dlvry_start:
            raise ValueError(f"contract {self.contract_id} does not end after it starts")
        return self


class Order(Body):
    client_order_id: str
    portfolio_id: str
    contract_ids: tuple[str, ...]
    delivery_area_id: int
    side: Side
    order_type: str = "LIMIT"
    unit_price: int
    quantity: int
    time_in_force: TimeInForce = "GFS"
    execution_restriction: Restriction = "NON"
    expire_time: Moment | None = None
    text: str | None = None
    state: State = State.ACTIVE
    asset_id: str | None = None
    """Extension: the resource group that will deliver."""
    target_order_id: str | None = None
    """Extension: the `originalOrderId` of the only order that this one may match."""


class OrderEntryRequest(Body):
    destination: ClassVar[str] = "/v1/orderEntryRequest"

    request_id: str
    reject_partially: bool = False
    orders: tuple[Order, ...]


class Modification(Body):
    order_id: str
    revision_no: int
    unit_price: int | None = None
    quantity: int | None = None


class OrderModificationRequest(Body):
    destination: ClassVar[str] = "/v1/orderModificationRequest"

    request_id: str
    order_modification_type: Literal["MODIFY", "DELETE", "ACTIVATE", "DEACTIVATE"]
    orders: tuple[Modification, ...]


class TokenRefresh(Body):
    destination: ClassVar[str] = "/v1/command"

    type: Literal["TOKEN_REFRESH"] = "TOKEN_REFRESH"
    old_token: str
    new_token: str


class Asset(Body):
    asset_id: str
    member_id: str
    """The only member who may put this asset on an order."""
    deleted: bool = False


class AssetRequest(Body):
    """Extension: adds to, or deletes from, the resource groups that the exchange knows."""

    destination: ClassVar[str] = "/v1/assetRequest"

    assets: tuple[Asset, ...]


Request: TypeAlias = OrderEntryRequest | OrderModificationRequest | AssetRequest


class Error(Body):
    error_code: str
    message: str = ""


class Execution(Body):
    """Where one of a member's own orders stands. A rejection may hold few of the fields."""

    order_id: str | None = None
    original_order_id: str | None = None
    client_order_id: str | None = None
    revision_no: int = 0
    portfolio_id: str | None = None
    contract_ids: tuple[str, ...] | None = None
    delivery_area_id: int | None = None
    side: Side | None = None
    order_type: str | None = None
    unit_price: int | None = None
    quantity: int | None = None
    remaining_quantity: int | None = None
    time_in_force: str | None = None
    execution_restriction: str | None = None
    expire_time: Moment | None = None
    text: str | None = None
    asset_id: str | None = None
    state: State
    action: str | None = None
    errors: tuple[Error, ...] | None = None


class ExecutionReport(Body):
    request_id: str | None = None
    orders: tuple[Execution, ...] = ()


class Leg(Body):
    client_order_id: str | None = None
    ref_order_id: str | None = None
    contract_id: str
    delivery_area_id: int
    side: Side
    unit_price: int
    quantity: int


class PrivateTrade(Body):
    trade_id: str
    trade_time: Moment
    legs: tuple[Leg, ...]


class PublicOrder(Body):
    order_id: str
    price: int
    qty: int
    deleted: bool = False


class LocalView(Body):
    contract_id: str
    delivery_area_id: int
    buy_orders: tuple[PublicOrder, ...] = ()
    sell_orders: tuple[PublicOrder, ...] = ()


class LocationalOrder(Body):
    """Extension: where any member's order with an asset id stands."""

    order_id: str
    original_order_id: str = Field(pattern=r"^[!-~]{1,50}$")
    revision_no: int
    member_id: str = Field(max_length=200)
    asset_id: str = Field(max_length=200)
    contract_id: str
    delivery_area_id: int
    side: Side
    unit_price: int = Field(ge=-(10**9), le=10**9)
    execution_restriction: Restriction = "NON"
    state: State
    remaining_quantity: _Quantity
    traded_quantity: _Quantity
    """All that has been matched, under any of the order's ids."""
    own_traded_quantity: _Quantity
    """The part of that which was matched with the subscriber."""
