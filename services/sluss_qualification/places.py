"""Where a group's capacity lies in the grid, and what follows from that alone."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

from sluss_core.messages.qualification import ChildBid
from sluss_core.messages.register import Resource
from sluss_core.power import Direction, Watts
from sluss_core.reasons import Reason, Refused
from sluss_core.settings.areas import Substation
from sluss_grid.children import child_bids
from sluss_grid.grid import Grid
from sluss_grid.model import Floats
from sluss_grid.spread import Site
from sluss_qualification.ledger import Footprint
from sluss_runtime.state import State, Table

_MOST_UNKNOWN = 5


@dataclass(frozen=True, slots=True, order=True)
class Place:
    """All of a group's capacity at one node."""

    node: str
    operator: str
    """Empty where the node's id is enough."""
    up_w: Watts
    down_w: Watts

    def capacity(self, direction: Direction) -> Watts:
        return self.up_w if direction is Direction.UP else self.down_w


PLACES = Table("places", list[Place])
"""By a digest of the value, so that what is derived from it can be kept in memory."""


def place_of(resource: Resource) -> Place:
    node = resource.node or resource.metering_point
    return Place(node, resource.operator or "", resource.up_w, resource.down_w)


def store_places(state: State, resources: Iterable[Resource]) -> str:
    up: Counter[tuple[str, str]] = Counter()
    down: Counter[tuple[str, str]] = Counter()
    for place in map(place_of, resources):
        up[place.node, place.operator] += place.up_w
        down[place.node, place.operator] += place.down_w
    places = sorted(Place(*at, up[at], down[at]) for at in up)
    digest = sha256(PLACES.encode(places)).hexdigest()[:32]
    state[PLACES][digest] = places
    return digest


@dataclass(frozen=True, slots=True)
class Reach:
    """What stands between a group's resources and the grids' limits, in one direction."""

    unknown_nodes: tuple[Reason, ...]
    judges: tuple[str | None, ...]
    """The operators on its way who judge bids themselves."""


class Placement:
    """A group's places in one grid. With `node`, only what lies at or below it counts."""

    def __init__(self, grid: Grid, places: Sequence[Place]) -> None:
        self.grid = grid
        self.found: list[tuple[int, Place]] = []
        self._lost: list[tuple[Place, Reason]] = []
        self._footprints: dict[tuple[Direction, str | None], Footprint] = {}
        self._last_children: dict[Direction, tuple[Watts, tuple[ChildBid, ...]]] = {}
        self._reaches: dict[Direction, Reach] = {}
        for place in places:
            try:
                self.found.append((grid.find(place.node, place.operator or None), place))
            except Refused as unknown:
                self._lost.append((place, unknown.reasons[0]))

    def reach(self, direction: Direction) -> Reach:
        if direction not in self._reaches:
            unknown = [reason for place, reason in self._lost if place.capacity(direction)]
            judges = self.grid.judges(site.node for site in self.sites(direction))
            self._reaches[direction] = Reach(tuple(unknown[:_MOST_UNKNOWN]), tuple(judges))
        return self._reaches[direction]

    def position(self, node: str) -> int | None:
        """The node of this id that some of the group lies at or below."""
        for at, _ in self.found:
            if node in (path := self.grid.named_path(at)):
                return self.grid.path(at)[path.index(node)]
        return None

    def sites(self, direction: Direction, node: str | None = None) -> list[Site]:
        return [
            Site(at, place.capacity(direction))
            for at, place in self.found
            if place.capacity(direction) and (node is None or node in self.grid.named_path(at))
        ]

    def footprint(self, direction: Direction, node: str | None = None) -> Footprint:
        if (direction, node) not in self._footprints:
            # A trade outlives a topology that drops its node, and may then lie anywhere.
            sites = self.sites(direction, node) or self.sites(direction)
            self._footprints[direction, node] = Footprint(self.grid.spread(sites, direction))
        return self._footprints[direction, node]

    def children(self, direction: Direction, power_w: Watts) -> tuple[ChildBid, ...]:
        last_w, children = self._last_children.get(direction, (0, ()))
        if last_w != power_w:
            split = child_bids(self.grid, self.sites(direction), power_w)
            children = tuple(ChildBid(path=child.path, power_w=child.power_w) for child in split)
            self._last_children[direction] = power_w, children
        return children

    @cached_property
    def models(self) -> list[int]:
        """The operators' models through which its power passes."""
        return self.grid.models_reached(at for at, _ in self.found)

    def impact(
        self, substation: Substation, direction: Direction, node: str | None = None
    ) -> float:
        """The mean, by capacity, of the factor of the nearest listed node above each resource."""
        sites = self.sites(direction, node)
        paths = [(self.grid.named_path(site.node), site.capacity_w) for site in sites]
        if node is None:
            paths += [((place.node,), place.capacity(direction)) for place, _ in self._lost]
        listed = substation.impacts
        return _weighted_mean(
            (next((listed[step] for step in reversed(path) if step in listed), 0), capacity_w)
            for path, capacity_w in paths
        )

    def mean(self, factors: Floats) -> float:
        """The mean, by capacity in both directions, of a factor for each node of the grid."""
        return _weighted_mean((float(factors[at]), p.up_w + p.down_w) for at, p in self.found)


def _weighted_mean(factors: Iterable[tuple[float, Watts]]) -> float:
    pairs = list(factors)
    total_w = sum(power_w for _, power_w in pairs)
    return round(sum(f * power_w for f, power_w in pairs) / total_w, 9) if total_w else 0.0
