"""One operator's nodes and equipment, and which node lies below which."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sluss_core.reasons import Reason, Refused, Rule, refuse_if_any
from sluss_grid import rules
from sluss_grid.formats import Connection, TopologyFile

_MOST_REASONS = 20


def same_operator(one: str | None, other: str | None) -> bool:
    """Whether two ids can name the same operator. `None` can be anyone."""
    return one is None or other is None or one == other or _full_eic(one) == _full_eic(other)


def _full_eic(code: str) -> str:
    """IEGSA's examples print one EIC both in full and a padding zero short."""
    return f"{code[:4]}0{code[4:]}" if re.fullmatch(r"\d\dX-0{4}\w{7}", code) else code


@dataclass(frozen=True, slots=True)
class Node:
    id: str
    operator: str | None
    foreign: bool
    """Another operator's node, to which this grid is connected."""
    connection_point: bool = False
    minimum_kv: float = -math.inf
    maximum_kv: float = math.inf


@dataclass(frozen=True, slots=True)
class Branch:
    """A connection between two nodes, by their positions. Flow is positive from `upper`."""

    upper: int
    lower: int
    id: str | None
    label: str
    rating_kva: float
    """NaN if not stated."""


class Topology:
    """A checked topology file. Nodes and branches are known by their positions."""

    def __init__(self, file: TopologyFile, operator: str | None = None) -> None:
        connections = [*file.grid_node_connections, *file.conducting_equipment]
        self.operator = operator or file.system_operator or _owner(file, connections)
        self.nodes = _nodes(file, connections, self.operator)
        self.node_at = {node.id: at for at, node in enumerate(self.nodes)}
        refuse_if_any(islice(self._faults(file, connections), _MOST_REASONS))
        self.branches = [branch for each in connections for branch in self._branches(each)]
        self.branch_at = {b.id: at for at, b in enumerate(self.branches) if b.id is not None}
        if operator:
            self._require_owner(operator, file.system_operator)
        if not self.branch_at:
            self.require_radial()

    def _require_owner(self, operator: str, stated: str | None) -> None:
        inner = (node for at, node in enumerate(self.nodes) if node.foreign and self.feeds[at])
        for other in stated, *(node.operator for node in inner):
            if not same_operator(other, operator):
                text = f"it names {other} as system-operator of its own nodes; write {operator}"
                raise Refused(rules.NO_TOPOLOGY.because(text))

    def _faults(self, file: TopologyFile, connections: Sequence[Connection]) -> Iterator[Reason]:
        yield from repeats(node.node_id for node in file.grid_nodes)
        yield from repeats(
            each.conducting_equipment_id
            for each in connections
            for _ in each.connected_to_node_id
            if each.conducting_equipment_id
        )
        for each in connections:
            upper = each.connected_from_node.node_id
            for name in (upper, *each.connected_to_node_id):
                if name not in self.node_at:
                    yield _about(rules.UNKNOWN_NODE, name, "is connected, but is not in grid-nodes")
            if upper in each.connected_to_node_id:
                yield _about(rules.CYCLE, upper, "is connected to itself, which is a cycle")

    def _branches(self, each: Connection) -> Iterator[Branch]:
        kind = re.sub(r"\W+", "_", each.conducting_equipment_type.strip()).upper()
        name, key = each.conducting_equipment_name.strip(), each.conducting_equipment_id
        label = f"{kind} {name} ({key})" if name and name != key else f"{kind} {key}"
        rating = each.max_apparent_power_flow_kva
        if rating is None:
            # A connection cable only joins meters to one connection point.
            rating = math.inf if kind == "CONNECTION_CABLE" else math.nan
        upper = self.node_at[each.connected_from_node.node_id]
        for lower in each.connected_to_node_id:
            yield Branch(upper, self.node_at[lower], key, label.strip(), rating)

    @cached_property
    def feeds(self) -> list[list[int]]:
        """For each node, the nodes that it is connected from."""
        feeds: list[list[int]] = [[] for _ in self.nodes]
        for branch in self.branches:
            if branch.upper not in feeds[branch.lower]:
                feeds[branch.lower].append(branch.upper)
        return feeds

    @cached_property
    def parents(self) -> list[int | None]:
        """The node that each node hangs from. A source or a node in a mesh hangs from none."""
        parents: list[int | None] = [None] * len(self.nodes)
        children = Counter(upper for feeds in self.feeds for upper in feeds)
        leaves = [node for node in range(len(self.nodes)) if not children[node]]
        while leaves:
            node = leaves.pop()
            if len(self.feeds[node]) == 1:
                upper = parents[node] = self.feeds[node][0]
                children[upper] -= 1
                if not children[upper]:
                    leaves.append(upper)
        return parents

    @cached_property
    def islands(self) -> NDArray[np.intp]:
        """For each node, the number of the connected part that it is in."""
        links = self._matrix((branch.upper, branch.lower) for branch in self.branches)
        return np.asarray(connected_components(links, directed=False)[1], dtype=np.intp)

    @cached_property
    def strays(self) -> NDArray[np.bool_]:
        """For each node, whether it is connected to nothing, and is no connection point either."""
        alone = np.bincount(self.islands)[self.islands] == 1
        return np.asarray(alone & [not node.connection_point for node in self.nodes])

    @cached_property
    def sources(self) -> dict[int, list[int]]:
        """For each island, the nodes from which it is fed."""
        sources = defaultdict(list)
        for node, feeds in enumerate(self.feeds):
            if not feeds:
                sources[int(self.islands[node])].append(node)
        return dict(sources)

    @cached_property
    def connection_points(self) -> list[int]:
        """The other operators' nodes from which this grid is fed."""
        return [at for at, node in enumerate(self.nodes) if node.foreign and not self.feeds[at]]

    @cached_property
    def uppers(self) -> list[int | None]:
        """The next node that all power of a node passes: its parent, or its mesh's one feed."""
        uppers = list(self.parents)
        for node, parent in enumerate(self.parents):
            sources = self.sources.get(self.islands[node], []) if parent is None else []
            if len(sources) == 1 and sources[0] != node and self.nodes[sources[0]].foreign:
                uppers[node] = sources[0]
        return uppers

    def require_radial(self) -> None:
        refuse_if_any(islice(self._cycles(), _MOST_REASONS))

    def _cycles(self) -> Iterator[Reason]:
        meshed = [n for n, feeds in enumerate(self.feeds) if feeds and self.parents[n] is None]
        advice = "limit tables need a radial grid, so open the cycle or send a PTDF matrix instead"
        if fed_twice := [node for node in meshed if len(self.feeds[node]) > 1]:
            for node in fed_twice:
                feeds = " and ".join(self.nodes[upper].id for upper in self.feeds[node])
                text = f"is fed from {feeds}, which closes a cycle; {advice}"
                yield _about(rules.CYCLE, self.nodes[node].id, text)
        elif meshed:
            ring = [meshed[0]]
            while (upper := self.feeds[ring[-1]][0]) != ring[0]:
                ring.append(upper)
            names = " -> ".join(self.nodes[node].id for node in [ring[0], *reversed(ring)])
            yield rules.CYCLE.because(f"the connections {names} form a cycle; {advice}")

    def below(self, tops: Sequence[int]) -> sparse.csr_array:
        """One row for each of `tops`, with a 1 for itself and each node that hangs from it."""
        step = self._matrix((up, node) for node, up in enumerate(self.uppers) if up is not None)
        levels = [self._matrix(enumerate(tops), rows=len(tops))]
        while levels[-1].nnz:
            levels.append(levels[-1] @ step)
        rows, columns = np.hstack([level.nonzero() for level in levels])
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=levels[0].shape)

    def _matrix(self, ones: Iterable[tuple[int, int]], rows: int | None = None) -> sparse.csr_array:
        cells = np.array(list(ones), dtype=np.intp).reshape(-1, 2)
        shape = (len(self.nodes) if rows is None else rows, len(self.nodes))
        return sparse.csr_array((np.ones(len(cells)), (cells[:, 0], cells[:, 1])), shape=shape)


def repeats(names: Iterable[str]) -> Iterator[Reason]:
    for name, count in Counter(names).items():
        if count > 1:
            yield rules.REPEATED.because(f"stands {count} times; keep one", subject=name)


def _about(rule: Rule, node: str, text: str) -> Reason:
    return rule.because(text, subject=f"node {node}")


def _owner(file: TopologyFile, connections: Sequence[Connection]) -> str | None:
    """Who is named for the file's own nodes. A DSO's file may list the TSO's connection point."""
    inner = {node.node_id for node in file.grid_nodes if not node.is_connection_point}
    own = inner or {node.node_id for node in file.grid_nodes}
    sources = (each.connected_from_node for each in connections)
    named = Counter(source.system_operator for source in sources if source.node_id in own)
    return named.most_common(1)[0][0] if named else None


def _nodes(file: TopologyFile, connections: Sequence[Connection], owner: str | None) -> list[Node]:
    sources = (each.connected_from_node for each in connections)
    others = {
        source.node_id: source.system_operator
        for source in sources
        if source.system_operator and not (owner and same_operator(source.system_operator, owner))
    }
    nodes = {
        node.node_id: Node(
            node.node_id,
            others.get(node.node_id, owner),
            node.node_id in others,
            node.is_connection_point,
            -math.inf if node.min_voltage_kv is None else node.min_voltage_kv,
            node.max_voltage_kv,
        )
        for node in file.grid_nodes
    }
    outside = [Node(name, whose, True) for name, whose in others.items() if name not in nodes]
    return [*nodes.values(), *outside]
