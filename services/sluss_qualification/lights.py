"""Gives resources their traffic lights.

A resource is judged together with its own group only, so no light tells of another provider.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sluss_core.messages.register import Light, ResourceStatus
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason, Refused
from sluss_grid.grid import Grid, Headroom
from sluss_grid.resources import qualify_resources
from sluss_grid.spread import Site
from sluss_qualification import rules
from sluss_qualification.places import place_of

_AT_ONCE = 20_000


@dataclass(frozen=True, slots=True)
class _Located:
    status: ResourceStatus
    node: int
    group: Hashable
    """A resource outside any group has one of its own."""


def judge(grid: Grid, statuses: Sequence[ResourceStatus], now: datetime) -> list[ResourceStatus]:
    """These resources with new lights. They must include all of each of their groups."""
    judged: list[ResourceStatus] = []
    groups: dict[Hashable, list[_Located]] = defaultdict(list)
    for status in statuses:
        place = place_of(status.resource)
        if not status.resource.consent:
            reason = rules.CONSENT.because("its owner has not consented, or has withdrawn")
            judged.append(_lit(status, Light.RED, 0, 0, [reason]))
            continue
        try:
            node = grid.find(place.node, place.operator or None)
        except Refused as unknown:
            judged.append(_lit(status, Light.YELLOW, 0, 0, unknown.reasons))
        else:
            group = status.group, None if status.group else status.resource.id
            groups[group].append(_Located(status, node, group))
    headroom, batch = grid.least_headroom(now), []
    for number, members in enumerate(groups.values(), 1):
        batch += members
        if len(batch) >= _AT_ONCE or number == len(groups):
            judged += _judge_located(grid, headroom, batch)
            batch = []
    return judged


def _judge_located(
    grid: Grid, headroom: Headroom, located: Sequence[_Located]
) -> Iterator[ResourceStatus]:
    referrals = {node: _referrals(grid, node) for node in {each.node for each in located}}
    groups = [each.group for each in located]
    up_sites = [Site(each.node, each.status.resource.up_w) for each in located]
    down_sites = [Site(each.node, each.status.resource.down_w) for each in located]
    ups = qualify_resources(grid, up_sites, Direction.UP, headroom, groups)
    downs = qualify_resources(grid, down_sites, Direction.DOWN, headroom, groups)
    for each, up, down in zip(located, ups, downs, strict=True):
        reasons = [violation.reason() for violation in (*up, *down)] + referrals[each.node]
        up_w = up[0].fits_w if up else each.status.resource.up_w
        down_w = down[0].fits_w if down else each.status.resource.down_w
        yield _lit(each.status, Light.YELLOW if reasons else Light.GREEN, up_w, down_w, reasons)


def _referrals(grid: Grid, node: int) -> list[Reason]:
    texts = (f"{operator} judges each bid as it comes" for operator in grid.judges([node]))
    return [rules.OPERATOR.because(text) for text in texts]


def _lit(
    status: ResourceStatus, light: Light, up_w: Watts, down_w: Watts, reasons: Sequence[Reason]
) -> ResourceStatus:
    distinct = tuple(dict.fromkeys(reasons))
    return replace(status, light=light, safe_up_w=up_w, safe_down_w=down_w, reasons=distinct)
