"""`sluss exchange`: runs the simulated intraday exchange."""

from typing import Annotated

import typer

app = typer.Typer()


@app.command(rich_help_panel="Deployment")
def exchange(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8083,
    operator: Annotated[
        str, typer.Option(envvar="SLUSS_EXCHANGE_USER", help="The adapter's user name.")
    ] = "sluss",
    gate_minutes: Annotated[
        int, typer.Option(min=0, max=1440, help="How long before delivery a contract closes.")
    ] = 60,
    simulated_clock: Annotated[
        bool, typer.Option("--simulated-clock", help="Take the time from members' messages.")
    ] = False,
) -> None:
    """Run a simulated intraday exchange. Members log in with SLUSS_EXCHANGE_PASSWORD."""
    import asyncio
    import os
    from contextlib import suppress
    from datetime import timedelta

    from sluss_core.reasons import Refused
    from sluss_intraday import rules
    from sluss_intraday.simulator.listing import Listing
    from sluss_intraday.simulator.server import Simulator
    from sluss_intraday.simulator.venue import Venue

    if not (password := os.environ.get("SLUSS_EXCHANGE_PASSWORD")):
        advice = "is not set; set it to the password that members will log in with"
        raise Refused(rules.SIMULATOR.because(advice, subject="SLUSS_EXCHANGE_PASSWORD"))
    venue = Venue(operator, Listing(gate=timedelta(minutes=gate_minutes)))
    simulator = Simulator(venue, password, simulated_clock=simulated_clock)

    async def serve() -> None:
        import signal

        stopped = asyncio.Event()
        with suppress(NotImplementedError):  # Windows has no signal handlers
            for stop in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(stop, stopped.set)
        async with simulator.serving(host, port) as url:
            typer.echo(f"The simulated exchange is at {url}")
            await stopped.wait()

    try:
        asyncio.run(serve())
    except OSError as error:
        cause = f"cannot be listened on: {error.strerror}"
        raise Refused(rules.SIMULATOR.because(cause, subject=f"{host}:{port}")) from None
