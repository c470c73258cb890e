"""`sluss demo`, `sluss new` and `sluss run`."""

from contextlib import closing
from enum import StrEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from sluss.terminal import AsJson

if TYPE_CHECKING:
    from sluss.scenario.folder import Scenario
    from sluss.scenario.venue import Venue

app = typer.Typer()


class Bundled(StrEnum):
    UPPLAND = "uppland"
    WINTER = "winter"


Out = Annotated[Path, typer.Option(help="The folder for documents/, summary.json and report.html.")]


@app.command(rich_help_panel="Scenarios")
def demo(
    out: Out = Path("out/demo"),
    as_json: AsJson = False,
    serve: Annotated[
        bool, typer.Option("--serve", help="Open it in the web console, and step through it there.")
    ] = False,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Of the console, on loopback. 0 takes a free one.")
    ] = 8000,
) -> None:
    """Play a cold January day in Uppland through all five services."""
    from sluss.scenario.folder import UPPLAND

    if serve:
        from sluss.serving.demo import serve_demo

        serve_demo(port)
    else:
        run(UPPLAND, out, as_json)


@app.command(rich_help_panel="Scenarios")
def new(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    scenario: Annotated[Bundled, typer.Option(help="The one to start from.")] = Bundled.UPPLAND,
    seed: Annotated[int, typer.Option(help="Of the winter's weather and prices.")] = 1,
    days: Annotated[int, typer.Option(min=1, max=366, help="Of the winter.")] = 130,
) -> None:
    """Write a bundled scenario out as plain files to edit."""
    from sluss.scenario.folder import write_uppland
    from sluss.winter.season import write_winter

    if scenario is Bundled.WINTER:
        write_winter(folder, seed=seed, days=days)
    else:
        write_uppland(folder)
    typer.echo(f"Wrote {folder}. Start at {folder / 'scenario.toml'}, then: sluss run {folder}")


@app.command(rich_help_panel="Scenarios")
def run(
    scenario: Annotated[Path, typer.Argument(help="A scenario's folder, `uppland` or `winter`.")],
    out: Out = Path("out/run"),
    as_json: AsJson = False,
    url: Annotated[
        str | None,
        typer.Option(help="Play on this deployment, with the operator's token in SLUSS_TOKEN."),
    ] = None,
) -> None:
    """Play a scenario, and tell what happened at each gate."""
    from sluss.outcome.run import play_to_folder
    from sluss.outcome.screen import print_run, progress
    from sluss.scenario.folder import UPPLAND, read_scenario
    from sluss.winter.season import write_winter

    bundled = None if (scenario / "scenario.toml").exists() else str(scenario)
    with progress("Reading"), TemporaryDirectory() as scratch:
        if bundled == Bundled.WINTER:
            write_winter(scenario := Path(scratch))
        read = read_scenario(UPPLAND if bundled == Bundled.UPPLAND else scenario)
    with closing(_venue(read, url)) as venue:
        record = play_to_folder(read, venue, out)
    if as_json:
        typer.echo((out / "summary.json").read_text(encoding="utf-8"), nl=False)
    else:
        print_run(read.plot.title, record, out)


def _venue(scenario: "Scenario", url: str | None) -> "Venue":
    if url is None:
        from sluss.scenario.venue import EmbeddedVenue

        return EmbeddedVenue(scenario.market, scenario.plot.start)
    from sluss.client.client import token_from_environment
    from sluss.client.venue import RemoteVenue

    return RemoteVenue(scenario.market, scenario.plot.start, url, token_from_environment())
