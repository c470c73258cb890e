"""Gives resources their traffic lights.

A resource is judged together with its own group only, so no light tells of another provider.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache

from sluss_core.messages.register import Light, ResourceStatus
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason, Refused
from sluss_grid.formats import Method
from sluss_grid.grid import Grid, Site
from sluss_grid.ledger import Violation
from sluss_grid.resources import qualify_resources
from sluss_qualification import rules
from sluss_qualification.places import place_of


class Lights:
    def __init__(self, grid: Grid, now: datetime) -> None:
        self._grid = grid
        self._headroom = grid.least_headroom(now)
        self._alone = cache(lambda site, direction: self._violations([site], direction)[0])
        self._referrals = cache(self._find_referrals)

    def judge(self, statuses: Sequence[ResourceStatus]) -> list[ResourceStatus]:
        """These resources with new lights. They must include all of each of their groups."""
        judged: list[ResourceStatus] = []
        groups: dict[str | None, list[tuple[int, ResourceStatus]]] = defaultdict(list)
        for status in statuses:
            place = place_of(status.resource)
            if not status.resource.consent:
                reason = rules.CONSENT.because("its owner has not consented, or has withdrawn")
                judged.append(_lit(status, Light.RED, 0, 0, [reason]))
                continue
            try:
                node = self._grid.find(place.node, place.operator or None)
            except Refused as unknown:
                judged.append(_lit(status, Light.YELLOW, 0, 0, unknown.reasons))
            else:
                groups[status.group].append((node, status))
        for group, members in groups.items():
            judged += self._judge_members(members, together=group is not None)
        return judged

    def _judge_members(
        self, members: Sequence[tuple[int, ResourceStatus]], *, together: bool
    ) -> list[ResourceStatus]:
        def verdicts(direction: Direction) -> list[list[Violation]]:
            sites = [Site(n, place_of(each.resource).capacity(direction)) for n, each in members]
            if together:
                return self._violations(sites, direction)
            return [self._alone(site, direction) for site in sites]

        judged = []
        for (node, status), up, down in zip(
            members, verdicts(Direction.UP), verdicts(Direction.DOWN), strict=True
        ):
            reasons = [violation.reason() for violation in (*up, *down)] + self._referrals(node)
            up_w = min((each.fits_w for each in up), default=status.resource.up_w)
            down_w = min((each.fits_w for each in down), default=status.resource.down_w)
            light = Light.YELLOW if reasons else Light.GREEN
            judged.append(_lit(status, light, up_w, down_w, reasons))
        return judged

    def _violations(self, sites: Sequence[Site], direction: Direction) -> list[list[Violation]]:
        return qualify_resources(self._grid, sites, direction, self._headroom)

    def _find_referrals(self, node: int) -> list[Reason]:
        models = (self._grid.models[number] for number in self._grid.models_reached([node]))
        return [
            rules.OPERATOR.because(f"{model.topology.operator} judges each bid as it comes")
            for model in models
            if model.settings.method is Method.OPERATOR
        ]


def _lit(
    status: ResourceStatus, light: Light, up_w: Watts, down_w: Watts, reasons: Sequence[Reason]
) -> ResourceStatus:
    distinct = tuple(dict.fromkeys(reasons))
    return replace(status, light=light, safe_up_w=up_w, safe_down_w=down_w, reasons=distinct)
