"""IEGSA's requests for resource and bid qualification, as printed in its deliverable."""

from decimal import Decimal
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from sluss_core.power import KW, Direction, Watts, watts
from sluss_grid.formats import Amount, Id, NodeReference, Record, TimeInterval


def _upper(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


_Price: TypeAlias = Annotated[Decimal, Field(allow_inf_nan=False)]


class Capacity(Record):
    max_down_regulation_kw: Amount | None = None
    max_up_regulation_kw: Amount | None = None
    actual_down_regulation_kw: Amount | None = None
    actual_up_regulation_kw: Amount | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("needs max-down-regulation-kW or max-up-regulation-kW")
        return self

    def in_watts(self, direction: Direction) -> tuple[Watts, Watts]:
        """The maximum, and what is there now. Where only one is stated, it stands for both."""
        if direction is Direction.UP:
            most, actual = self.max_up_regulation_kw, self.actual_up_regulation_kw
        else:
            most, actual = self.max_down_regulation_kw, self.actual_down_regulation_kw
        most_w = watts((actual if most is None else most) or 0, KW)
        return most_w, most_w if actual is None else watts(actual, KW)


class Resource(Record):
    metering_point: NodeReference
    capacity: Capacity


class NewBid(Record):
    bid_id: Id
    time_interval: TimeInterval
    quantity: Amount
    """kW."""
    direction_code: Annotated[Literal["A01", "A02"], BeforeValidator(_upper)] = Field(
        alias="direction"
    )
    product_type: Annotated[Literal["MFRR", "CM"], BeforeValidator(_upper)]
    resources: Annotated[list[Resource], Field(min_length=1)]
    energy_price_euro_kwh: _Price

    @property
    def direction(self) -> Direction:
        return Direction.UP if self.direction_code == "A01" else Direction.DOWN


class TimedCapacity(Record):
    time_interval: TimeInterval
    capacity: Capacity


class StandingBids(Record):
    """The bids qualified earlier, summed by node."""

    metering_point: NodeReference
    capacities: list[TimedCapacity]


class BidRequest(Record):
    qualified_bids: tuple[StandingBids, ...] = ()
    new_bids: list[NewBid]
