"""`sluss validate`, `sluss inspect` and `sluss bids`: check, show and make market documents."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from uuid import uuid4

import typer

from sluss.overwriting import spare_inputs
from sluss.terminal import AsJson, console, print_json, print_table

if TYPE_CHECKING:
    from sluss_core.reasons import Reason
    from sluss_esmp import Document, Series

app = typer.Typer()

_PANEL = "Documents"
_UNKNOWN_PARTY = "UNKNOWN"
_ROWS_SHOWN = 200


class Market(StrEnum):
    DAY_AHEAD = "day-ahead"
    INTRADAY = "intraday"
    MFRR = "mfrr"
    CONGESTION = "congestion"


@app.command(rich_help_panel=_PANEL)
def validate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="ESMP documents.")],
    answers: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write each file's acknowledgement to this folder."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check documents' form, and the rules that need no market state."""
    results = [(file, _check(file, answers)) for file in files]
    for file, faults in results:
        if faults:
            typer.echo("\n".join(map(str, faults)), err=True)
        elif not as_json:
            typer.echo(f"{file}: valid")
    if as_json:
        print_json(
            [
                {"file": str(file), "valid": not faults, "faults": list(map(asdict, faults))}
                for file, faults in results
            ]
        )
    if any(faults for _, faults in results):
        raise typer.Exit(1)


def _check(file: Path, answers: Path | None) -> "list[Reason]":
    import sluss_esmp
    from sluss_esmp import rules

    try:
        data = _content(file)
    except OSError as error:
        return [rules.XML.because(f"cannot be read: {error.strerror}", file=str(file))]
    faults = sluss_esmp.validate(data)
    if answers:
        answers.mkdir(parents=True, exist_ok=True)
        (answers / f"{file.stem}.ack.xml").write_bytes(_answer(data, faults))
    return [replace(fault, file=str(file)) for fault in faults]


def _answer(data: bytes, faults: "Sequence[Reason]") -> bytes:
    from sluss_esmp import Participant, acknowledge, peek, write

    header, unknown = peek(data), Participant(_UNKNOWN_PARTY)
    return write(
        acknowledge(
            header,
            faults,
            mrid=str(uuid4()),
            created=datetime.now(UTC),
            sender=header.receiver or unknown,
            receiver=header.sender or unknown,
        )
    )


def _content(file: Path) -> bytes:
    """Enough of the file to read it, or to tell that it is too large."""
    from sluss_esmp import MOST_BYTES

    with file.open("rb") as stream:
        return stream.read(MOST_BYTES + 1)


@app.command(rich_help_panel=_PANEL)
def inspect(
    file: Annotated[Path, typer.Argument(help="An ESMP document.")], as_json: AsJson = False
) -> None:
    """Show a document, with every curve expanded to one point per period."""
    from sluss_core.reasons import Refused
    from sluss_esmp import peek, read

    data = _content(file)
    try:
        document = read(data)
    except Refused as refused:
        raise refused.in_file(file) from None
    header = peek(data)
    summary = {
        "document": header.root or f"{document.kind}_MarketDocument",
        "version": header.version,
        **_summary(document),
    }
    if as_json:
        print_json(summary)
    else:
        _show(summary)


def _summary(document: "Document") -> dict[str, Any]:
    all_series = (*document.series, *getattr(document, "unavailable", ()))
    return {
        "mrid": document.mrid,
        "type": document.type,
        "process": document.process,
        "sender": document.sender.id,
        "receiver": document.receiver.id,
        "created": document.created,
        "reasons": list(map(asdict, document.reasons)),
        "series": list(map(_series_summary, all_series)),
    }


def _series_summary(series: "Series") -> dict[str, Any]:
    return {
        "mrid": series.mrid,
        "resource": getattr(series, "resource", None) or getattr(series, "metering_point", None),
        "direction": getattr(series, "direction", None),
        "unit": series.unit if series.periods else None,
        "currency": getattr(series, "currency", None),
        "reasons": list(map(asdict, series.reasons)),
        "points": [
            {
                "start": step.interval.start,
                "end": step.interval.end,
                "quantity": step.quantity,
                "price": step.price,
            }
            for step in series.steps()
        ],
    }


def _show(summary: dict[str, Any]) -> None:
    from sluss_core.intervals import iso

    say = console().print
    named = (summary[key] for key in ("document", "version", "type", "mrid"))
    say(" ".join(filter(None, named)))
    say(f"from {summary['sender']} to {summary['receiver']}, created {iso(summary['created'])}")
    for owner in (summary, *summary["series"]):
        about = "" if owner is summary else f"{owner['mrid']}: "
        for reason in owner["reasons"]:
            say(f"{about}{reason['code']} {reason['text'] or ''}".rstrip(), soft_wrap=True)
    points = [(series, point) for series in summary["series"] for point in series["points"]]
    if points:
        columns = ["Series", "Resource", "Start (UTC)", ">Minutes", ">Quantity", ">Price"]
        print_table(columns, (_row(*each) for each in points[:_ROWS_SHOWN]))
    if len(points) > _ROWS_SHOWN:
        say(f"and {len(points) - _ROWS_SHOWN:,} more points; --json lists them all")


def _row(series: dict[str, Any], point: dict[str, Any]) -> list[str]:
    return [
        series["mrid"],
        series["resource"] or "",
        f"{point['start']:%Y-%m-%d %H:%M}",
        f"{(point['end'] - point['start']).total_seconds() / 60:g}",
        f"{point['quantity']:f} {series['unit']} {series['direction'] or ''}".rstrip(),
        "" if point["price"] is None else f"{point['price']:f} {series['currency'] or ''}",
    ]


@app.command(rich_help_panel=_PANEL)
def bids(
    file: Annotated[Path, typer.Argument(help="A CSV or xlsx file with one bid in each row.")],
    provider: Annotated[
        str | None, typer.Option(help="Your party id, if no column has it.")
    ] = None,
    market: Annotated[Market | None, typer.Option(help="If no column has it.")] = None,
    zone: Annotated[
        str | None, typer.Option(help="SE1 to SE4 or an EIC, for rows without one.")
    ] = None,
    receiver: Annotated[
        str | None,
        typer.Option(help="The operator of the market.", show_default="Svenska kraftnät"),
    ] = None,
    domain: Annotated[
        str | None, typer.Option(help="The EIC of the market area.", show_default="Sweden")
    ] = None,
    schema_version: Annotated[str, typer.Option(help="Of the bid document.")] = "7:4",
    created: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%dT%H:%MZ"], help="The document's time.", show_default="now"),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write here, not to standard output.")] = None,
) -> None:
    """Make a bid document (A37) of a spreadsheet."""
    from sluss_core.bids import Product
    from sluss_core.settings.areas import ControlArea
    from sluss_esmp import MarketRole, Participant, markets, write
    from sluss_esmp.bid_table import read_bid_table

    spare_inputs(out, file)
    document = read_bid_table(
        file,
        mrid=str(uuid4()),
        created=created.replace(tzinfo=UTC) if created else datetime.now(UTC),
        sender=Participant(provider, MarketRole.BSP) if provider else None,
        receiver=Participant(receiver or ControlArea().tso, MarketRole.RESERVE_ALLOCATOR),
        domain=domain or ControlArea().eic,
        market=Product(market) if market else None,
        zone=zone,
        on_ignored=lambda name: typer.echo(f"{file}: the column {name!r} is not read", err=True),
    )
    data = write(document, schema_version)
    if not receiver and markets.PRODUCTS[document.process or ""].is_flexibility:
        typer.echo(f"{file}: addressed to the TSO; name the DSO market with --receiver", err=True)
    if out:
        out.write_bytes(data)
        count = sum(len(series.periods) for series in document.series)
        made = "1 bid" if count == 1 else f"{count:,} bids"
        typer.echo(f"{out}: {made} from {document.sender.id} to {document.receiver.id}")
    else:
        typer.echo(data, nl=False)
