"""`sluss inject`, `sluss clock`, `sluss tail` and `sluss dead-letters`."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sluss.client.options import LOCAL, PANEL, Url, connect, printable
from sluss.terminal import AsJson, print_json, print_table

if TYPE_CHECKING:
    from sluss.client.injection import Injected

app = typer.Typer()

_VERDICTS = {True: "accepted", False: "refused", None: "stored, and not answered yet"}


@app.command(rich_help_panel=PANEL)
def inject(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="ESMP documents or JSON commands.")
    ],
    party: Annotated[
        str | None, typer.Option("--as", help="With the operator's token: send as this party.")
    ] = None,
    show: Annotated[bool, typer.Option("--xml", help="Print each acknowledgement whole.")] = False,
    wait: Annotated[float, typer.Option(min=0, max=60, help="Seconds for each answer.")] = 30,
    url: Url = LOCAL,
    as_json: AsJson = False,
) -> None:
    """Send files to a running market, in order, and print their acknowledgements."""
    from sluss.client import injection
    from sluss_series.files import read_bytes

    contents = [(file, read_bytes(file)) for file in files]
    results = []
    with connect(url) as own, injection.acting_as(own, party) as client:
        for file, data in contents:
            results.append(injection.inject(client, file, data, wait))
            _report(results[-1], quiet=as_json, whole=show)
    if as_json:
        print_json([asdict(result) for result in results])
    if any(result.reasons for result in results):
        raise typer.Exit(1)


def _report(result: "Injected", *, quiet: bool, whole: bool) -> None:
    from sluss_core.intervals import iso

    if whole and result.acknowledgement and not quiet:
        typer.echo(result.acknowledgement)
    elif not quiet:
        typer.echo(f"{result.file}: {_VERDICTS[result.accepted]} ({iso(result.at)}, {result.id})")
    for reason in result.reasons:
        typer.echo(printable(reason), err=True)
    if result.repeat and result.reasons:
        hint = (
            "it has come before, and this was its answer; give it a new id to have it judged anew"
        )
        typer.echo(f"{result.file}: {hint}", err=True)


@app.command(rich_help_panel=PANEL)
def clock(
    to: Annotated[
        str | None,
        typer.Argument(help='A local time such as "2027-01-13 09:30", +15min, +2h, +1d or next.'),
    ] = None,
    url: Url = LOCAL,
    as_json: AsJson = False,
) -> None:
    """Show a running market's clock, or move a simulated one through the gates on its way."""
    from zoneinfo import ZoneInfo

    from sluss.client.moves import destination

    with connect(url) as client:
        time = client.clock() if to is None else client.move_clock(destination(client, to))
    if as_json:
        print_json(time.model_dump())
    elif time.now is None:
        typer.echo("The simulated clock has not been set.")
    else:
        local = time.now.astimezone(ZoneInfo(time.timezone))
        pace = "simulated" if time.simulated else "real"
        typer.echo(f"{local:%Y-%m-%d %H:%M:%S %Z}, {pace} time")


@app.command(rich_help_panel=PANEL)
def tail(
    after: Annotated[
        int | None, typer.Option(min=0, help="Start after this number; 0 is the beginning.")
    ] = None,
    kind: Annotated[
        list[str] | None, typer.Option(help="Only this kind: esmp, receipt, traded and so on.")
    ] = None,
    follow: Annotated[bool, typer.Option(help="Wait for more. --json does not.")] = True,
    lines: Annotated[bool, typer.Option("--jsonl", help="One JSON object a line.")] = False,
    url: Url = LOCAL,
    as_json: AsJson = False,
) -> None:
    """Follow a running market: all its traffic as the operator, else your own mailbox."""
    from sluss.client.traffic import line, traffic

    with connect(url) as client, suppress(KeyboardInterrupt):
        items = traffic(client, after, follow=follow and not as_json)
        wanted = (item for item in items if not kind or item.kind in kind)
        if as_json:
            print_json([item.model_dump(exclude_none=True) for item in wanted])
            return
        for item in wanted:
            typer.echo(item.model_dump_json(exclude_none=True) if lines else line(item))


@app.command(rich_help_panel=PANEL)
def dead_letters(
    resend: Annotated[
        list[int] | None, typer.Option(min=1, max=10**11, help="Send the one of this number again.")
    ] = None,
    resend_all: Annotated[bool, typer.Option("--resend-all", help="Oldest first.")] = False,
    url: Url = LOCAL,
    as_json: AsJson = False,
) -> None:
    """List the messages whose handlers crashed, or send them again. --json has the tracebacks."""
    from sluss_core.intervals import iso
    from sluss_core.messages.access import ResendDeadLetter

    with connect(url) as client:
        numbers = [letter.number for letter in client.dead_letters()] if resend_all else resend
        for number in numbers or ():
            client.carry_out(ResendDeadLetter(number=number))
            typer.echo(f"Sent dead letter {number} again.", err=as_json)
        if numbers:
            client.status(wait=30)  # so that one which crashes again is listed
        letters = client.dead_letters()
    if as_json:
        print_json([asdict(letter) for letter in letters])
    elif not letters:
        typer.echo("No dead letters.")
    else:
        rows = (
            (d.number, iso(d.at), d.partition, d.kind, d.sender, d.error.strip().split("\n")[-1])
            for d in letters
        )
        columns = [">Number", "At", "Partition", "Kind", "Sender", "Error"]
        print_table(columns, ([printable(cell) for cell in row] for row in rows))
