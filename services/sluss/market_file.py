"""Reads a market's TOML file."""

from pathlib import Path

from sluss_core.market import Market
from sluss_core.validation import validated
from sluss_series.files import read_toml


def read_market(path: Path) -> Market:
    return validated(Market, read_toml(path, decimals=True), file=path)
