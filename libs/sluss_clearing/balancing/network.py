"""The zones' open needs and the transfer capacity left between them, in whole steps."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from sluss_core.power import Direction, Watts


@dataclass(frozen=True, slots=True)
class Border:
    """Power in one direction between two zones: a capacity as input, a flow as a result."""

    source: str
    target: str
    power_w: Watts


@dataclass(slots=True)
class Network:
    """A residual network: sending power one way frees as much room the other way."""

    need: dict[str, int]
    """Positive where a zone lacks power."""
    room: dict[str, dict[str, int]]

    @classmethod
    def of(
        cls,
        zones: Iterable[str],
        needs_w: Mapping[str, Watts],
        capacities: Iterable[Border],
        step_w: Watts,
    ) -> Self:
        borders = sorted(capacities, key=lambda border: (border.source, border.target))
        ends = (zone for border in borders for zone in (border.source, border.target))
        need = {zone: _steps(needs_w.get(zone, 0), step_w) for zone in sorted({*zones, *ends})}
        room: dict[str, dict[str, int]] = {zone: {} for zone in need}
        for border in borders:
            if border.source != border.target:
                room[border.source][border.target] = max(border.power_w, 0) // step_w
                room[border.target].setdefault(border.source, 0)
        return cls(need, room)

    def copy(self) -> "Network":
        return Network(dict(self.need), {zone: dict(room) for zone, room in self.room.items()})

    def net(self) -> None:
        """Let surpluses cover shortages as far as the borders allow."""
        for zone in self.need:
            if self.need[zone] < 0:
                self.need[zone] += self.serve(zone, Direction.UP, -self.need[zone])

    def serve(self, zone: str, direction: Direction, volume: int) -> int:
        """Spend up to `volume`, activated in `zone`, on the nearest needs. Returns what fits."""
        at_home = min(volume, max(self.need[zone] * direction.sign, 0))
        self.need[zone] -= at_home * direction.sign
        left = volume - at_home
        while left and (path := self._nearest_need(zone, direction)):
            hops = list(pairwise(path if direction is Direction.UP else path[::-1]))
            sent = min(left, abs(self.need[path[-1]]), *(self.room[a][b] for a, b in hops))
            for a, b in hops:
                self.room[a][b] -= sent
                self.room[b][a] += sent
            self.need[path[-1]] -= sent * direction.sign
            left -= sent
        return volume - left

    def lacks(self, zone: str, direction: Direction) -> bool:
        return self.need[zone] * direction.sign > 0

    def useful(self, direction: Direction) -> list[str]:
        """The zones in which an activation would reach an open need."""
        lacking = [zone for zone in self.need if self.lacks(zone, direction)]
        return self.reach(lacking, direction.opposite)

    def reach(self, zones: Iterable[str], direction: Direction) -> list[str]:
        """The zones, these included, that one more step activated in `zones` could serve."""
        return [path[-1] for path in self._paths(zones, direction)]

    def flows_since(self, earlier: "Network", step_w: Watts) -> tuple[Border, ...]:
        return tuple(
            Border(source, target, used * step_w)
            for source, rooms in earlier.room.items()
            for target, room in rooms.items()
            if (used := room - self.room[source][target]) > 0
        )

    def _nearest_need(self, zone: str, direction: Direction) -> tuple[str, ...] | None:
        paths = self._paths([zone], direction)
        return next((path for path in paths if self.lacks(path[-1], direction)), None)

    def _paths(self, zones: Iterable[str], direction: Direction) -> Iterator[tuple[str, ...]]:
        """A shortest path with room to each zone within reach, the nearest first."""
        paths: deque[tuple[str, ...]] = deque((zone,) for zone in zones)
        seen = {path[0] for path in paths}
        while paths:
            yield (path := paths.popleft())
            here = path[-1]
            for there, outward in self.room[here].items():
                room = outward if direction is Direction.UP else self.room[there][here]
                if room and there not in seen:
                    seen.add(there)
                    paths.append((*path, there))


def _steps(power_w: Watts, step_w: Watts) -> int:
    """Rounded towards zero, so that no need is overshot."""
    return power_w // step_w if power_w >= 0 else -(-power_w // step_w)
