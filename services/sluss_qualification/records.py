"""What the register holds about resources and groups."""

from dataclasses import dataclass, field

from sluss_core import rules as market_rules
from sluss_core.bids import Product
from sluss_core.groups import GroupKey, GroupProfile, group_key
from sluss_core.intervals import Moment
from sluss_core.messages.register import Group, ResourceStatus
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason
from sluss_qualification import rules
from sluss_runtime.state import Table


@dataclass(slots=True, kw_only=True)
class GroupRecord:
    provider: str
    group: Group
    revision: int = 0
    approved: tuple[Product, ...] = ()
    suspensions: dict[str, str] = field(default_factory=dict)
    """Each party that has suspended it, and their note."""
    removed: bool = False
    published: GroupProfile | None = None

    @property
    def key(self) -> GroupKey:
        return group_key(self.provider, self.group.id)


@dataclass(frozen=True, slots=True, kw_only=True)
class Edition:
    """The little that a bid or a trade needs of one revision of a group, however large."""

    provider: str
    group: str
    revision: int
    up_w: Watts
    down_w: Watts
    places: str
    suspended: bool

    @property
    def key(self) -> GroupKey:
        return group_key(self.provider, self.group)

    def capacity(self, direction: Direction) -> Watts:
        return self.up_w if direction is Direction.UP else self.down_w


@dataclass(frozen=True, slots=True)
class Tie:
    """The group that a metering point serves. After it has left, `until` ends the last trade."""

    group: GroupKey
    until: Moment | None = None


RESOURCES = Table("resources", ResourceStatus)
GROUPS = Table("groups", GroupRecord)
TIES = Table("ties", Tie)
"""By metering point."""
CURRENT = Table("editions", Edition)
ARCHIVE = Table("past-editions", Edition)
"""By `edition_key`: a trade keeps the revision that it was made on."""
SOLD_UNTIL = Table("sold-until", Moment)
"""By group: the end of its last trade."""


def resource_key(provider: str, resource: str) -> str:
    return f"{provider}|{resource}"


def edition_key(group: GroupKey, revision: int) -> str:
    return f"{group}|{revision}"


def unknown(kind: str, name: str) -> Reason:
    return rules.UNKNOWN.because("is not in the register", subject=f"{kind} {name}")


def bar_to_trading(current: Edition | None, revision: int) -> Reason | None:
    """Why a bid made on `revision` of a group cannot stand or be bought now."""
    if current is None:
        return market_rules.UNKNOWN_GROUP.because("its resource group is not registered here")
    if current.suspended:
        return market_rules.SUSPENDED.because(f"group {current.group} is suspended")
    if current.revision != revision:
        return rules.REVISED.because(
            f"group {current.group} has changed from revision {revision} to {current.revision}"
        )
    return None
