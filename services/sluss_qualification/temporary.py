"""Operators' temporary limits on nodes, resources and groups."""

from typing import NamedTuple

from sluss_core.intervals import Interval, iso
from sluss_core.messages.register import SetTemporaryLimit, TemporaryLimitChanged
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Refused
from sluss_grid import rules as grid_rules
from sluss_grid.limits import TemporaryLimit
from sluss_qualification import grids, rules
from sluss_qualification.authority import require_own_grid
from sluss_qualification.places import Placement, place_of
from sluss_qualification.records import CURRENT, RESOURCES, Edition, resource_key, unknown
from sluss_runtime.context import Context
from sluss_runtime.state import State, Table

_LIMITS = Table("temporary-limits", TemporaryLimitChanged)
"""By provider, which is empty for a node's limit, then by operator and id."""


class Cap(NamedTuple):
    """What temporary limits leave of a group's capacity, and whose they are."""

    power_w: Watts
    operators: tuple[str, ...] = ()


class Caps:
    """One message's view of the limits on groups and their resources."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._by_provider: dict[str, list[TemporaryLimitChanged]] = {}

    def at(self, edition: Edition, direction: Direction, period: Interval) -> Cap:
        whole_w, provider = edition.capacity(direction), edition.provider
        if provider not in self._by_provider:
            self._by_provider[provider] = self._state[_LIMITS].values(f"{provider}|")
        if not self._by_provider[provider]:
            return Cap(whole_w)
        cuts_w: dict[str | None, Watts] = {}
        operators = set()
        for stored in self._by_provider[provider]:
            limit = stored.limit
            applies = limit.direction is direction and limit.interval.overlaps(period)
            if applies and (cut_w := self._limited_w(edition, limit) - limit.power_w) > 0:
                cuts_w[limit.resource] = max(cut_w, cuts_w.get(limit.resource, 0))
                operators.add(stored.operator)
        of_group_w = cuts_w.pop(None, 0)
        return Cap(whole_w - max(of_group_w, sum(cuts_w.values())), tuple(sorted(operators)))

    def _limited_w(self, edition: Edition, limit: SetTemporaryLimit) -> Watts:
        """The part of a group's capacity that a limit applies to."""
        if not limit.resource:
            return edition.capacity(limit.direction) if limit.group == edition.group else 0
        status = self._state[RESOURCES].get(resource_key(edition.provider, limit.resource))
        if status and status.group == edition.group and status.resource.consent:
            return place_of(status.resource).capacity(limit.direction)
        return 0


def impose(ctx: Context, limit: SetTemporaryLimit) -> None:
    if limit.interval.end <= ctx.now:
        raise Refused(grid_rules.EXPIRED.because(f"the limit ended at {iso(limit.interval.end)}"))
    area = grids.AreaGrid(ctx.state)
    if limit.node:
        area.grid.find(limit.node, ctx.sender)
    else:
        require_own_grid(ctx, _placement(ctx.state, area, limit))
    _drop(ctx, limit.id, replaced_by=limit)
    news = TemporaryLimitChanged(operator=ctx.sender, limit=limit)
    ctx.state[_LIMITS][f"{limit.provider or ''}|{ctx.sender}|{limit.id}"] = news
    _tell(ctx, news)
    _limit_nodes(ctx.state)


def lift(ctx: Context, name: str) -> None:
    if not _drop(ctx, name):
        raise Refused(rules.UNKNOWN.because(f"you have no temporary limit {name}"))
    _limit_nodes(ctx.state)


def _placement(state: State, area: grids.AreaGrid, limit: SetTemporaryLimit) -> Placement:
    key = f"{limit.provider}|{limit.group or limit.resource}"
    if limit.group and (edition := state[CURRENT].get(key)):
        return area.placement(edition.places)
    if limit.resource and (status := state[RESOURCES].get(key)):
        return Placement(area.grid, [place_of(status.resource)])
    raise Refused(unknown("group" if limit.group else "resource", key.partition("|")[2]))


def _drop(ctx: Context, name: str, replaced_by: SetTemporaryLimit | None = None) -> bool:
    """Drop the sender's limit of this name, and all that have ended."""
    found = False
    for key, stored in ctx.state[_LIMITS].items():
        named = (stored.operator, stored.limit.id) == (ctx.sender, name)
        if named or stored.limit.interval.end <= ctx.now:
            ctx.state[_LIMITS].discard(key)
        if named and (replaced_by is None or replaced_by.provider != stored.limit.provider):
            _tell(ctx, stored.model_copy(update={"lifted": True}))
        found |= named
    return found


def _tell(ctx: Context, news: TemporaryLimitChanged) -> None:
    ctx.tell(news, news.operator, *filter(None, [news.limit.provider]))


def _limit_nodes(state: State) -> None:
    limits = [
        TemporaryLimit(
            node=stored.limit.node,
            operator=stored.operator,
            interval=stored.limit.interval,
            direction=stored.limit.direction,
            power_w=stored.limit.power_w,
        )
        for stored in state[_LIMITS].values("|")
        if stored.limit.node
    ]
    grids.limit_nodes(state, limits)
