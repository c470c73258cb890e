"""Grids from MATPOWER, pandapower and CSV files, with their DC and AC load flows."""

from sluss_grid.networks.ac import AcFlow, AcState
from sluss_grid.networks.dc import DcFlow
from sluss_grid.networks.loading import load_network
from sluss_grid.networks.network import Branch, Bus, Cost, Generator, Network
from sluss_grid.networks.pandapower_io import from_pandapower

__all__ = [
    "AcFlow",
    "AcState",
    "Branch",
    "Bus",
    "Cost",
    "DcFlow",
    "Generator",
    "Network",
    "from_pandapower",
    "load_network",
]
