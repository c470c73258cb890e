"""IEGSA's JSON grid files, recognised by their content and read with all their quirks."""

import math
from collections.abc import Iterator
from datetime import datetime
from enum import StrEnum
from functools import lru_cache
from typing import Annotated, Any, Self, TypeAlias

from pydantic import (
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    model_validator,
)

from sluss_core.intervals import Interval, to_utc
from sluss_core.reasons import Refused
from sluss_core.validation import validated
from sluss_grid import rules

_LARGEST_KW = 1e9
_DEEPEST = 16
_NESTED = list, dict
_FLOW_FACTORS = AliasChoices("ptd-factor", "ptd-factors", "ptdf-factor", "ptdf-factors")
_VOLTAGE_FACTORS = AliasChoices(
    "nvs-factor", "nvs-factors", "nvsf-factor", "nvsf-factors", *_FLOW_FACTORS.choices
)


def _interval(text: object) -> Interval:
    return _parsed_interval(text[:100] if isinstance(text, str) else "")


@lru_cache(maxsize=1024)
def _parsed_interval(text: str) -> Interval:
    ends = text.split("/")
    if len(ends) != 2:
        raise ValueError("should read like 2027-01-14T08:00Z/2027-01-14T09:00Z")
    try:
        return Interval(*(to_utc(datetime.fromisoformat(end.strip())) for end in ends))
    except OverflowError:
        raise ValueError("lies outside the calendar") from None


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


Id: TypeAlias = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
TimeInterval: TypeAlias = Annotated[Interval, PlainValidator(_interval), PlainSerializer(str)]
Number: TypeAlias = Annotated[
    float, Field(ge=-_LARGEST_KW, le=_LARGEST_KW), BeforeValidator(_not_a_flag)
]
Amount: TypeAlias = Annotated[float, Field(ge=0, le=_LARGEST_KW), BeforeValidator(_not_a_flag)]
Rating: TypeAlias = Annotated[float, Field(ge=0), BeforeValidator(_not_a_flag)]
"""May be `"Infinity"`."""


class Record(BaseModel):
    """An object of IEGSA's JSON, whose keys have gone through `with_plain_keys`."""

    model_config = ConfigDict(
        alias_generator=lambda name: name.replace("_", "-"),
        coerce_numbers_to_str=True,
        defer_build=True,
        frozen=True,
        ser_json_inf_nan="strings",
    )


@lru_cache(maxsize=1024)
def _plain(key: str) -> str:
    return key.strip().lower()


def with_plain_keys(data: Any, depth: int = 0) -> Any:
    """`data` with its keys trimmed and in lower case: IEGSA writes both `-kW` and `-kw`."""
    if depth > _DEEPEST:
        return data
    if isinstance(data, list):
        return [with_plain_keys(item, depth + 1) for item in data]
    if isinstance(data, dict):
        return {
            _plain(key): with_plain_keys(item, depth + 1) if isinstance(item, _NESTED) else item
            for key, item in data.items()
        }
    return data


class NodeReference(Record):
    node_id: Id
    system_operator: Id | None = None


class GridNode(Record):
    node_id: Id
    grid_node_type: str = ""
    node_name: str = ""
    max_voltage_kv: Rating = math.inf
    min_voltage_kv: Amount | None = None

    @property
    def is_connection_point(self) -> bool:
        return self.grid_node_type.strip().upper() == "TSO_DSO_CONNECTION_POINT"

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if (self.min_voltage_kv or 0) > self.max_voltage_kv:
            raise ValueError(f"node {self.node_id} has a minimum voltage above its maximum")
        return self


class Connection(Record):
    """A bare connection, or with an id a piece of conducting equipment."""

    connected_from_node: NodeReference
    connected_to_node_id: Annotated[list[Id], BeforeValidator(_listed)]
    conducting_equipment_id: Id | None = None
    conducting_equipment_type: str = ""
    conducting_equipment_name: str = ""
    max_apparent_power_flow_kva: Rating | None = None


class _File(Record):
    system_operator: Id | None = None
    """Our addition, for where the ids in a file do not tell whose it is."""


class TopologyFile(_File):
    grid_nodes: Annotated[list[GridNode], Field(min_length=1)]
    grid_node_connections: tuple[Connection, ...] = ()
    conducting_equipment: tuple[Connection, ...] = ()


class NodeLimit(Record):
    node_id: Id
    max_down_regulation_kw: Number
    max_up_regulation_kw: Number


class LimitTable(_File):
    network_limit_time_interval: TimeInterval
    network_limits: Annotated[list[NodeLimit], Field(min_length=1)]


class MatrixHeader(Record):
    matrix_id: Id = ""


class _Factor(Record):
    id_of_influencing_topological_node: Id
    sensitivity_factor_value: Annotated[float, Field(ge=-1000, le=1000)]


class FlowFactor(_Factor):
    assessed: Id = Field(alias="id-of-assessed-conducting-equipment")


class VoltageFactor(_Factor):
    assessed: Id = Field(
        alias="id-of-assessed-topological-node",
        validation_alias=AliasChoices("id-of-assessed-topological-node", "id-of-assessed-node"),
    )


class PtdfMatrix(_File):
    header: MatrixHeader = Field(default_factory=MatrixHeader, alias="ptdf-matrix")
    factors: list[FlowFactor] = Field(alias="ptd-factor", validation_alias=_FLOW_FACTORS)


class NvsfMatrix(_File):
    """The deliverable prints none, so its keys are the PTDF file's, as they are or by analogy."""

    header: MatrixHeader = Field(
        default_factory=MatrixHeader,
        alias="nvsf-matrix",
        validation_alias=AliasChoices("nvsf-matrix", "nvs-matrix", "ptdf-matrix"),
    )
    factors: list[VoltageFactor] = Field(alias="nvs-factor", validation_alias=_VOLTAGE_FACTORS)


class FlowForecast(Record):
    conducting_equipment_id: Id
    active_power_flow_forecast_kw: Number
    reactive_power_flow_forecast_kvar: Number


class FlowForecasts(_File):
    power_flow_forecast_time_interval: TimeInterval
    power_flow_forecasts: list[FlowForecast]


class VoltageForecast(Record):
    node_id: Id
    node_voltage_forecast_kv: Amount


class VoltageForecasts(_File):
    node_voltage_forecast_time_interval: TimeInterval
    node_voltage_forecasts: list[VoltageForecast]


class Method(StrEnum):
    LIMIT_TABLES = "limit-tables"
    SENSITIVITIES = "sensitivities"
    """PTDF and NVSF where there are any, otherwise limit tables."""
    OPERATOR = "operator"
    """The operator answers for each bid, by message."""


class Settings(Record):
    """How an operator wants their data used."""

    model_config = ConfigDict(extra="forbid")

    method: Method = Method.SENSITIVITIES
    sparse_matrices: bool = True
    """Whether a factor left out is zero, rather than missing."""
    safety_margin: Annotated[float, Field(ge=0, lt=1)] = 0
    """The share kept back of each rating, each table's limit and each voltage's leeway."""
    answer_within_seconds: Annotated[int, Field(ge=1, le=86_400)] = 300
    qualified_without_answer: bool = False


class SettingsFile(_File):
    qualification_settings: Settings


Matrix: TypeAlias = PtdfMatrix | NvsfMatrix
Timed: TypeAlias = LimitTable | FlowForecasts | VoltageForecasts
Part: TypeAlias = TopologyFile | Matrix | Timed | SettingsFile

_MARKS: dict[str, type[Part]] = {
    "grid-nodes": TopologyFile,
    "network-limits": LimitTable,
    "power-flow-forecasts": FlowForecasts,
    "node-voltage-forecasts": VoltageForecasts,
    "qualification-settings": SettingsFile,
}


def read_parts(data: object) -> list[Part]:
    """What a parsed grid file holds, in its order. A request or an answer holds nothing."""
    parts: list[Part] = []
    for entry in _entries(with_plain_keys(data)):
        kinds = _kinds(entry)
        if not kinds and not _is_request(entry):
            keys = ", ".join([*_MARKS, "PTD-factor", "NVS-factor"])
            raise Refused(rules.FORMAT.because(f"this is no grid file: it has none of {keys}"))
        parts += [validated(kind, entry) for kind in kinds]
    return parts


def write_part(part: Part) -> bytes:
    """A file that holds just this part."""
    return part.model_dump_json(by_alias=True, exclude_defaults=True).encode()


def _entries(data: object) -> Iterator[object]:
    """The objects in lists of any depth: limit tables come in a doubled one."""
    waiting = [data]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list):
            waiting += reversed(item)
        else:
            yield item


def _is_request(entry: object) -> bool:
    marks = "new-bids", "metering-point", "aggregated-results"
    return isinstance(entry, dict) and any(mark in entry for mark in marks)


def _kinds(entry: object) -> list[type[Part]]:
    if not isinstance(entry, dict):
        return []
    kinds = [kind for mark, kind in _MARKS.items() if mark in entry]
    for key, value in entry.items():
        if "factor" in key and isinstance(value, list):
            first = value[0] if value and isinstance(value[0], dict) else {}
            of_nodes = any("assessed" in name and "node" in name for name in first)
            kinds.append(NvsfMatrix if of_nodes or key.startswith("nvs") else PtdfMatrix)
    return kinds
