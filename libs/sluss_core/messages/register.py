"""Messages of the flexibility register: resources, groups and grids."""

from dataclasses import dataclass, field
from enum import StrEnum

from pydantic import JsonValue, NonNegativeInt

from sluss_core.baselines import BaselineChoice
from sluss_core.bids import Product
from sluss_core.groups import GroupProfile, Stamina
from sluss_core.messages.base import AreaCommand, Inbox, Message
from sluss_core.parties import Role
from sluss_core.power import Watts
from sluss_core.reasons import Reason
from sluss_core.settings.base import Duration, Name


@dataclass(frozen=True, slots=True, kw_only=True)
class Resource:
    id: Name
    name: str = ""
    metering_point: Name
    node: Name | None = None
    """Its node in the grid model, where that is not the metering point itself."""
    up_w: NonNegativeInt
    down_w: NonNegativeInt
    full_activation_time: Duration
    consent: bool
    """Whether its owner lets the provider sell its flexibility."""
    balance_responsible: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Group:
    id: Name
    name: str = ""
    resources: tuple[Name, ...]
    products: tuple[Product, ...]
    """Those it applies for."""
    baseline: BaselineChoice = field(default_factory=BaselineChoice)
    stamina: Stamina = field(default_factory=Stamina)


class RegisterResources(AreaCommand):
    """Add resources, or revise those with the same ids."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER,)

    resources: tuple[Resource, ...]


class RegisterGroups(AreaCommand):
    """Add resource groups, or revise those with the same ids."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.PROVIDER,)

    groups: tuple[Group, ...]


class SubmitGrid(AreaCommand):
    """An operator's topology, limits, sensitivities or forecasts, in IEGSA's JSON formats."""

    inbox = Inbox.QUALIFICATION
    roles = (Role.DSO, Role.TSO)

    files: dict[str, JsonValue]
    """Each file's content, under a name that errors will quote."""


class Light(StrEnum):
    GREEN = "green"
    YELLOW = "yellow"
    """At some time, activating it in full could overload a grid."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ResourceStatus:
    resource: Resource
    revision: int
    light: Light
    safe_up_w: Watts
    safe_down_w: Watts
    reasons: tuple[Reason, ...] = ()


class ResourcesQualified(Message):
    """To a provider: how the grids judge its resources."""

    area: str
    provider: str
    resources: tuple[ResourceStatus, ...]


class GroupUpdated(Message):
    """To the group's provider, both markets, the adapter and settlement.

    A higher revision cancels the group's open bids. The same revision brings new impact factors.
    """

    profile: GroupProfile
    reasons: tuple[Reason, ...] = ()
    """Why it is not prequalified for a product that it applied for."""
