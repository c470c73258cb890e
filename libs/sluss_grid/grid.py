"""Several operators' grids, joined at their connection points into one set of limits."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property, lru_cache, reduce

import numpy as np
from scipy import sparse

from sluss_core.intervals import EPOCH, Interval
from sluss_core.power import KW, Direction
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid import rules
from sluss_grid.formats import Method
from sluss_grid.limits import Kind, Limit, OperatorLimits, TemporaryLimit
from sluss_grid.model import Floats, OperatorModel
from sluss_grid.spread import UNITS_PER_WATT, Site, Sites, Spread
from sluss_grid.topology import same_operator
from sluss_grid.transfers import flow_factors, shares_through

_KEPT_PERIODS = 256
_MOST_LEVELS = 16


@dataclass(frozen=True, slots=True)
class Headroom:
    """For each side of each limit: its room in a `Spread`'s units, and the figure it stems from."""

    room: Floats
    stated: Floats
    fallbacks: frozenset[int] = frozenset()
    """The models whose limit tables stood in for a missing forecast."""

    def tighter(self, other: "Headroom", *, gaps_count: bool = True) -> "Headroom":
        room = (np.minimum if gaps_count else np.fmin)(self.room, other.room)
        stated = np.where(room == self.room, self.stated, other.stated)
        return Headroom(room, stated, self.fallbacks | other.fallbacks)


class Grid:
    """Row `2 * k + side` is one side of limit `k`; the columns are all operators' nodes."""

    def __init__(
        self, models: Sequence[OperatorModel], temporary: Sequence[TemporaryLimit] = ()
    ) -> None:
        self.models = tuple(models)
        self.nodes = [node for model in models for node in model.topology.nodes]
        self._first_nodes = np.cumsum([0, *(len(m.topology.nodes) for m in models)]).tolist()
        self._by_id: dict[str, list[int]] = defaultdict(list)
        for position, node in enumerate(self.nodes):
            self._by_id[node.id].append(position)
        refuse_if_any(self._loose_ends())
        self._homes = {
            position: homes[0]
            for position, node in enumerate(self.nodes)
            if node.foreign and (homes := self._own(node.id, node.operator))
        }
        self._limits = [
            OperatorLimits(model, [t for t in temporary if self._is_in(number, t)])
            for number, model in enumerate(models)
        ]
        self._first_limits = np.cumsum([0, *(len(each.kinds) for each in self._limits)]).tolist()
        self.kinds = np.repeat(np.hstack([[], *(each.kinds for each in self._limits)]), 2)
        owners = np.repeat(np.arange(len(models)), 2 * np.diff(self._first_limits))
        self.families = (owners * len(Kind) + self.kinds).astype(np.intp)
        """For each row, a number that it shares with its operator's others of its kind."""
        self._reach = self._joined()
        blocks = [sparse.csr_array((0, 0)), *(each.factors for each in self._limits)]
        self.factors = _by_side(sparse.block_diag(blocks, format="csr") @ self._reach)
        self._least_over = lru_cache(_KEPT_PERIODS)(self._least_headroom_over)
        self.named_path = cache(self._named_path)
        self._described = lru_cache(2**16)(self._describe)

    def _is_in(self, model: int, limit: TemporaryLimit) -> bool:
        found = self._own(limit.node, limit.operator)
        return any(self.model_of(node) == model for node in found)

    def _own(self, node_id: str, operator: str | None) -> list[int]:
        return [
            position
            for position in self._by_id.get(node_id, ())
            if not self.nodes[position].foreign
            and same_operator(self.nodes[position].operator, operator)
        ]

    def _loose_ends(self) -> Iterator[Reason]:
        present = {model.topology.operator for model in self.models} - {None}
        for node in self.nodes:
            expected = node.foreign and any(same_operator(node.operator, one) for one in present)
            if expected and not self._own(node.id, node.operator):
                yield rules.UNKNOWN_NODE.because(
                    f"a grid is connected to it, but the topology of {node.operator} lacks it",
                    subject=f"node {node.id}",
                )

    def find(self, node_id: str, operator: str | None = None) -> int:
        """A node's position. The operator is needed only where several have that id."""
        found = self._own(node_id, operator) or [
            position
            for position in self._by_id.get(node_id, ())
            if self.nodes[position].connection_point
            and same_operator(self.nodes[position].operator, operator)
        ]
        if len(found) == 1:
            return found[0]
        text = (
            f"Node {node_id} is in several grids: name its operator"
            if found
            else f"Node {node_id} is unknown: no topology"
            + (f" of {operator} has it" if operator else " has it")
        )
        raise Refused(rules.UNKNOWN_NODE.because(text))

    def model_of(self, node: int) -> int:
        return bisect_right(self._first_nodes, node) - 1

    def _joined(self) -> sparse.csc_array:
        """The share of a load at each node (column) that appears at each node (row)."""
        size = len(self.nodes)
        onward = sparse.csr_array((size, size))
        for number, limits in enumerate(self._limits):
            first = self._first_nodes[number]
            feeds = [
                node for node in limits.topology.connection_points if first + node in self._homes
            ]
            shares = shares_through(limits.model, feeds).tocoo()
            homes = np.array([self._homes[first + node] for node in feeds], dtype=np.intp)
            cells = homes[shares.row], shares.col + first
            onward += sparse.csr_array((shares.data, cells), shape=(size, size))
        reach = level = sparse.csr_array(sparse.diags_array(np.ones(size)))
        for _ in range(_MOST_LEVELS):
            level = onward @ level
            if not level.nnz:
                return sparse.csc_array(reach)
            reach = reach + level
        names = ", ".join(sorted({self.nodes[node].id for node in level.nonzero()[0]}))
        raise Refused(rules.CYCLE.because(f"the grids feed each other in a cycle through {names}"))

    def nodes_reached(self, node: int) -> list[int]:
        """The node itself, and the connection points at which its power enters other grids."""
        starts = self._reach.indptr
        return list(self._reach.indices[starts[node] : starts[node + 1]].tolist())

    def models_reached(self, nodes: Iterable[int]) -> list[int]:
        """The models through whose grids power at `nodes` passes."""
        return sorted({self.model_of(each) for node in nodes for each in self.nodes_reached(node)})

    def judges(self, nodes: Iterable[int]) -> list[str | None]:
        """Of the operators whose grids power at `nodes` passes, those who judge bids themselves."""
        models = (self.models[number] for number in self.models_reached(nodes))
        return [
            each.topology.operator for each in models if each.settings.method is Method.OPERATOR
        ]

    @cached_property
    def uppers(self) -> list[int | None]:
        """For each node, the next one that all of its power passes, in whichever grid."""
        return [
            None if upper is None else self._homes.get(first + upper, first + upper)
            for model, first in zip(self.models, self._first_nodes, strict=False)
            for upper in model.topology.uppers
        ]

    def path(self, node: int) -> list[int]:
        """The nodes through which all of its power passes, from the top down to itself."""
        path, uppers = [node], self.uppers
        while (upper := uppers[path[-1]]) is not None:
            path.append(upper)
        return path[::-1]

    def _named_path(self, node: int) -> tuple[str, ...]:
        return tuple(self.nodes[step].id for step in self.path(node))

    def flow_factors(self, element: str) -> Floats | None:
        """The rise in the flow through equipment, or into a node, per watt of each node's load."""
        homes = [self.model_of(node) for node in self._own(element, None)]
        for number in dict.fromkeys([*homes, *range(len(self.models))]):
            limits = self._limits[number]
            own = flow_factors(limits.model, element, by_ptdf=limits.uses_factors)
            if own is not None:
                first = self._first_nodes[number]
                return np.asarray(own @ self._reach[first : first + len(own)])
        return None

    def spread(self, sites: Sequence[Site], direction: Direction) -> Spread:
        return Spread(self.factors, [Sites(sites, direction)])

    def headroom(self, period: Interval) -> Headroom:
        """The least at any time in `period`."""
        return self._least_over(tuple(limits.moments(period) for limits in self._limits))

    def _least_headroom_over(self, moments: Sequence[Sequence[datetime]]) -> Headroom:
        """`moments` has each operator's. Periods under the same data share them, and the result."""
        return _stacked(
            [
                reduce(Headroom.tighter, (self._at(number, moment) for moment in own))
                for number, own in enumerate(moments)
            ]
        )

    def least_headroom(self, since: datetime = EPOCH) -> Headroom:
        """The least from `since` on, while each operator has data. Temporary limits pass."""
        parts = []
        for number, limits in enumerate(self._limits):
            least = self._at(number, since)
            for moment in limits.changes[bisect_right(limits.changes, since) :]:
                now = self._at(number, moment)
                if np.isnan(least.room[0]):
                    least = now
                elif not np.isnan(now.room[0]):
                    least = least.tighter(now, gaps_count=False)
            parts.append(least)
        headroom = _stacked(parts)
        headroom.room[self.kinds == Kind.TEMPORARY.value] = np.inf
        return headroom

    def _at(self, model: int, moment: datetime) -> Headroom:
        now = self._limits[model].at(moment)
        room = np.rint(now.room_kw.ravel() * (KW * UNITS_PER_WATT))
        return Headroom(room, now.stated.ravel(), frozenset([model] if now.fell_back else []))

    def describe(self, row: int, headroom: Headroom) -> tuple[int, Limit]:
        """Whose limit a row is, and what it says."""
        missing = math.isnan(headroom.room.item(row))
        return self._described(row, None if missing else headroom.stated.item(row))

    def _describe(self, row: int, stated: float | None) -> tuple[int, Limit]:
        model = bisect_right(self._first_limits, row // 2) - 1
        limits, own_row = self._limits[model], row // 2 - self._first_limits[model]
        if stated is None:
            return model, limits.describe_gap(own_row)
        return model, limits.describe(own_row, row % 2, stated)

    def notices(self, model: int, fell_back: bool = False) -> list[str]:
        """What an operator should know about how their data were used."""
        notices = self._limits[model].notices
        if fell_back:
            return [*notices, "Forecasts are missing at times: falling back to the limit tables."]
        return notices

    def outlook(self, model: int, now: datetime) -> list[str]:
        """The notices for all times from `now` on, and whether anything is in force now."""
        moments = [now, *(moment for moment in self._limits[model].changes if moment > now)]
        notices = self.notices(model, any(self._at(model, moment).fallbacks for moment in moments))
        if np.isnan(self._at(model, now).room[0]):
            return [*notices, f"{self._limits[model].describe_gap(0).text}."]
        return notices

    def is_tso(self, operator: str | None) -> bool:
        """Whether the files show it as one: it has connection points, or feeds and is not fed."""
        own = [node for node in self.nodes if node.operator == operator]
        if any(node.connection_point for node in own):
            return True
        fed = any(
            node.foreign
            for model in self.models
            if model.topology.operator == operator
            for node in model.topology.nodes
        )
        return not fed and any(node.foreign for node in own)


def _stacked(parts: Sequence[Headroom]) -> Headroom:
    return Headroom(
        np.hstack([[], *(part.room for part in parts)]),
        np.hstack([[], *(part.stated for part in parts)]),
        frozenset().union(*(part.fallbacks for part in parts)),
    )


def _by_side(signed: sparse.csr_array) -> sparse.csc_array:
    """Each factor as a positive one, on the side of its limit that added load loads."""
    signed.eliminate_zeros()
    cells = signed.tocoo()
    rows = 2 * cells.row.astype(np.intp) + (cells.data < 0)
    shape = 2 * signed.shape[0], signed.shape[1]
    factors = sparse.csc_array((np.abs(cells.data), (rows, cells.col)), shape=shape)
    factors.sort_indices()
    return factors
