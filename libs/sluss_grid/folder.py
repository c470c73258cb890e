"""Reads a folder of grid files, and works out which operator each belongs to."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.validation import validated
from sluss_grid import rules
from sluss_grid.formats import (
    FlowForecasts,
    Method,
    Part,
    PtdfMatrix,
    Settings,
    SettingsFile,
    TopologyFile,
    read_parts,
)
from sluss_grid.grid import Grid
from sluss_grid.model import OperatorModel, subjects
from sluss_grid.topology import Topology, same_operator
from sluss_series.files import read_json


def in_name_order(name: str) -> list[str | int]:
    """The order in which files count as sent: `forecast`, `forecast-2`, `forecast-10`."""
    pieces = re.split(r"([0-9]{1,30})", name.lower().removesuffix(".json"))
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]


@contextmanager
def gathering(faults: list[Reason], file: object) -> Iterator[None]:
    """Add a refusal's reasons to `faults`, naming `file`, and carry on."""
    try:
        yield
    except Refused as refused:
        faults += refused.in_file(file).reasons


def read_grid(folder: Path, **settings: object) -> Grid:
    """The grid in a folder's JSON files. `settings` overrule those of every operator."""
    faults: list[Reason] = []
    parts: list[tuple[Path, Part]] = []
    for path in sorted(_json_files(folder), key=lambda path: in_name_order(str(path))):
        with gathering(faults, path):
            parts += [(path, part) for part in read_parts(read_json(path))]
    topologies = [(path, part) for path, part in parts if isinstance(part, TopologyFile)]
    if not topologies and not faults:
        text = "holds no topology: a JSON file with grid-nodes"
        faults.append(rules.NO_TOPOLOGY.because(text, file=str(folder)))
    models = []
    for path, file in topologies:
        with gathering(faults, path):
            models.append(OperatorModel(Topology(file)))
    refuse_if_any(faults)

    _name_operators(models, [file for _, file in topologies])
    in_force = [at for at, model in enumerate(models) if not _is_replaced(model, models[at + 1 :])]
    models, homes = [models[at] for at in in_force], [topologies[at][0].parent for at in in_force]
    for path, part in parts:
        with gathering(faults, path):
            for number in _owners(part, path, models, homes):
                models[number] = models[number].with_part(part)
    refuse_if_any(faults)
    overruled = {name.replace("_", "-"): value for name, value in settings.items()}
    for number, model in enumerate(models):
        stated = model.settings.model_dump(by_alias=True) | overruled
        models[number] = replace(model, settings=validated(Settings, stated))
        if models[number].settings.method is Method.OPERATOR:
            text = "an operator can answer by message only in a running market: choose a --method"
            raise Refused(rules.MISSING_DATA.because(text, file=str(folder)))
    try:
        return Grid(models)
    except Refused as refused:
        raise refused.in_file(folder) from None


def _json_files(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.name.startswith("."):
            continue
        if path.is_dir():
            yield from () if path.is_symlink() else _json_files(path)
        elif path.suffix.lower() == ".json":
            yield path


def _name_operators(models: list[OperatorModel], files: Sequence[TopologyFile]) -> None:
    """A topology that never names its operator has the one that others name for its nodes."""
    foreign = [node for model in models for node in model.topology.nodes if node.foreign]
    for number, (model, file) in enumerate(zip(models, files, strict=True)):
        own = {node.id for node in model.topology.nodes if not node.foreign}
        named = {node.operator for node in foreign if node.id in own}
        if model.topology.operator is None and len(named) == 1:
            models[number] = OperatorModel(Topology(file, named.pop()))


def _is_replaced(model: OperatorModel, later: Sequence[OperatorModel]) -> bool:
    """Topologies of one operator that share no node are parts of their grid, and all stay."""
    operator = model.topology.operator
    own = {node.id for node in model.topology.nodes if not node.foreign}
    return operator is not None and any(
        node.id in own and not node.foreign and node.operator == operator
        for other in later
        for node in other.topology.nodes
    )


def _owners(
    part: Part, path: Path, models: Sequence[OperatorModel], homes: Sequence[Path]
) -> list[int]:
    if isinstance(part, TopologyFile):
        return []
    numbers = [
        number
        for number, model in enumerate(models)
        if same_operator(model.topology.operator, part.system_operator)
    ]
    if not numbers:
        raise Refused(rules.NO_TOPOLOGY.because(f"there is no topology of {part.system_operator}"))
    numbers = [number for number in numbers if homes[number] == path.parent] or numbers
    if isinstance(part, SettingsFile) or len(numbers) == 1:
        return numbers
    names = set(subjects(part))

    def likeness(number: int) -> tuple[int, int]:
        topology = models[number].topology
        if isinstance(part, FlowForecasts | PtdfMatrix):
            return len(names & topology.branch_at.keys()), 0
        known = [topology.nodes[topology.node_at[name]] for name in names & topology.node_at.keys()]
        return len(known), sum(not node.foreign for node in known)

    best, second, *_ = sorted(numbers, key=likeness, reverse=True)
    if likeness(best) == likeness(second) and likeness(best)[0]:
        text = 'fits several topologies: add "system-operator", or give each operator a subfolder'
        raise Refused(rules.NO_TOPOLOGY.because(text))
    return [best] if names else []
