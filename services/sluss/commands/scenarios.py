"""`sluss demo`, `sluss new` and `sluss run`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from sluss.terminal import AsJson

app = typer.Typer()

Out = Annotated[Path, typer.Option(help="The folder for documents/, summary.json and report.html.")]


@app.command(rich_help_panel="Scenarios")
def demo(out: Out = Path("out/demo"), as_json: AsJson = False) -> None:
    """Play a cold January day in Uppland through all five services."""
    from sluss.scenario.folder import UPPLAND

    run(UPPLAND, out, as_json)


@app.command(rich_help_panel="Scenarios")
def new(folder: Annotated[Path, typer.Argument(help="A new or empty folder.")]) -> None:
    """Write the demo's scenario out as plain files to edit."""
    from sluss.scenario.folder import write_uppland

    write_uppland(folder)
    typer.echo(f"Wrote {folder}. Start at {folder / 'scenario.toml'}, then: sluss run {folder}")


@app.command(rich_help_panel="Scenarios")
def run(
    scenario: Annotated[Path, typer.Argument(help="A folder that `sluss new` wrote.")],
    out: Out = Path("out/run"),
    as_json: AsJson = False,
) -> None:
    """Play a scenario, and tell what happened at each gate."""
    from sluss.outcome.run import play_to_folder
    from sluss.outcome.screen import print_run
    from sluss.scenario.folder import read_scenario
    from sluss.scenario.venue import EmbeddedVenue

    read = read_scenario(scenario)
    with closing(EmbeddedVenue(read.market, read.plot.start)) as venue:
        record = play_to_folder(read, venue, out)
    if as_json:
        typer.echo((out / "summary.json").read_text(encoding="utf-8"), nl=False)
    else:
        print_run(read.plot.title, record, out)
