"""How commands print: one JSON value for programs, or plain text and tables for people."""

import json
import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.console import Console

_PIPED_WIDTH = 120

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def to_json(value: object) -> str:
    """JSON in which quantities are numbers and times read `2027-01-14T08:00:00Z`."""
    return json.dumps(value, default=_plain, indent=2, ensure_ascii=False, allow_nan=False)


def _plain(value: object) -> object:
    from sluss_core.intervals import iso

    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, datetime):
        return iso(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def print_json(value: object) -> None:
    typer.echo(to_json(value))


def console(*, stderr: bool = False) -> "Console":
    """A console on which users' text stays text: brackets and colons are not markup."""
    from rich.console import Console

    screen = Console(markup=False, emoji=False, highlight=False, stderr=stderr)
    if not screen.is_terminal and "COLUMNS" not in os.environ:
        screen.width = _PIPED_WIDTH
    return screen


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. A column whose name starts with `>` is aligned right."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in columns:
        justify_right = name.startswith(">")
        table.add_column(
            name.removeprefix(">"), justify="right" if justify_right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(str, row))
    console().print(table)
