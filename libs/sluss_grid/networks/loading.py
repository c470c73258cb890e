"""Loads a grid from whichever kind of file holds it."""

import errno
import os
from pathlib import Path

from sluss_core.reasons import Refused
from sluss_grid.networks import rules
from sluss_grid.networks.csv_folder import read_csv_folder, tables_named
from sluss_grid.networks.matpower import parse_matpower
from sluss_grid.networks.network import Network
from sluss_grid.networks.pandapower_io import from_pandapower, read_pandapower
from sluss_series.files import read_text


def load_network(path: Path, *, islands: bool = False) -> Network:
    """The grid in a MATPOWER file, a pandapower file, or a folder with one of those or tables.

    With `islands`, parts that hang together only through another grid are let through.
    """
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    try:
        if path.is_dir() and not (tables_named(path, "buses") or tables_named(path, "branches")):
            path = _only_grid_file(path)
        network = _read(path).checked()
        return network if islands else network.connected()
    except Refused as refused:
        raise refused.in_file(path) from None


def _only_grid_file(folder: Path) -> Path:
    found = [path for path in sorted(folder.iterdir()) if _is_grid_file(path)]
    found = [path for path in found if path.stem.lower() == "grid"] or found
    if len(found) == 1:
        return found[0]
    raise Refused(
        rules.FORMAT.because(
            f"the folder holds several grids ({', '.join(path.name for path in found)}); name one"
            if found
            else "the folder holds no MATPOWER or pandapower file, nor buses.csv with branches.csv"
        )
    )


def _is_grid_file(path: Path) -> bool:
    """Other JSON, such as a study's results, may lie beside the grid."""
    if path.suffix.lower() == ".json" and path.is_file():
        with path.open("rb") as file:
            return b"pandapower" in file.read(1000)
    return path.suffix.lower() == ".m"


def _read(path: Path) -> Network:
    if path.is_dir():
        return read_csv_folder(path)
    if path.suffix.lower() in (".json", ".xlsx"):
        return from_pandapower(read_pandapower(path))
    if path.suffix.lower() in (".m", ".txt"):
        return parse_matpower(read_text(path))
    raise Refused(
        rules.FORMAT.because(
            "give a MATPOWER case (.m), a pandapower file (.json or .xlsx), or the folder that "
            "holds buses.csv and branches.csv"
        )
    )
