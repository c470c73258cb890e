"""`sluss serve`: runs a market for real."""

from enum import StrEnum
from typing import Annotated

import typer

app = typer.Typer()


class Name(StrEnum):
    QUALIFICATION = "qualification"
    DSO_MARKET = "dso-market"
    TSO_MARKET = "tso-market"
    INTRADAY = "intraday"
    SETTLEMENT = "settlement"
    GATEWAY = "gateway"


@app.command(rich_help_panel="Deployment")
def serve(
    name: Annotated[
        Name | None, typer.Argument(help="The one service to run, on Kafka and Redis.")
    ] = None,
) -> None:
    """Run a whole market in this process on SQLite, or one of its services on Kafka and Redis.

    It is set up by SLUSS_MARKET, SLUSS_DATABASE, SLUSS_PORT, SLUSS_CLOCK and the other
    environment variables in docs/operations.md.
    """
    from sluss.serving.process import Process
    from sluss_core.messages import Inbox

    Process(Inbox(name) if name else None).run()
