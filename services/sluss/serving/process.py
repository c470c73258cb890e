"""One serving process: a single service on Kafka and Redis, or all of them on SQLite."""

import asyncio
import gc
import os
import secrets
import signal
import socket
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, AsyncExitStack, suppress
from functools import partial
from typing import Any

import structlog
import typer

from sluss import wiring
from sluss.market_file import read_market
from sluss.serving.logs import configure_logs
from sluss.serving.monitor import Monitor
from sluss.serving.settings import GatewayLogin, ProcessSettings
from sluss.serving.telemetry import Telemetry
from sluss.serving.web import listen, serving, url_of
from sluss_core import rules
from sluss_core.market import Market
from sluss_core.messages import Inbox
from sluss_core.reasons import Refused
from sluss_runtime.envelope import partition_of
from sluss_runtime.environment import read_environment
from sluss_runtime.port import Host

_THREADS = 32  # enough for a solve in every shard, and for the gateway's reads beside them

_log = structlog.get_logger(__name__)


class Process:
    """Making one reads every setting and takes its ports, so a fault shows before any waiting.

    Each part is imported only by the process that runs it.
    """

    def __init__(self, inbox: Inbox | None, telemetry: Telemetry | None = None) -> None:
        self._inbox = inbox
        self._settings = settings = read_environment(ProcessSettings)
        self._market = self._read_market()
        self._telemetry = telemetry or Telemetry(real_time=settings.clock == "real")
        self._monitor_socket = listen(settings.host, settings.monitor_port, "SLUSS_MONITOR_PORT")
        self._runtime = self._deployed(inbox) if inbox else self._standalone()
        self._gateway = self._prepare_gateway() if inbox in (None, Inbox.GATEWAY) else None
        trades = settings.exchange_url and inbox in (None, Inbox.INTRADAY)
        self._exchange = self._prepare_exchange() if trades else None

    def run(self) -> None:
        """Until SIGTERM or Ctrl-C, after which the work in hand is finished."""
        configure_logs(self._settings.log_level)
        # A large document makes millions of objects and few cycles, so search for them seldom.
        gc.freeze()
        gc.set_threshold(100_000)
        with asyncio.Runner(loop_factory=_new_loop) as runner, suppress(asyncio.CancelledError):
            runner.run(self._serve())
        _log.info("stopped")

    async def _serve(self) -> None:
        _stop_on_signal()
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS))
        monitor = Monitor(self._telemetry)
        async with AsyncExitStack() as parts:
            await parts.enter_async_context(serving(monitor.app, self._monitor_socket))
            _log.info("starting", monitor=url_of(self._monitor_socket))
            runtime = await parts.enter_async_context(self._runtime)
            if self._gateway:
                await parts.enter_async_context(self._gateway(runtime))
            monitor.runtime = runtime
            _log.info("serving", service=self._inbox or "all")
            await (self._exchange(runtime) if self._exchange else asyncio.Future())

    def _read_market(self) -> Market:
        if self._settings.market:
            return read_market(self._settings.market)
        if self._inbox:
            unset = "is not set; set it to the market's TOML file, as `sluss new` writes one"
            raise Refused(rules.FIELD.because(unset, subject="SLUSS_MARKET"))
        from sluss.scenario.folder import MARKET_FILE, UPPLAND

        _say("SLUSS_MARKET is not set, so this is the bundled Uppland market (synthetic).")
        return read_market(UPPLAND / MARKET_FILE)

    def _standalone(self) -> AbstractAsyncContextManager[Host]:
        from sluss_runtime.standalone import standalone

        path = self._settings.database
        return standalone(self._market, wiring.all_services(), path, watcher=self._telemetry)

    def _deployed(self, inbox: Inbox) -> AbstractAsyncContextManager[Host]:
        from sluss_runtime.deployed.connections import Connections
        from sluss_runtime.deployed.runtime import deployed

        return deployed(
            self._market,
            [wiring.service(inbox)],
            read_environment(Connections),
            # No two living replicas share this name, and one that restarts keeps it.
            replica=f"{socket.gethostname()}-{self._monitor_socket.getsockname()[1]}",
            watcher=self._telemetry,
        )

    def _prepare_gateway(self) -> Callable[[Host], AbstractAsyncContextManager[None]]:
        from sluss_gateway.app import create_app
        from sluss_gateway.settings import GatewaySettings

        listener = listen(self._settings.host, self._settings.port, "SLUSS_PORT")
        if self._inbox is None:
            _introduce(url_of(listener))
        settings = read_environment(GatewaySettings)
        return lambda runtime: serving(create_app(self._market, runtime, settings), listener)

    def _prepare_exchange(self) -> Callable[[Host], Coroutine[Any, Any, None]]:
        from sluss.serving.exchange_link import link_exchange
        from sluss_intraday.access import Access

        link = partial(link_exchange, read_environment(Access), read_environment(GatewayLogin))
        adapter = partition_of(self._market, Inbox.INTRADAY)
        return lambda runtime: link(partial(runtime.works_on, adapter))


def _introduce(url: str) -> None:
    """Alone, a process makes up the secrets that it lacks, and they last as long as it does."""
    os.environ["SLUSS_URL"] = url
    if not os.environ.get("SLUSS_EXCHANGE_TOKEN"):
        os.environ["SLUSS_EXCHANGE_TOKEN"] = secrets.token_hex(24)
    if not os.environ.get("SLUSS_OPERATOR_TOKEN"):
        os.environ["SLUSS_OPERATOR_TOKEN"] = token = secrets.token_hex(24)
        _say(f"SLUSS_OPERATOR_TOKEN is not set. Until it stops, the operator's token is {token}")
    _say(f"The gateway is at {url}")


def _say(text: str) -> None:
    typer.echo(text, err=True)


def _stop_on_signal() -> None:
    serving_task = asyncio.current_task()

    def stop() -> None:
        if serving_task and not serving_task.cancelling():
            serving_task.cancel()

    with suppress(NotImplementedError):  # Windows has no signal handlers
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop)


def _new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:  # on Windows
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()
