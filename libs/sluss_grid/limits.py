"""Turns an operator's data into limits: a row of factors per limit, and its headroom over time.

Every limit has two sides. Side 0 bounds a rise of its quantity and side 1 a fall. A factor is
the rise for each watt of load added at a node, so a table's limit is a row of ones below its
node. Headroom is in kW, infinite for a limit not in force and NaN where data are missing.
"""

from bisect import bisect_left, bisect_right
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
from sluss_grid.transfers import nodes_lacking_factors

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


@dataclass(frozen=True, slots=True)
class Snapshot:
    """Both sides of each limit at one moment."""

    room_kw: Floats
    stated: Floats
    """The figure that the operator gave: kW, kVA or kV."""
    fell_back: bool
    """Whether tables stand in for a missing forecast."""


class OperatorLimits:
    """One operator's limits, in the order of `Kind`. Coverage has two rows: time and place."""

    def __init__(self, model: OperatorModel, temporary: Sequence[TemporaryLimit] = ()) -> None:
        self.model, self.topology, self._temporary = model, model.topology, temporary
        self._width = len(self.topology.nodes)
        self._bands = np.array([(x.maximum_kv, x.minimum_kv) for x in self.topology.nodes])
        self._ratings = np.array([branch.rating_kva for branch in self.topology.branches])
        self._has_tables = bool(model.tables.layers)
        wanted = model.settings.method is Method.SENSITIVITIES and bool(model.ptdfs or model.nvsfs)
        self._lacking = nodes_lacking_factors(model) if wanted else np.zeros(self._width, bool)
        self.uses_factors = wanted and not (self._lacking.any() and self._has_tables)

        # Nothing tells what a stray node lies below, so it needs a limit of its own.
        tabled = [np.flatnonzero(self.topology.strays), *(x.places for x in model.tables.layers)]
        self._tabled = np.unique(np.concatenate(tabled))
        self._flowing, flows = self._in_use(model.ptdf, ~np.isposinf(self._ratings))
        self._banded, voltages = self._in_use(model.nvsf, np.isfinite(self._bands).any(axis=1))
        # A voltage's row is scaled to its most sensitive node, so that its headroom is a power.
        self._kv_per_mw = np.zeros(len(self._banded))
        np.maximum.at(self._kv_per_mw, voltages.nonzero()[0], np.abs(voltages.data))
        capped = [self.topology.node_at[limit.node] for limit in temporary]
        coverage = np.array([np.ones(self._width), self._lacking & self.uses_factors])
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
        rows = np.flatnonzero(limited & (np.diff(matrix.indptr) > 0) & self.uses_factors)
        return rows, matrix[rows]

    @cached_property
    def changes(self) -> list[datetime]:
        """The moments at which headroom may change, in order."""
        timelines = self.model.tables, self.model.flows, self.model.voltages
        intervals = [layer.interval for timeline in timelines for layer in timeline.layers]
        intervals += [limit.interval for limit in self._temporary]
        return sorted({end for each in intervals for end in (each.start, each.end)})

    def moments(self, period: Interval) -> tuple[datetime, ...]:
        """A moment for each state of the data that is in force during `period`."""
        first, last = (
            bisect_right(self.changes, period.start),
            bisect_left(self.changes, period.end),
        )
        return self.changes[first - 1] if first else period.start, *self.changes[first:last]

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
        if self.uses_factors and not self.model.nvsfs:
            return ["There is no NVSF matrix, so voltages are not checked."]
        return []

    def at(self, moment: datetime) -> Snapshot:
        model, usable = self.model, 1 - self.model.settings.safety_margin
        table = model.tables.at(moment, self._width)[self._tabled]
        rating = self._ratings[self._flowing]
        forecast = model.flows.at(moment, len(self._ratings))[self._flowing]
        band = self._bands[self._banded]
        leeway_kv = (band - model.voltages.at(moment, self._width)[self._banded]) * (1, -1)
        leeway_kv[np.isinf(band)] = np.inf
        caps = self._caps(moment)
        room = np.concatenate(
            [
                [(np.inf, np.inf), (np.nan, np.nan)],
                usable * table,
                free_capacity(usable * rating, *forecast.T),
                usable * leeway_kv / self._kv_per_mw[:, None] * 1000,
                caps,
            ]
        )
        stated = np.concatenate([np.zeros((2, 2)), table, np.c_[rating, rating], band, caps])
        kinds = self._kinds_in_force(moment, room)
        room[~np.isin(self.kinds, [kind.value for kind in (*kinds, Kind.TEMPORARY)])] = np.inf
        # Bare connection points have nothing that could be overloaded.
        is_bare = not (self.topology.branches or self._tabled.size)
        if not (kinds or is_bare or model.settings.method is Method.OPERATOR):
            room[0] = np.nan
        return Snapshot(room, stated, fell_back=self.uses_factors and Kind.TABLE in kinds)

    def _kinds_in_force(self, moment: datetime, room: Floats) -> tuple[Kind, ...]:
        if self.model.settings.method is Method.OPERATOR:
            return ()
        tabled = bool(self.model.tables.in_force(moment))
        if self.uses_factors and self.model.flows.in_force(moment):
            forecast = room[np.isin(self.kinds, [Kind.FLOW.value, Kind.VOLTAGE.value])]
            if not (tabled and np.isnan(forecast).any()):
                return Kind.COVERAGE, Kind.FLOW, Kind.VOLTAGE
        return (Kind.TABLE,) if tabled else ()

    def _caps(self, moment: datetime) -> Floats:
        caps = np.full((len(self._temporary), 2), np.inf)
        for cap, limit in zip(caps, self._temporary, strict=True):
            if moment in limit.interval:
                cap[int(limit.direction is Direction.UP)] = limit.power_w / KW
        return caps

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
            text = f"No {'forecast' if self.uses_factors else 'limit table'} is in force"
            if span := self.model.span:
                text += f" (the data begin {iso(span.start)} and expire {iso(span.end)})"
        return Limit(rules.MISSING_DATA, self.topology.operator, text)
