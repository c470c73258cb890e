"""A resource group as the register publishes it to the other services."""

from dataclasses import dataclass, field
from typing import Annotated, TypeAlias

from pydantic import Field

from sluss_core.baselines import BaselineChoice
from sluss_core.bids import Product
from sluss_core.power import Direction, Watts
from sluss_core.settings.base import Duration

GroupKey: TypeAlias = str


def group_key(provider: str, group: str) -> GroupKey:
    """Names a group among all providers' groups."""
    return f"{provider}|{group}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Rebound:
    """After an activation the group makes up `share` of the energy, evenly over `duration`."""

    share: Annotated[float, Field(ge=0, le=10)]
    duration: Duration


@dataclass(frozen=True, slots=True, kw_only=True)
class Stamina:
    """What limits a group over time. None means no limit."""

    endurance: Duration | None = None
    rest: Duration | None = None
    energy_wh: Annotated[int, Field(ge=0, le=10**12)] | None = None
    """What it can deliver in one direction in a day."""
    rebound: Rebound | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Member:
    resource: str
    metering_point: str
    node: str
    up_w: Watts
    down_w: Watts
    balance_responsible: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class GroupProfile:
    id: str
    provider: str
    name: str
    area: str
    zone: str
    """The EIC of the bidding zone."""
    revision: int
    members: tuple[Member, ...]
    up_w: Watts
    down_w: Watts
    products: tuple[Product, ...]
    """Those it is prequalified for."""
    suspended: bool = False
    baseline: BaselineChoice = field(default_factory=BaselineChoice)
    stamina: Stamina = field(default_factory=Stamina)
    up_impacts: dict[str, float] = field(default_factory=dict)
    """By substation: the import that goes away per watt of an upward activation."""
    down_impacts: dict[str, float] = field(default_factory=dict)
    """By substation: the import that is added per watt of a downward activation."""

    @property
    def key(self) -> GroupKey:
        return group_key(self.provider, self.id)

    def capacity(self, direction: Direction) -> Watts:
        return self.up_w if direction is Direction.UP else self.down_w

    def relief(self, substation: str, direction: Direction) -> float:
        """The fall in the substation's import per watt activated; negative where it rises."""
        impacts = self.up_impacts if direction is Direction.UP else self.down_impacts
        return direction.sign * impacts.get(substation, 0.0)
