"""`sluss qualify`: checks resources or bids against a folder of grid files."""

from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from sluss.terminal import AsJson, console, print_json, print_table

app = typer.Typer()


class Subject(StrEnum):
    RESOURCES = "resources"
    BIDS = "bids"


class Method(StrEnum):
    LIMIT_TABLES = "limit-tables"
    SENSITIVITIES = "sensitivities"


@app.command(rich_help_panel="Calculations")
def qualify(
    what: Annotated[Subject, typer.Argument(help="What the request is about.")],
    request: Annotated[Path, typer.Argument(help="An IEGSA qualification request, as JSON.")],
    grid: Annotated[
        Path, typer.Option(help="A folder of topologies, limit tables, matrices and forecasts.")
    ],
    method: Annotated[
        Method | None, typer.Option(help="By default sensitivities, where there are any.")
    ] = None,
    sparse: Annotated[
        bool | None,
        typer.Option("--sparse/--dense", help="Whether a factor left out is zero, or missing."),
    ] = None,
    margin: Annotated[
        float | None,
        typer.Option(min=0, max=0.99, help="The share of each limit to keep back."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check which resources or bids the grids can carry."""
    from sluss_core.reasons import Refused
    from sluss_grid.answers import answer_bids, answer_resources
    from sluss_grid.folder import read_grid
    from sluss_series.files import read_json

    asked = read_json(request)
    options = {"method": method, "sparse_matrices": sparse, "safety_margin": margin}
    model = read_grid(grid, **{name: value for name, value in options.items() if value is not None})
    try:
        if what is Subject.BIDS:
            answer = answer_bids(model, asked)
        else:
            answer = answer_resources(model, asked, now=datetime.now(UTC))
    except Refused as refused:
        raise refused.in_file(request) from None
    if as_json:
        print_json(answer)
    else:
        _show(what, answer)


def _show(what: Subject, answer: dict[str, Any]) -> None:
    passed, failed = answer["aggregated-results"].values()
    heading, good, bad = (
        ("Bid", "qualified", "rejected") if what is Subject.BIDS else ("Node", "green", "yellow")
    )

    def name(entry: dict[str, Any]) -> object:
        return entry.get("bid-id") or entry["node"]["node-id"]

    print_table(
        [heading, "Result", ">Fits (kW)", "Why"],
        [(name(entry), bad, entry["fits-kW"], "\n".join(entry["reasons"])) for entry in failed]
        + [(name(entry), good, "all", "") for entry in passed],
    )
    console().print(f"\n{len(passed)} {good}, {len(failed)} {bad}.", *answer["notices"], sep="\n")
