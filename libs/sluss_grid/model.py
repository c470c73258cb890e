"""All that one operator has said about their grid: topology, tables, matrices and forecasts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, reduce
from itertools import islice
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sluss_core.intervals import Interval
from sluss_core.reasons import Refused, refuse_if_any
from sluss_grid import rules
from sluss_grid.formats import (
    FlowForecasts,
    LimitTable,
    Matrix,
    Part,
    PtdfMatrix,
    Settings,
    SettingsFile,
    Timed,
    TopologyFile,
    VoltageForecasts,
)
from sluss_grid.topology import Topology, repeats

Floats: TypeAlias = NDArray[np.float64]
Positions: TypeAlias = NDArray[np.intp]

_MOST_REASONS = 20


@dataclass(frozen=True, slots=True)
class Layer:
    """A pair of figures for each of some nodes or branches, over one interval."""

    interval: Interval
    places: Positions
    pairs: Floats


@dataclass(frozen=True)
class Timeline:
    """Layers in order of arrival. For each place and time, the latest wins."""

    layers: tuple[Layer, ...] = ()

    def __add__(self, layer: Layer) -> "Timeline":
        return Timeline((*self.layers, layer))

    @cached_property
    def _ends(self) -> Floats:
        ends = [(x.interval.start.timestamp(), x.interval.end.timestamp()) for x in self.layers]
        return np.array(ends, dtype=float).reshape(-1, 2)

    def in_force(self, moment: datetime) -> list[Layer]:
        now = moment.timestamp()
        covering = (self._ends[:, 0] <= now) & (now < self._ends[:, 1])
        return [self.layers[at] for at in np.flatnonzero(covering)]

    def at(self, moment: datetime, size: int) -> Floats:
        """Every place's pair at `moment`, and NaN where none is stated."""
        pairs = np.full((size, 2), np.nan)
        for layer in self.in_force(moment):
            pairs[layer.places] = layer.pairs
        return pairs


@dataclass(frozen=True, slots=True)
class Factors:
    """The stated cells of a sensitivity matrix, zeros included."""

    assessed: Positions
    nodes: Positions
    values: Floats

    @classmethod
    def merged(cls, matrices: Iterable["Factors"], width: int) -> "Factors":
        """Several matrices as one. Where two state a cell, the later wins."""
        every = [cls(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)), *matrices]
        assessed = np.concatenate([each.assessed for each in every])[::-1]
        nodes = np.concatenate([each.nodes for each in every])[::-1]
        values = np.concatenate([each.values for each in every])[::-1]
        kept = np.unique(assessed * width + nodes, return_index=True)[1]
        return cls(assessed[kept], nodes[kept], values[kept])

    def matrix(self, height: int, width: int) -> sparse.csr_array:
        return sparse.csr_array((self.values, (self.assessed, self.nodes)), shape=(height, width))


@dataclass(frozen=True, eq=False)
class OperatorModel:
    """It never changes: a file that is refused leaves the previous model as it was."""

    topology: Topology
    settings: Settings = field(default_factory=Settings)
    tables: Timeline = Timeline()
    """Most down- and up-regulation, kW."""
    flows: Timeline = Timeline()
    """Active and reactive power, kW and kVAr."""
    voltages: Timeline = Timeline()
    """kV, twice."""
    ptdfs: Mapping[str, Factors] = field(default_factory=dict)
    nvsfs: Mapping[str, Factors] = field(default_factory=dict)

    @classmethod
    def of(cls, parts: Iterable[Part], operator: str | None = None) -> "OperatorModel":
        """The model in these parts, of which the topology is the first."""
        topology, *rest = parts
        if not isinstance(topology, TopologyFile):
            raise Refused(rules.NO_TOPOLOGY.because("send a topology first"))
        return reduce(cls.with_part, rest, cls(Topology(topology, operator)))

    @cached_property
    def ptdf(self) -> Factors:
        return Factors.merged(self.ptdfs.values(), len(self.topology.nodes))

    @cached_property
    def nvsf(self) -> Factors:
        return Factors.merged(self.nvsfs.values(), len(self.topology.nodes))

    @cached_property
    def span(self) -> Interval | None:
        """From the first table or flow forecast to the end of the last."""
        known = [layer.interval for layer in (*self.tables.layers, *self.flows.layers)]
        return Interval(min(i.start for i in known), max(i.end for i in known)) if known else None

    def with_part(self, part: Part) -> "OperatorModel":
        """This model after one more part of a file. A topology starts it afresh."""
        match part:
            case TopologyFile():
                return OperatorModel(Topology(part, self.topology.operator), self.settings)
            case SettingsFile():
                return replace(self, settings=part.qualification_settings)
            case LimitTable():
                self.topology.require_radial()
                pairs = [
                    (x.max_down_regulation_kw, x.max_up_regulation_kw) for x in part.network_limits
                ]
                return replace(self, tables=self.tables + self._layer(part, pairs))
            case FlowForecasts():
                pairs = [
                    (x.active_power_flow_forecast_kw, x.reactive_power_flow_forecast_kvar)
                    for x in part.power_flow_forecasts
                ]
                return replace(self, flows=self.flows + self._layer(part, pairs))
            case VoltageForecasts():
                voltages = (x.node_voltage_forecast_kv for x in part.node_voltage_forecasts)
                pairs = [(kv, kv) for kv in voltages]
                return replace(self, voltages=self.voltages + self._layer(part, pairs))
            case PtdfMatrix():
                return replace(self, ptdfs=self._with_matrix(self.ptdfs, part))
            case _:
                return replace(self, nvsfs=self._with_matrix(self.nvsfs, part))

    def _layer(self, part: Timed, pairs: Sequence[tuple[float, float]]) -> Layer:
        names = list(subjects(part))
        places = self._positions(names, of_equipment=isinstance(part, FlowForecasts))
        refuse_if_any(islice(repeats(names), _MOST_REASONS))
        return Layer(interval_of(part), places, np.array(pairs, dtype=float).reshape(-1, 2))

    def _with_matrix(self, matrices: Mapping[str, Factors], part: Matrix) -> dict[str, Factors]:
        assessed = [factor.assessed for factor in part.factors]
        nodes = [factor.id_of_influencing_topological_node for factor in part.factors]
        factors = Factors(
            self._positions(assessed, of_equipment=isinstance(part, PtdfMatrix)),
            self._positions(nodes, of_equipment=False),
            np.array([factor.sensitivity_factor_value for factor in part.factors], dtype=float),
        )
        if len(Factors.merged([factors], len(self.topology.nodes)).values) < len(nodes):
            cells = map("the factor of {} on {}".format, nodes, assessed)
            refuse_if_any(islice(repeats(cells), _MOST_REASONS))
        key = part.header.matrix_id
        return {name: kept for name, kept in matrices.items() if name != key} | {key: factors}

    def _positions(self, names: Sequence[str], *, of_equipment: bool) -> Positions:
        known = self.topology.branch_at if of_equipment else self.topology.node_at
        kind = "equipment" if of_equipment else "node"
        unknown = dict.fromkeys(name for name in names if name not in known)
        refuse_if_any(
            rules.UNKNOWN_NODE.because("is unknown to the topology", subject=f"{kind} {name}")
            for name in islice(unknown, _MOST_REASONS)
        )
        return np.array([known[name] for name in names], dtype=np.intp)


def interval_of(part: Timed) -> Interval:
    if isinstance(part, LimitTable):
        return part.network_limit_time_interval
    if isinstance(part, FlowForecasts):
        return part.power_flow_forecast_time_interval
    return part.node_voltage_forecast_time_interval


def subjects(part: Matrix | Timed) -> Iterator[str]:
    """The ids of the nodes or equipment that a part tells about."""
    if isinstance(part, LimitTable):
        return (limit.node_id for limit in part.network_limits)
    if isinstance(part, FlowForecasts):
        return (flow.conducting_equipment_id for flow in part.power_flow_forecasts)
    if isinstance(part, VoltageForecasts):
        return (voltage.node_id for voltage in part.node_voltage_forecasts)
    return (factor.assessed for factor in part.factors)
