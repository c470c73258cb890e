"""`sluss study` compares coordination schemes; `sluss dispatch` solves an optimal power flow."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sluss.terminal import AsJson, console, print_json, print_table, to_json

if TYPE_CHECKING:
    from sluss_study import Study

app = typer.Typer()

_MOST_JOBS_BY_DEFAULT = 8


@app.command(rich_help_panel="Calculations")
def study(
    case: Annotated[str, typer.Argument(help="A case folder, or five-bus or sweden.")],
    scheme: Annotated[
        list[str] | None,
        typer.Option(help="Compare only this scheme, as in fragmented:midpoint. Repeatable."),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(help="Scale size, price or demand, as in size=0:3:0.5. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write report.html, JSON and CSV into this folder.")
    ] = None,
    copy_to: Annotated[
        Path | None, typer.Option(help="Copy the case to this new folder to edit, and stop.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, help="Representative days to pick from a time series.")
    ] = None,
    ac: Annotated[bool, typer.Option(help="Check each result with an AC load flow.")] = True,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Processes to use. A sweep takes one per core.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare TSO-DSO coordination schemes on a grid."""
    from sluss_study import load_case, run_study
    from sluss_study.reading.folder import case_folder
    from sluss_study.reporting.export import as_json as json_of
    from sluss_study.sweeps import sweep_of

    if copy_to:
        shutil.copytree(case_folder(case), copy_to)
        typer.echo(f"Edit the files in {copy_to}, then run: sluss study {copy_to}", err=as_json)
        return
    try:
        variants = sweep_of(sweep or ())
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--sweep") from None
    loaded = load_case(case, days=days)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    jobs = jobs or (min(os.cpu_count() or 1, _MOST_JOBS_BY_DEFAULT) if variants else 1)
    with _progress_bar() as progress:
        result = run_study(
            loaded, scheme or (), sweep=variants, ac=ac, jobs=jobs, progress=progress
        )
    if out:
        _write(result, out)
    if as_json:
        print_json(json_of(result))
    else:
        _print_study(result, out)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.progress import Progress

    errors = console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("Clearing days", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _write(result: "Study", folder: Path) -> None:
    from sluss_study.reporting.export import as_json, write_tables
    from sluss_study.reporting.page import report_html

    (folder / "results.json").write_text(to_json(as_json(result)) + "\n", encoding="utf-8")
    write_tables(result, folder)
    (folder / "report.html").write_text(report_html(result), encoding="utf-8")


def _print_study(result: "Study", out: Path | None) -> None:
    from sluss_study.reporting import summary

    console().print(f"{result.case.name}: {summary.scope(result)}")
    for table in (
        summary.schemes(result),
        summary.payments(result),
        summary.findings(result),
        *summary.reinforcements(result),
        *summary.sweep(result),
    ):
        if table.rows:
            typer.echo()
            print_table(table.columns, table.rows)
    typer.echo()
    for warning in summary.warnings(result):
        console().print(warning)
    typer.echo(f"Report: {out / 'report.html'}" if out else "For charts and tables, add --out DIR.")


@app.command(rich_help_panel="Calculations")
def dispatch(
    grid: Annotated[Path, typer.Argument(help="A MATPOWER or pandapower file, or a CSV folder.")],
    as_json: AsJson = False,
) -> None:
    """Solve one period's DC optimal power flow, with nodal prices."""
    import sluss_study
    from sluss_core.reasons import Refused
    from sluss_grid.networks import load_network

    try:
        result = sluss_study.dispatch(load_network(grid))
    except Refused as refused:
        raise refused.in_file(grid) from None
    prices, output_mw, flow_mw = (
        {name: round(value, 4) + 0.0 for name, value in values.items()}
        for values in (result.prices, result.output_mw, result.flow_mw)
    )
    if as_json:
        print_json(
            {
                "cost": round(result.cost, 4),
                "prices": prices,
                "output_mw": output_mw,
                "flow_mw": flow_mw,
                "congested": result.congested,
            }
        )
        return
    print_table(["Generator", ">MW"], ((name, f"{mw:,.3f}") for name, mw in output_mw.items()))
    typer.echo()
    print_table(["Bus", ">Price"], ((bus, f"{price:,.3f}") for bus, price in prices.items()))
    typer.echo(f"\nCost: {result.cost:,.2f} an hour")
    typer.echo(f"At their ratings: {', '.join(result.congested) or 'no branches'}")
