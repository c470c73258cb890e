"""Each provider's resources and groups."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from sluss_core.bids import Product
from sluss_core.groups import GroupProfile, group_key
from sluss_core.messages.register import GroupUpdated, Light, ResourcesQualified, ResourceStatus
from sluss_core.reasons import Reason
from sluss_gateway.console.views.paging import PAGE_ROWS, Listing, page_of
from sluss_runtime.state import LAST, State, Table

_SCAN_ROWS = 2000


@dataclass(frozen=True, slots=True)
class ResourceRow:
    area: str
    status: ResourceStatus


@dataclass(frozen=True, slots=True)
class GroupRow:
    profile: GroupProfile
    """Without its members, of which there may be very many."""
    members: int
    reasons: tuple[Reason, ...]
    awaiting_approval: tuple[Product, ...]


_RESOURCES = Table("console-resources", ResourceRow)
"""By provider, id and area."""
_WORDS = Table("console-resource-words", bytes)
"""Under the same keys: its light and a tab, then all that a search looks in."""
_LIGHTS = Table("console-lights", int)
"""A count, by provider and light."""
_GROUPS = Table("console-groups", GroupRow)
"""By the group's key."""
_AWAITING = Table("console-awaiting", GroupRow)
"""Those of them that wait for the operator's approval."""


def file_resources(state: State, news: ResourcesQualified) -> None:
    rows, words = state[_RESOURCES], state[_WORDS]
    change: Counter[str] = Counter()
    changed = {status.resource.id: status for status in news.resources}
    for name, status in (dict.fromkeys(news.removed) | changed).items():
        key = f"{news.provider}|{name}|{news.area}"
        if before := words.get(key):
            change[before.partition(b"\t")[0].decode()] -= 1
        if status:
            rows[key], words[key] = ResourceRow(news.area, status), _words(status)
            change[status.light] += 1
        else:
            rows.discard(key)
            words.discard(key)
    for light, count in lights(state, news.provider).items():
        state[_LIGHTS][f"{news.provider}|{light}"] = count + change[light]


def file_group(state: State, update: GroupUpdated) -> None:
    profile = update.profile
    row = GroupRow(
        replace(profile, members=()), len(profile.members), update.reasons, update.awaiting_approval
    )
    for table, belongs in ((_GROUPS, not update.removed), (_AWAITING, update.awaiting_approval)):
        if belongs:
            state[table][profile.key] = row
        else:
            state[table].discard(profile.key)


def lights(state: State, provider: str) -> dict[Light, int]:
    return {light: state[_LIGHTS].get(f"{provider}|{light}") or 0 for light in Light}


def resources(
    state: State, provider: str, text: str, light: Light | None, cursor: str
) -> Listing[ResourceRow]:
    """Those with `text` in their id, name, metering point, node or group."""
    prefix = f"{provider}|"
    if not text and not light:
        return page_of(state[_RESOURCES], prefix, cursor)
    sought, colour = text.casefold().encode(errors="replace"), (light or "").encode()
    matches = (
        key
        for key, words in _scan(state, prefix + cursor, prefix + LAST)
        if words.startswith(colour) and words.find(sought, words.index(b"\t")) >= 0
    )
    keys = list(islice(matches, PAGE_ROWS + 1))
    following = keys.pop().removeprefix(prefix) if len(keys) > PAGE_ROWS else None
    return Listing(list(filter(None, map(state[_RESOURCES].get, keys))), following)


def group(state: State, provider: str, name: str) -> GroupRow | None:
    return state[_GROUPS].get(group_key(provider, name))


def groups(state: State, provider: str, start: str = "", cursor: str = "") -> Listing[GroupRow]:
    """Those whose ids begin with `start`."""
    return page_of(state[_GROUPS], group_key(provider, start), cursor)


def awaiting_approval(state: State, cursor: str = "") -> Listing[GroupRow]:
    return page_of(state[_AWAITING], "", cursor)


def _words(status: ResourceStatus) -> bytes:
    resource = status.resource
    names = (resource.id, resource.name, resource.metering_point, resource.node, status.group)
    return "\t".join((status.light, *filter(None, names))).casefold().encode()


def _scan(state: State, start: str, stop: str) -> Iterator[tuple[str, bytes]]:
    while start < stop and (rows := list(state[_WORDS].between(start, stop, limit=_SCAN_ROWS))):
        yield from rows
        start = rows[-1][0] + "\x01"
