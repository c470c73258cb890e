"""Keeps a command from writing over a file that it reads."""

from pathlib import Path

import typer


def spare_inputs(out: Path | None, *inputs: Path | None) -> None:
    if out and out.exists() and any(path and out.samefile(path) for path in inputs):
        raise typer.BadParameter(f"{out} is one of the input files", param_hint="--out")
