"""Turns an operator's data into limits: a row of factors per limit, and its headroom over time.

Every limit has two sides. Side 0 bounds a rise of its quantity and side 1 a fall. A factor is
the rise for each watt of load added at a node, so a table's limit is a row of ones below its
node. Headroom is in kW, infinite for a limit not in force and NaN where data are missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sluss_core.intervals import Interval, iso
from sluss_core.power import KW, Direction, Watts
from sluss_core.reasons import Rule
from sluss_grid import rules
from sluss_grid.formats import Method
from sluss_grid.model import Factors, Floats, OperatorModel, Positions

_MOST_NAMES = 5


def free_capacity(limit_kva: ArrayLike, load_kw: ArrayLike, load_kvar: ArrayLike) -> Floats:
    """The most down- and up-regulation (kW) that a loaded component has room for.

    For a limit table, take the first from the greatest load and the second from the least.
    Production is negative load.
    """
    most_kw = np.sqrt(np.maximum(np.square(limit_kva) - np.square(load_kvar), 0))
    return np.stack([most_kw - load_kw, most_kw + load_kw], axis=-1)


class Kind(Enum):
    COVERAGE = auto()
    """Stands for all limits at a time, or at nodes, for which there are no data."""
    TABLE = auto()
    FLOW = auto()
    VOLTAGE = auto()
    TEMPORARY = auto()


@dataclass(frozen=True, slots=True)
class Limit:
    """One side of a limit, in words."""

    rule: Rule
    operator: str | None
    text: str


@dataclass(frozen=True, slots=True, kw_only=True)
class TemporaryLimit:
    """The most that may be activated at and below a node, whatever the other data allow."""

    node: str
    operator: str | None = None
    interval: Interval
    direction: Direction
    power_w: Watts


class OperatorLimits:
    """One operator's limits, in the order of `Kind`. Coverage has two rows: time and place."""

    def __init__(self, model: OperatorModel, temporary: Sequence[TemporaryLimit] = ()) -> None:
        self.model, self.topology, self._temporary = model, model.topology, temporary
        self._width = len(self.topology.nodes)
        self._bands = np.array([(x.maximum_kv, x.minimum_kv) for x in self.topology.nodes])
        self._ratings = np.array([branch.rating_kva for branch in self.topology.branches])
        self._has_tables = bool(model.tables.layers)
        self._wants_factors = model.settings.method is Method.SENSITIVITIES and bool(
            model.ptdfs or model.nvsfs
        )
        self._lacking = self._nodes_lacking_factors()
        self._uses_factors = self._wants_factors and not (self._lacking.any() and self._has_tables)

        tabled = [np.zeros(0, np.intp), *(layer.places for layer in model.tables.layers)]
        self._tabled = np.unique(np.concatenate(tabled))
        self._flowing, flows = self._in_use(model.ptdf, ~np.isposinf(self._ratings))
        self._banded, voltages = self._in_use(model.nvsf, np.isfinite(self._bands).any(axis=1))
        # A voltage's row is scaled to its most sensitive node, so that its headroom is a power.
        self._kv_per_mw = np.zeros(len(self._banded))
        np.maximum.at(self._kv_per_mw, voltages.nonzero()[0], np.abs(voltages.data))
        capped = [self.topology.node_at[limit.node] for limit in temporary]
        coverage = np.array([np.ones(self._width), self._lacking & self._uses_factors])
        blocks = [
            sparse.csr_array(coverage),
            self.topology.below(self._tabled.tolist()),
            flows,
            sparse.diags_array(1 / self._kv_per_mw) @ voltages,
            self.topology.below(capped),
        ]
        self.factors = sparse.vstack(blocks, format="csr")
        self.kinds = np.repeat([kind.value for kind in Kind], [block.shape[0] for block in blocks])
        self._places = [0, 1, *self._tabled, *self._flowing, *self._banded, *capped]

    def _in_use(
        self, factors: Factors, limited: NDArray[np.bool_]
    ) -> tuple[Positions, sparse.csr_array]:
        matrix = factors.matrix(len(limited), self._width)
        matrix.eliminate_zeros()
        rows = np.flatnonzero(limited & (np.diff(matrix.indptr) > 0) & self._uses_factors)
        return rows, matrix[rows]

    def _nodes_lacking_factors(self) -> NDArray[np.bool_]:
        topology, model = self.topology, self.model
        if not self._wants_factors:
            return np.zeros(self._width, dtype=bool)
        islands = topology.islands
        stated = np.bincount(model.ptdf.nodes, minlength=self._width)
        fed = np.array([bool(feeds) for feeds in topology.feeds])
        # Only the slack node moves no flow: a source, or the one node of a mesh without factors.
        silent = stated == 0
        alone = np.bincount(islands, weights=silent)[islands] == 1
        in_mesh = np.array([parent is None for parent in topology.parents])
        slack = silent & (~fed | (alone & in_mesh))
        lacking: NDArray[np.bool_] = silent & ~slack
        if not model.settings.sparse_matrices:
            branches = islands[[branch.lower for branch in topology.branches]]
            lacking |= stated < np.bincount(branches, minlength=self._width)[islands]
            if model.nvsfs:
                voltages = model.nvsf.nodes[~slack[model.nvsf.assessed]]
                wanted = np.bincount(islands, weights=~slack)[islands]
                lacking |= np.bincount(voltages, minlength=self._width) < wanted
        lacking &= ~slack
        return lacking

    @cached_property
    def changes(self) -> list[datetime]:
        """The moments at which headroom may change, in order."""
        timelines = self.model.tables, self.model.flows, self.model.voltages
        intervals = [layer.interval for timeline in timelines for layer in timeline.layers]
        intervals += [limit.interval for limit in self._temporary]
        return sorted({end for each in intervals for end in (each.start, each.end)})

    @cached_property
    def notices(self) -> list[str]:
        """What the operator should know about how their matrices are used."""
        if self._lacking.any():
            names = [self.topology.nodes[node].id for node in np.flatnonzero(self._lacking)]
            more = len(names) - _MOST_NAMES
            nodes = ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
            outcome = (
                "falling back to the limit tables"
                if self._has_tables
                else "nothing there is qualified, as there is no limit table to fall back to"
            )
            return [f"Sensitivity factors are missing for {nodes}: {outcome}."]
        if self._uses_factors and not self.model.nvsfs:
            return ["There is no NVSF matrix, so voltages are not checked."]
        return []

    def headroom(self, moment: datetime) -> tuple[Floats, Floats, bool]:
        """Each side's headroom and stated limit, and whether tables stand in for a forecast."""
        model, branches = self.model, len(self.topology.branches)
        table = model.tables.at(moment, self._width)[self._tabled]
        rating = self._ratings[self._flowing]
        usable = 1 - model.settings.safety_margin
        flows = free_capacity(usable * rating, *model.flows.at(moment, branches)[self._flowing].T)
        band = self._bands[self._banded]
        leeway = (band - model.voltages.at(moment, self._width)[self._banded]) * (1, -1)
        voltages = np.where(np.isinf(band), np.inf, leeway) / self._kv_per_mw[:, None] * 1000

        caps = np.full((len(self._temporary), 2), np.inf)
        for cap, limit in zip(caps, self._temporary, strict=True):
            if moment in limit.interval:
                cap[int(limit.direction is Direction.UP)] = limit.power_w / KW

        coverage = [(np.inf, np.inf), (np.nan, np.nan)]
        room = np.concatenate([coverage, usable * table, flows, usable * voltages])
        stated = np.concatenate([np.zeros((2, 2)), table, np.c_[rating, rating], band, caps])
        tabled = bool(model.tables.in_force(moment))
        forecast = self._uses_factors and bool(model.flows.in_force(moment))
        incomplete = bool(np.isnan(flows).any() or np.isnan(voltages).any())
        by_factors = forecast and not (incomplete and tabled)
        in_tables = self.kinds[: len(room)] == Kind.TABLE.value
        if model.settings.method is Method.OPERATOR:
            room[:] = np.inf
        elif by_factors:
            room[in_tables] = np.inf
        elif tabled:
            room[~in_tables] = np.inf
        else:
            room[:] = np.inf
            # Bare connection points have nothing that could be overloaded.
            room[0] = np.nan if self.topology.branches or self._has_tables else np.inf
        return np.concatenate([room, caps]), stated, self._uses_factors and tabled > by_factors

    @cached_property
    def connection_points(self) -> list[int]:
        """The other operators' nodes from which this grid is fed."""
        sources = (node for nodes in self.topology.sources.values() for node in nodes)
        return [node for node in sources if self.topology.nodes[node].foreign]

    def shares(self, points: Sequence[int]) -> sparse.csr_array:
        """For each connection point, the share of each node's load that is drawn through it."""
        topology, rows = self.topology, [sparse.csr_array((0, self._width))]
        for point in points:
            within = topology.islands == topology.islands[point]
            sources = topology.sources[topology.islands[point]]
            share = within.astype(float)
            if len(sources) > 1:
                # Where the factors do not account for a load, any point may have to carry it all.
                accounted = sum(map(self._drawn_through, sources)) > 0.5
                share = np.where(accounted, self._drawn_through(point), share)
            rows.append(sparse.csr_array(share[None]))
        return sparse.vstack(rows, format="csr")

    def _drawn_through(self, source: int) -> Floats:
        leaving = np.array([branch.upper == source for branch in self.topology.branches], float)
        drawn: Floats = leaving @ self.model.ptdf.matrix(len(leaving), self._width)
        drawn[source] = 1
        return drawn

    def flow_factors(self, element: str) -> Floats | None:
        """The rise in an element's flow per watt of each node's load; None if it is not here."""
        topology = self.topology
        if element in topology.branch_at:
            position = topology.branch_at[element]
            if self._uses_factors:
                ptdf = self.model.ptdf.matrix(len(topology.branches), self._width)
                return np.asarray(ptdf[[position]].toarray()[0])
            node = topology.branches[position].lower
        elif element in topology.node_at:
            node = topology.node_at[element]
        else:
            return None
        rows = self.shares([node]) if node in self.connection_points else topology.below([node])
        return np.asarray(rows.toarray()[0])

    def describe(self, row: int, side: int, stated: float) -> Limit:
        kind, place = Kind(self.kinds[row]), self._places[row]
        figure, margin = f"{stated:.10g}", self.model.settings.safety_margin
        kept = f" with a safety margin of {margin * 100:g}%" if margin else ""
        if kind is Kind.FLOW:
            branch = self.topology.branches[place]
            text = f"Power flow congestion on {branch.label}, whose limit is {figure} kVA{kept}"
            return Limit(rules.POWER_FLOW, self.topology.nodes[branch.lower].operator, text)
        # A node goes by its id alone: its name may be a customer's.
        node = self.topology.nodes[place]
        if kind is Kind.TABLE:
            field = ("max-down-regulation-kW", "max-up-regulation-kW")[side]
            text = f"Power flow congestion at node {node.id}, whose {field} is {figure}{kept}"
            return Limit(rules.POWER_LIMIT, node.operator, text)
        if kind is Kind.TEMPORARY:
            text = f"Temporary limit of {figure} kW at node {node.id}"
            return Limit(rules.TEMPORARY_LIMIT, node.operator, text)
        bound = ("maximum", "minimum")[side]
        text = f"Voltage limit violation at node {node.id}, whose {bound} is {figure} kV{kept}"
        return Limit(rules.VOLTAGE, node.operator, text)

    def describe_gap(self, row: int) -> Limit:
        """What is missing, where a row's headroom is NaN."""
        kind, place = Kind(self.kinds[row]), self._places[row]
        if kind is Kind.FLOW:
            branch = self.topology.branches[place]
            what = "apparent power limit" if np.isnan(branch.rating_kva) else "power flow forecast"
            text = f"There is no {what} for {branch.label}"
        elif kind is not Kind.COVERAGE:
            what = "power limit in force" if kind is Kind.TABLE else "voltage forecast"
            text = f"There is no {what} for node {self.topology.nodes[place].id}"
        elif place == 1:
            text = "Sensitivity factors are missing for the resource's node"
        else:
            text = f"No {'forecast' if self._uses_factors else 'limit table'} is in force"
            if span := self.model.span:
                text += f" (the data begin {iso(span.start)} and expire {iso(span.end)})"
        return Limit(rules.MISSING_DATA, self.topology.operator, text)
