"""Messages of the flexibility register: resources, groups and grids."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated, Self, TypeAlias

from pydantic import Field, JsonValue, StringConstraints, model_validator

from sluss_core.baselines import BaselineChoice
from sluss_core.bids import Product
from sluss_core.groups import GroupProfile, Stamina
from sluss_core.intervals import Interval
from sluss_core.messages.base import AreaCommand, Inbox, Message
from sluss_core.parties import Role
from sluss_core.power import MW, Direction, Watts
from sluss_core.reasons import Reason
from sluss_core.settings.base import Duration, Name

MOST_RESOURCES = 200_000
"""In one message."""

Capacity: TypeAlias = Annotated[Watts, Field(ge=0, le=10_000 * MW)]
Label: TypeAlias = Annotated[str, StringConstraints(max_length=200)]
_OPERATORS = (Role.DSO, Role.TSO)


@dataclass(frozen=True, slots=True, kw_only=True)
class Resource:
    id: Name
    name: Label = ""
    metering_point: Name
    node: Name | None = None
    """Its node in the grid model, where that is not the metering point itself."""
    up_w: Capacity
    down_w: Capacity
    full_activation_time: Duration
    consent: bool
    """Whether its owner lets the provider sell its flexibility."""
    balance_responsible: Name | None = None
    operator: Name | None = None
    """Whose node it is, where several grids have a node of that id."""
    ramping_time: Duration | None = None
    deactivation_time: Duration | None = None
    """Where these two are not stated, they are taken to be the full activation time."""
    shortest_delivery: Duration | None = None
    longest_delivery: Duration | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Group:
    id: Name
    name: Label = ""
    resources: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MOST_RESOURCES)]
    products: tuple[Product, ...]
    """Those it applies for."""
    baseline: BaselineChoice = field(default_factory=BaselineChoice)
    stamina: Stamina = field(default_factory=Stamina)


class RegisterResources(AreaCommand):
    """Add resources, or revise those with the same ids."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER,)

    resources: tuple[Resource, ...] = Field(max_length=MOST_RESOURCES)


class ImportResources(AreaCommand):
    """Add or revise the resources of a CSV table, and put them into the groups that it names."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER,)

    csv: str


class WithdrawConsent(AreaCommand):
    """These resources' owners no longer agree.

    If the market operator says so for an owner, only `RestoreConsent` undoes it.
    """

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER, Role.OPERATOR)

    provider: Name | None = None
    """The sender, unless the market operator sends it."""
    resources: tuple[Name, ...]


class RestoreConsent(AreaCommand):
    """These resources' owners agree again."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.OPERATOR,)

    provider: Name
    resources: tuple[Name, ...]


class RemoveFromRegister(AreaCommand):
    """Take out groups, and then resources that no group lists."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER,)

    groups: tuple[Name, ...] = ()
    resources: tuple[Name, ...] = ()


class RegisterGroups(AreaCommand):
    """Add resource groups, or revise those with the same ids."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER,)

    groups: tuple[Group, ...]


class SuspendGroup(AreaCommand):
    """Stop a group from bidding, or lift one's own suspension. The market operator lifts any."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER, Role.OPERATOR, *_OPERATORS)

    provider: Name | None = None
    """The sender, unless an operator sends it."""
    group: Name
    suspended: bool = True
    note: Label = ""


class ApproveGroup(AreaCommand):
    """Of the products that need approval, let a group have these and no others."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.OPERATOR,)

    provider: Name
    group: Name
    revision: int
    """The one that was examined."""
    products: tuple[Product, ...]


class SubmitGrid(AreaCommand):
    """An operator's topology, limits, sensitivities or forecasts, in IEGSA's JSON formats."""

    inbox = Inbox.QUALIFICATION
    roles = _OPERATORS

    files: dict[str, JsonValue]
    """Each file's content, under a name that errors will quote."""


class GridUpdated(Message):
    """To an operator: what is in force after their files."""

    area: str
    operator: str
    nodes: int
    notices: tuple[str, ...] = ()
    unknown_impacts: tuple[str, ...] = ()
    """The nodes that the area's substations list under `impacts`, and none of its grids has yet."""


class SetTemporaryLimit(AreaCommand):
    """Cap what may be activated below a node of one's grid, or of a resource or group in it."""

    inbox = Inbox.QUALIFICATION
    roles = _OPERATORS

    id: Name
    """The same id again replaces the limit."""
    interval: Interval
    direction: Direction
    power_w: Capacity
    node: Name | None = None
    provider: Name | None = None
    resource: Name | None = None
    group: Name | None = None

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        targets = [target for target in (self.node, self.resource, self.group) if target]
        if len(targets) != 1 or bool(self.node) == bool(self.provider):
            raise ValueError("name a node, or a provider and one of its resources or groups")
        return self


class LiftTemporaryLimit(AreaCommand):
    inbox = Inbox.QUALIFICATION
    roles = _OPERATORS

    id: Name


class TemporaryLimitChanged(Message):
    """To the operator who set it, and to the provider whom it names."""

    operator: str
    limit: SetTemporaryLimit
    lifted: bool = False


class Light(StrEnum):
    GREEN = "green"
    YELLOW = "yellow"
    """At some time, activating it in full could overload a grid."""
    RED = "red"
    """Blocked, for want of its owner's consent."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ResourceStatus:
    resource: Resource
    revision: int
    light: Light
    safe_up_w: Watts
    safe_down_w: Watts
    reasons: tuple[Reason, ...] = ()
    group: str | None = None


class ResourcesQualified(Message):
    """To a provider: how the grids judge its resources."""

    area: str
    provider: str
    resources: tuple[ResourceStatus, ...]
    """Those that are new or have changed."""
    removed: tuple[str, ...] = ()


class SearchResources(AreaCommand):
    """Find one's resources by a part of their id, name, metering point, node or group."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER,)

    text: Label = ""
    light: Light | None = None
    after: Name | None = None
    """The `next` of the page before."""
    limit: int = Field(default=100, ge=1, le=2000)


class ResourcesFound(Message):
    search: SearchResources
    resources: tuple[ResourceStatus, ...]
    next: str | None
    """None on the last page."""


class GroupUpdated(Message):
    """To the group's provider, both markets, the adapter and settlement.

    A higher revision cancels the group's open bids. The same revision brings new impact factors.
    """

    profile: GroupProfile
    reasons: tuple[Reason, ...] = ()
    """Why it is not prequalified for a product that it applied for."""
    awaiting_approval: tuple[Product, ...] = ()
    """While there are any, the market operator is told too."""
    removed: bool = False
    """A removed group's last revision has no members and no products."""
