"""Derives IEGSA's grid files from a network and its AC load flow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sluss_core.intervals import Interval
from sluss_core.reasons import Refused
from sluss_grid import rules
from sluss_grid.formats import Method, read_parts
from sluss_grid.limits import free_capacity
from sluss_grid.margin import Margin, least_margin
from sluss_grid.model import Floats, OperatorModel
from sluss_grid.networks.network import Network
from sluss_grid.sensitivities import OperatingPoint

Json: TypeAlias = dict[str, Any]

_MOST_FACTORS = 1_500_000
"""As many as fit into a file that can be read back."""
_LEAST_FLOW_FACTOR = 1e-3
_LEAST_VOLTAGE_SHARE = 1e-7
"""Of the strongest response to the same load. What is weaker is rounding."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Derivation:
    operator: str
    interval: Interval
    upstream: str | None = None
    """The operator whose nodes the feeds are, if they are not this grid's own."""
    method: Method = Method.SENSITIVITIES
    margin: float | None = None
    """By default, what the network turns out to need."""
    least_load: float = 1
    """The least load as a share of the network's, for the tables' up-regulation."""
    voltages: bool = True


@dataclass(frozen=True, slots=True)
class Derived:
    files: dict[str, Any]
    """Each file's content by its name. A radial grid gets limit tables whatever the method."""
    margin: Margin


def derive_files(network: Network, terms: Derivation) -> Derived:
    if not network.branches:
        raise Refused(rules.LOAD_FLOW.because("it has no branch in service"))
    point = OperatingPoint(network)
    grid = _Deriver(network, point, terms)
    files: dict[str, Any] = {"topology.json": grid.topology()}
    if terms.method is Method.SENSITIVITIES:
        files |= {"forecast.json": grid.forecast(), **grid.matrices()}
    elif not grid.is_radial:
        raise Refused(rules.CYCLE.because("it is meshed, so it needs sensitivities, not tables"))
    elif not any(branch.rating_mva for branch in network.branches):
        raise Refused(rules.MISSING_DATA.because("no branch has a rating to derive a limit from"))
    if terms.margin is None:
        tried = files if terms.method is Method.SENSITIVITIES else files | grid.tables(0)
        margin = least_margin(network, point, model_of(tried.values()), terms.interval)
    else:
        margin = Margin(terms.margin)
    settings = {"method": terms.method.value, "safety-margin": margin.share}
    files |= {**grid.tables(margin.share), "settings.json": {"qualification-settings": settings}}
    return Derived(files, margin)


def model_of(files: Iterable[object]) -> OperatorModel:
    """The model in one operator's files, of which the topology is the first."""
    return OperatorModel.of(part for file in files for part in read_parts(file))


class _Deriver:
    def __init__(self, network: Network, point: OperatingPoint, terms: Derivation) -> None:
        self._network, self._point, self._terms = network, point, terms
        # A MATPOWER case may leave voltages in per unit.
        self._kv = np.array([bus.kv or 1.0 for bus in network.buses])
        self._names = [[bus.name] for bus in network.buses]
        for alias in network.aliases:
            self._names[network.position[alias]].append(alias)
        links = set(zip(self._point.uppers, self._point.lowers, strict=True))
        self.is_radial = len(links) == len(network.buses) - len(self._point.feeds)

    def _ratings_kva(self, point: OperatingPoint) -> Floats:
        """Equipment is rated for a current, which carries less at a voltage below nominal."""
        nominal = np.array([branch.rating_mva or np.inf for branch in self._network.branches])
        at_ends = point.voltages_pu[point.uppers], point.voltages_pu[point.lowers]
        return np.asarray(1000 * nominal * np.minimum(np.minimum(*at_ends), 1))

    def _is_foreign(self, bus: int) -> bool:
        return self._terms.upstream is not None and bus in self._point.feeds

    def topology(self) -> Json:
        nodes, equipment = [], []
        for at, bus in enumerate(self._network.buses):
            kv = float(self._kv[at])
            node = {
                "grid-node-type": f"{_level(kv)}_VOLTAGE_NODE",
                "nominal-voltage-kV": kv,
                "max-voltage-kV": round(bus.max_pu * kv, 6),
                "min-voltage-kV": round(bus.min_pu * kv, 6),
            }
            own = self._names[at][self._is_foreign(at) :]
            nodes += [{"node-id": name, "node-name": name, **node} for name in own]
            equipment += [
                self._equipment(at, alias, f"switch to {alias}", "Connection cable", np.inf)
                for alias in self._names[at][1:]
            ]
        ratings = self._ratings_kva(self._point)
        for at, branch in enumerate(self._network.branches):
            upper, lower = self._point.uppers[at], self._point.lowers[at]
            kind = _kind(self._kv[upper], self._kv[lower])
            equipment.append(
                self._equipment(upper, self._names[lower][0], branch.name, kind, ratings[at])
            )
        return {
            "system-operator": self._terms.operator,
            "grid-nodes": nodes,
            "conducting-equipment": equipment,
        }

    def _equipment(self, upper: int, lower: str, name: str, kind: str, kva: float) -> Json:
        operator = self._terms.upstream if self._is_foreign(upper) else self._terms.operator
        return {
            "connected-from-node": {"node-id": self._names[upper][0], "system-operator": operator},
            "connected-to-node-id": lower,
            "conducting-equipment-id": name,
            "conducting-equipment-type": kind,
            "conducting-equipment-name": name,
            "max-apparent-power-flow-kVA": round(float(kva), 3) if kva < np.inf else "Infinity",
        }

    def _free_kw(self, point: OperatingPoint, margin: float) -> Floats:
        flows = 1000 * point.flows_mva
        usable_kva = self._ratings_kva(point) * (1 - margin)
        return free_capacity(usable_kva, flows.real, flows.imag)

    def tables(self, margin: float) -> dict[str, Any]:
        limits = list(self._limits(margin)) if self.is_radial else []
        table = {"network-limit-time-interval": str(self._terms.interval), "network-limits": limits}
        return {"limits.json": [[table]]} if limits else {}

    def _limits(self, margin: float) -> Iterator[Json]:
        scale = self._terms.least_load
        least = self._point if scale == 1 else OperatingPoint(self._network, scale)
        free = np.c_[self._free_kw(self._point, margin)[:, 0], self._free_kw(least, margin)[:, 1]]
        conductances = np.array([1 / np.hypot(b.r_pu, b.x_pu) for b in self._network.branches])
        feeding = defaultdict(list)
        for branch, lower in enumerate(self._point.lowers):
            feeding[lower].append(branch)
        for lower, parallel in sorted(feeding.items()):
            shares = conductances[parallel] / conductances[parallel].sum()
            down, up = (free[parallel] / shares[:, None]).min(axis=0).round(3).tolist()
            if down < np.inf:
                name = self._names[lower][0]
                yield {"node-id": name, "max-down-regulation-kW": down, "max-up-regulation-kW": up}

    def forecast(self) -> Json:
        flows = (1000 * self._point.flows_mva).round(3).tolist()
        voltages = (self._point.voltages_pu * self._kv).round(7).tolist()
        return {
            "power-flow-forecast-time-interval": str(self._terms.interval),
            "power-flow-forecasts": [
                {
                    "conducting-equipment-id": branch.name,
                    "active-power-flow-forecast-kW": flow.real,
                    "reactive-power-flow-forecast-kVAr": flow.imag,
                }
                for branch, flow in zip(self._network.branches, flows, strict=True)
            ],
            "node-voltage-forecast-time-interval": str(self._terms.interval),
            "node-voltage-forecasts": [
                {"node-id": names[0], "node-voltage-forecast-kV": kv}
                for names, kv in zip(self._names, voltages, strict=True)
            ],
        }

    def matrices(self) -> dict[str, Json]:
        branches = [branch.name for branch in self._network.branches]
        buses = [names[0] for names in self._names]
        ptdf = _Matrix("PTDF", "id-of-assessed-conducting-equipment", branches)
        nvsf = _Matrix("NVSF", "id-of-assessed-topological-node", buses)
        for response in self._point.responses():
            for column, bus in enumerate(response.buses):
                flows, voltages = response.flows_mw[:, column], response.voltages_pu[:, column]
                ptdf.add(self._names[bus], flows, np.abs(flows) >= _LEAST_FLOW_FACTOR)
                if self._terms.voltages:
                    felt = np.abs(voltages) > _LEAST_VOLTAGE_SHARE * np.abs(voltages).max()
                    nvsf.add(self._names[bus], voltages * self._kv, felt)
        # A stated zero tells a slack from a node that was forgotten.
        for bus in self._point.feeds:
            ptdf.add(self._names[bus], np.zeros(1), np.ones(1, dtype=bool))
        files = {"ptdf.json": ptdf.file("PTD-factor")}
        return files | ({"nvsf.json": nvsf.file("NVS-factor")} if self._terms.voltages else {})


class _Matrix:
    def __init__(self, name: str, assessed_key: str, assessed: list[str]) -> None:
        self._name, self._assessed_key, self._assessed = name, assessed_key, assessed
        self._columns: list[tuple[str, Any, Floats]] = []
        self._size = 0

    def add(self, nodes: list[str], factors: Floats, kept: Any) -> None:
        rows = np.flatnonzero(kept)
        self._columns += [(node, rows, factors[rows]) for node in nodes]
        self._size += len(rows) * len(nodes)
        if self._size > _MOST_FACTORS:
            advice = "leave out voltages" if self._name == "NVSF" else "use limit tables"
            text = f"its {self._name} has over {_MOST_FACTORS:,} factors: {advice}, or split it"
            raise Refused(rules.TOO_LARGE.because(text))

    def file(self, key: str) -> Json:
        factors = [
            {
                self._assessed_key: self._assessed[row],
                "id-of-influencing-topological-node": node,
                "sensitivity-factor-value": float(f"{value:.9g}"),
            }
            for node, rows, values in self._columns
            for row, value in zip(rows.tolist(), values.tolist(), strict=True)
        ]
        return {f"{self._name}-matrix": {"matrix-id": self._name}, key: factors}


def _level(kv: float) -> str:
    return "LOW" if kv <= 1 else "MEDIUM" if kv <= 36 else "HIGH"


def _kind(upper_kv: float, lower_kv: float) -> str:
    """A network file does not tell a cable from an overhead line."""
    upper, lower = f"{_level(upper_kv)[0]}V", f"{_level(lower_kv)[0]}V"
    return f"{upper} line" if upper_kv == lower_kv else f"{upper}/{lower} transformer"
