"""Keeps the operators' grid files, and the joint grid that is built from them."""

import json
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import reduce
from hashlib import sha256
from threading import RLock
from typing import Generic, TypeVar

from sluss_core.intervals import Moment, iso
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid import rules
from sluss_grid.folder import gathering, in_name_order
from sluss_grid.formats import (
    Matrix,
    Part,
    SettingsFile,
    Timed,
    TopologyFile,
    read_parts,
    write_part,
)
from sluss_grid.grid import Grid
from sluss_grid.limits import TemporaryLimit
from sluss_grid.model import OperatorModel, interval_of
from sluss_grid.topology import Topology
from sluss_qualification.places import PLACES, Placement
from sluss_runtime.state import State, Table

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class _Stored:
    digest: str
    kind: str
    matrix: str = ""
    until: Moment | None = None


@dataclass(slots=True)
class _Contents:
    parts: dict[str, list[_Stored]] = field(default_factory=dict)
    """By operator: the topology, then the rest in order of arrival."""
    limits: list[TemporaryLimit] = field(default_factory=list)


_PARTS = Table("grid-parts", bytes)
_CONTENTS = Table("grid-contents", _Contents)
_DIGEST = Table("grid-digest", str)
_ONLY = "current"


class _Recent(Generic[T]):
    """The last few values built. A key must be a digest of all that its value depends on."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, RLock()
        self._values: OrderedDict[Hashable, T] = OrderedDict()

    def get(self, key: Hashable, build: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._values:
                self._values[key] = build()
                if len(self._values) > self._size:
                    self._values.popitem(last=False)
            self._values.move_to_end(key)
            return self._values[key]


@dataclass(frozen=True, slots=True)
class _Built:
    grid: Grid
    placements: _Recent[Placement] = field(default_factory=lambda: _Recent(50_000))


_LASTING: _Recent[OperatorModel] = _Recent(16)
_BUILT: _Recent[_Built] = _Recent(8)


class AreaGrid:
    """The grid in force in one area."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._built = _BUILT.get(state[_DIGEST].get(_ONLY), self._build)
        self.grid = self._built.grid
        self._placements: dict[str, Placement] = {}

    def _build(self) -> _Built:
        contents = _contents(self._state)
        models = [_model(self._state, *each) for each in sorted(contents.parts.items())]
        return _Built(Grid(models, contents.limits))

    def placement(self, places: str) -> Placement:
        if places not in self._placements:
            self._placements[places] = self._built.placements.get(
                places, lambda: Placement(self.grid, self._state[PLACES][places])
            )
        return self._placements[places]

    def model_of(self, operator: str) -> int | None:
        operators = [model.topology.operator for model in self.grid.models]
        return operators.index(operator) if operator in operators else None


def submit(state: State, operator: str, files: Mapping[str, object], now: datetime) -> None:
    """Take all of an operator's files or none. A topology drops the data sent before it."""
    faults: list[Reason] = []
    parts: list[tuple[str, Part]] = []
    for name in sorted(files, key=in_name_order):
        with gathering(faults, name):
            own = read_parts(files[name])
            refuse_if_any(_lateness(own, now))
            parts += [(name, part) for part in own]
    refuse_if_any(faults)
    parts.sort(key=lambda named: not isinstance(named[1], TopologyFile))

    contents, area = _contents(state), AreaGrid(state)
    number = area.model_of(operator)
    _check(None if number is None else area.grid.models[number], operator, parts)
    before = contents.parts.get(operator, [])
    after = list(before)
    for _, part in parts:
        data = write_part(part)
        stored = _summary(part, sha256(data).hexdigest())
        state[_PARTS][f"{operator}|{stored.digest}"] = data
        after = [kept for kept in after if not _outdates(stored, kept, now)]
        after.insert(0 if isinstance(part, TopologyFile) else len(after), stored)
    for digest in {old.digest for old in before} - {kept.digest for kept in after}:
        state[_PARTS].discard(f"{operator}|{digest}")
    contents.parts[operator] = after
    _put_in_force(state, contents)


def limit_nodes(state: State, limits: Sequence[TemporaryLimit]) -> None:
    _put_in_force(state, _Contents(_contents(state).parts, list(limits)))


def _contents(state: State) -> _Contents:
    return state[_CONTENTS].get(_ONLY) or _Contents()


def _put_in_force(state: State, contents: _Contents) -> None:
    state[_CONTENTS][_ONLY] = contents
    state[_DIGEST][_ONLY] = sha256(_CONTENTS.encode(contents)).hexdigest()
    AreaGrid(state)  # Refuses grids that do not join.


def _lateness(parts: Sequence[Part], now: datetime) -> Iterator[Reason]:
    ends = [interval_of(part).end for part in parts if isinstance(part, Timed)]
    if ends and max(ends) <= now:
        yield rules.EXPIRED.because(f"expired at {iso(max(ends))}, and it is now {iso(now)}")


def _check(model: OperatorModel | None, operator: str, parts: Sequence[tuple[str, Part]]) -> None:
    topologies = [name for name, part in parts if isinstance(part, TopologyFile)]
    if len(topologies) > 1:
        text = f"{' and '.join(topologies)} are topologies; put all of the grid into one"
        raise Refused(rules.NO_TOPOLOGY.because(text))
    if not parts or (model is None and not topologies):
        text = "send a topology first" if parts else "there is no grid file in this message"
        raise Refused(rules.NO_TOPOLOGY.because(text))
    faults: list[Reason] = []
    for name, part in parts:
        with gathering(faults, name):
            if isinstance(part, TopologyFile):
                model = OperatorModel(Topology(part, operator))
            elif model is not None:
                model.with_part(part)
        if isinstance(part, TopologyFile):
            refuse_if_any(faults)
    refuse_if_any(faults)


def _summary(part: Part, digest: str) -> _Stored:
    matrix = part.header.matrix_id if isinstance(part, Matrix) else ""
    until = interval_of(part).end if isinstance(part, Timed) else None
    return _Stored(digest, type(part).__name__, matrix, until)


def _outdates(new: _Stored, old: _Stored, now: datetime) -> bool:
    if new.kind == TopologyFile.__name__:
        return old.kind != SettingsFile.__name__
    if old.until is not None:
        return old.kind == new.kind and (old.until <= now or old == new)
    return (old.kind, old.matrix) == (new.kind, new.matrix)


def _model(state: State, operator: str, stored: Sequence[_Stored]) -> OperatorModel:
    def read(each: _Stored) -> Part:
        return read_parts(json.loads(state[_PARTS][f"{operator}|{each.digest}"]))[0]

    # Forecasts come often, and should not have the matrices read again.
    lasting = tuple(each for each in stored if each.until is None)
    timed = (read(each) for each in stored if each.until is not None)
    model = _LASTING.get(
        (operator, lasting), lambda: OperatorModel.of(map(read, lasting), operator)
    )
    return reduce(OperatorModel.with_part, timed, model)
