"""An auction as users write it, in MW, and its JSON file."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from sluss_clearing.auction.terms import Auction, Constraint, Offer, Resource
from sluss_core.power import MW, Direction, watts
from sluss_core.reasons import Refused
from sluss_core.validation import validated
from sluss_series.files import read_json

_ALL_MW = Decimal(1_000_000)


def _no_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Input should be a whole number")
    return value


Whole = Annotated[int, BeforeValidator(_no_truth_value), Field(gt=-(10**9), lt=10**9)]
Number = Annotated[Decimal, Field(gt=-(10**15), lt=10**15)]
Name = Annotated[str, Field(min_length=1)]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class ConstraintEntry(_Entry):
    id: Name
    need_mw: list[Number]
    excess_fee: list[Number | None] | None = None
    """Null for a period in which the ladder applies instead."""
    covered_mw: list[Number | None] | None = None
    """Null for a period in which the fee covers any excess."""
    overrun_ladder: list[Number] | None = None
    overrun_hours_used: Whole = 0
    protected: bool = False

    def constraint(self) -> Constraint:
        fees = self.excess_fee or []
        unpriced = {period for period, fee in enumerate(fees) if fee is None}
        covered = self.covered_mw or ([None] * len(fees) if unpriced else [])
        return Constraint(
            id=self.id,
            need_w=tuple(watts(need, MW) for need in self.need_mw),
            excess_fee=tuple(fee or Decimal(0) for fee in fees),
            covered_w=tuple(
                0 if period in unpriced else watts(_ALL_MW if amount is None else amount, MW)
                for period, amount in enumerate(covered)
            ),
            overrun_ladder=tuple(self.overrun_ladder or ()),
            overrun_hours_used=self.overrun_hours_used,
            protected=self.protected,
        )


class BidEntry(_Entry):
    id: Name
    first: Whole
    last: Whole
    min_mw: Number = Decimal(0)
    max_mw: Number
    price: Number
    impact: dict[str, Number]
    exclusive_group: str | None = None
    rebound: tuple[Number, ...] = ()
    resource: Name | None = None
    direction: Direction = Direction.UP

    def offer(self) -> Offer:
        return Offer(
            id=self.id,
            first=self.first,
            last=self.last,
            min_w=watts(self.min_mw, MW),
            max_w=watts(self.max_mw, MW),
            price=self.price,
            impact={name: float(factor) for name, factor in self.impact.items()},
            exclusive_group=self.exclusive_group or None,
            rebound=tuple(map(float, self.rebound)),
            resource=self.resource,
            direction=self.direction,
        )


class ResourceEntry(_Entry):
    id: Name
    endurance_periods: Whole | None = None
    rest_periods: Whole = 0
    energy_mwh: Number | None = None
    sold: dict[Whole, Direction] = Field(default_factory=dict)

    def resource(self) -> Resource:
        return Resource(
            id=self.id,
            endurance_periods=self.endurance_periods,
            rest_periods=self.rest_periods,
            energy_wh=None if self.energy_mwh is None else watts(self.energy_mwh, MW),
            sold=self.sold,
        )


class _AuctionEntry(_Entry):
    mtu_minutes: Whole
    constraints: list[ConstraintEntry]
    bids: list[BidEntry]
    resources: tuple[ResourceEntry, ...] = ()
    price_cap: Number | None = None


def read_auction(path: Path) -> Auction:
    entry = validated(_AuctionEntry, read_json(path), file=path)
    try:
        return Auction(
            period_minutes=entry.mtu_minutes,
            constraints=tuple(constraint.constraint() for constraint in entry.constraints),
            offers=tuple(bid.offer() for bid in entry.bids),
            resources=tuple(resource.resource() for resource in entry.resources),
            price_cap=entry.price_cap,
        )
    except Refused as refused:
        raise refused.in_file(path) from None
