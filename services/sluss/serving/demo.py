"""`sluss demo --serve`: the Uppland day behind the console, paused before its first gate."""

import asyncio
import secrets
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

import typer
from pydantic import SecretStr

from sluss.scenario.folder import UPPLAND, Scenario, read_scenario
from sluss.serving.logs import configure_logs
from sluss.serving.stage import PlayedStage
from sluss.serving.web import listen, serving, url_of
from sluss.wiring import all_services
from sluss_core.bids import Product
from sluss_core.intervals import DAY, MINUTE
from sluss_core.parties import Party, Role
from sluss_gateway.administration import Administration
from sluss_gateway.app import create_app
from sluss_gateway.console.rendering import url
from sluss_gateway.console.wording import role
from sluss_gateway.settings import GatewaySettings
from sluss_runtime.standalone import standalone

_BEFORE_THE_GATE = 30 * MINUTE
_ROLES = (Role.DSO, Role.TSO, Role.PROVIDER, Role.OPERATOR)


@dataclass(frozen=True, slots=True)
class Seat:
    party: Party
    token: str


def serve_demo(port: int) -> None:
    """Until Ctrl-C. Nothing is kept."""
    listener = listen("127.0.0.1", port, "--port")
    configure_logs("warning")

    async def serve() -> None:
        scenario = read_scenario(UPPLAND)
        async with staged(scenario, listener) as seats:
            _introduce(scenario, url_of(listener), seats)
            await asyncio.Future()

    with suppress(KeyboardInterrupt):
        asyncio.run(serve())


@asynccontextmanager
async def staged(scenario: Scenario, listener: socket.socket) -> AsyncIterator[list[Seat]]:
    market = scenario.market
    token = SecretStr(secrets.token_hex(24))
    settings = GatewaySettings(operator_token=token, exchange_token=None, clock="simulated")
    async with standalone(market, all_services()) as runtime:
        app = create_app(market, runtime, settings)
        async with serving(app, listener):
            app.state.console.stage = stage = PlayedStage(scenario, app.state.gateway)
            first_gate = market.calendar.gate_closure(Product.DAY_AHEAD, scenario.plot.start + DAY)
            await stage.play(first_gate - _BEFORE_THE_GATE)
            operator = Administration(app.state.gateway, market.party_by_id[market.operator])
            yield [
                Seat(party, (await operator.issue_token(party.id, "demo")).token)
                for wanted in _ROLES
                for party in market.parties
                if party.role is wanted
            ]


def _introduce(scenario: Scenario, address: str, seats: list[Seat]) -> None:
    typer.echo(f"{scenario.plot.title} is paused before its first gate, at {address}\n")
    typer.echo("Open a link to sign in. What follows its # is that party's token.\n")
    width = max(len(seat.party.name) for seat in seats)
    for seat in seats:
        who = f"{role(seat.party.role):<13}  {seat.party.name:<{width}}"
        typer.echo(f"{who}  {address}{url('sign-in')}#{seat.token}")
    typer.echo(
        "\nPress Step to go from gate to gate. To decide a purchase yourself, sign in as a DSO"
        "\nand set the mode under Buying to Proposal first. Ctrl-C stops, and nothing is kept."
    )
