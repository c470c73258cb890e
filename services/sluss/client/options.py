"""What the commands that reach a running market share."""

from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from sluss.client.client import Client

PANEL = "Deployment"
LOCAL = "http://127.0.0.1:8080"
_PATIENCE_SECONDS = 3

Url = Annotated[
    str, typer.Option(envvar="SLUSS_URL", help="The gateway. Your token is read from SLUSS_TOKEN.")
]


def connect(url: str) -> "closing[Client]":
    from sluss.client.client import Client, token_from_environment

    return closing(Client(url, token_from_environment(), patience=_PATIENCE_SECONDS))


def printable(text: object) -> str:
    """Another party's text on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
