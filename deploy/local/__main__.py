"""`python -m deploy.local up|down`, which `make up` and `make down` call."""

import os
from typing import Annotated

import typer

from deploy.env_file import ENV_FILE, ROOT, complete_env
from deploy.local.compose import Layout
from deploy.local.processes import Processes
from deploy.local.programs import CannotStart
from deploy.local.stack import SERVERS, Stack

_FOLDER = ROOT / ".stack"

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def up(
    profile: Annotated[
        list[str] | None, typer.Option(envvar="COMPOSE_PROFILES", help="Start these as well.")
    ] = None,
) -> None:
    """Start Kafka, Redis, the services and the gateway, with their data and logs in .stack/."""
    stack = Stack(Layout(_FOLDER, publish=True), complete_env() | dict(os.environ))
    if running := stack.processes.running():
        typer.echo(f"Still running: {', '.join(running)}. Run `make down` first.", err=True)
        raise typer.Exit(1)
    wanted = set(",".join(profile or ()).split(","))
    extras = [name for name, found in stack.containers.items() if wanted & set(found.profiles)]
    try:
        stack.start(*stack.standard)
        stack.wait_until_healthy(*stack.standard)
        stack.start(*extras)
    except CannotStart as error:
        typer.echo(error, err=True)
        down()
        raise typer.Exit(1) from None
    for name in (*stack.standard, *extras):
        addresses = "  ".join(stack.address(name, port) for port in stack.containers[name].ports)
        typer.echo(f"{name:<15}{addresses}")
    typer.echo(f"Sluss is up. The secrets are in {ENV_FILE}, and the logs in {_FOLDER}.")


@app.command()
def down() -> None:
    """Stop them, and keep their data."""
    processes = Processes(_FOLDER)
    processes.stop(*(name for name in processes.running() if name not in SERVERS))
    processes.stop(*SERVERS)


app()
