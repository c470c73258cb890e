"""`sluss grid`: turns a network into the grid files that qualification reads."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from sluss.terminal import AsJson, console, print_json

app = typer.Typer()

_FILES = ("topology", "settings", "limits", "forecast", "ptdf", "nvsf")
_TIMES = ["%Y-%m-%d", "%Y-%m-%dT%H:%M%z", "%Y-%m-%dT%H:%M:%S%z"]


@app.command(rich_help_panel="Calculations")
def grid(
    network: Annotated[
        Path, typer.Argument(help="A pandapower or MATPOWER file, or a folder of CSV tables.")
    ],
    out: Annotated[Path, typer.Option(help="The folder to write into.")],
    operator: Annotated[str, typer.Option(help="The party id or EIC of its operator.")] = "DSO",
    upstream: Annotated[
        str | None, typer.Option(help="The operator whose nodes its external grids stand at.")
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(
            "--from", formats=_TIMES, metavar="TIME", help="A UTC date or a time; by default today."
        ),
    ] = None,
    end: Annotated[
        datetime | None,
        typer.Option("--until", formats=_TIMES, metavar="TIME", help="By default a year later."),
    ] = None,
    margin: Annotated[
        float | None,
        typer.Option(min=0, max=0.99, help="By default what trial load flows call for."),
    ] = None,
    tables_only: Annotated[
        bool, typer.Option("--tables-only", help="Write limit tables and no sensitivities.")
    ] = False,
    least_load: Annotated[
        float,
        typer.Option(min=0, max=1, help="The least load as a share of the network's, for tables."),
    ] = 1,
    voltages: Annotated[
        bool, typer.Option(help="Write the NVSF matrix, which is dense: up to about 1,200 buses.")
    ] = True,
    as_json: AsJson = False,
) -> None:
    """Derive a topology, limit tables, AC sensitivities and a forecast from a network."""
    from sluss_core.intervals import DAY, Interval, floor
    from sluss_core.reasons import Refused
    from sluss_grid.derive import Derivation, derive_files
    from sluss_grid.formats import Method
    from sluss_grid.networks import load_network

    start = _in_utc(start) if start else floor(datetime.now(UTC), DAY)
    end = _in_utc(end) if end else start + timedelta(days=365)
    if end <= start:
        raise typer.BadParameter("must be later than --from", param_hint="--until")
    if not operator.strip() or operator == upstream:
        raise typer.BadParameter("must be an id other than --upstream", param_hint="--operator")
    terms = Derivation(
        operator=operator,
        upstream=upstream,
        interval=Interval(start, end),
        method=Method.LIMIT_TABLES if tables_only else Method.SENSITIVITIES,
        margin=margin,
        least_load=least_load,
        voltages=voltages,
    )
    try:
        derived = derive_files(load_network(network, islands=True), terms)
    except Refused as refused:
        raise refused.in_file(network) from None
    files, share = derived.files, derived.margin.share
    _refuse_leftovers(out, set(files))
    out.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        indent = None if name in ("ptdf.json", "nvsf.json") else 1
        text = json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False)
        (out / name).write_text(text + "\n", encoding="utf-8")

    nodes = len(files["topology.json"]["grid-nodes"])
    if as_json:
        print_json(
            {"files": list(files), "nodes": nodes, "from": start, "until": end, "margin": share}
        )
    else:
        console().print(f"Wrote {', '.join(files)} to {out}.")
        console().print(f"{nodes:,} nodes, valid {terms.interval}, margin {share:.0%}.")
    if not derived.margin.suffices:
        warning = f"Even with a margin of {share:.0%}, trial bids broke a limit in the load flow."
        console(stderr=True).print(warning)


def _in_utc(moment: datetime) -> datetime:
    from sluss_core.intervals import to_utc

    try:
        return to_utc(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--from or --until") from None


def _refuse_leftovers(out: Path, written: set[str]) -> None:
    """A file of an earlier run that this one does not replace would be read along with the new."""
    from sluss_core.reasons import refuse_if_any
    from sluss_grid import rules

    paths = (out / f"{name}.json" for name in _FILES)
    refuse_if_any(
        rules.NO_TOPOLOGY.because("belongs to another network; move it away", file=str(path))
        for path in paths
        if path.name not in written and path.exists()
    )
