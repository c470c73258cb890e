"""Builds the gateway's web application."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from datetime import datetime

import structlog
from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline
from starlette.types import Lifespan

from sluss_core.market import Market
from sluss_gateway.api import operator, parties
from sluss_gateway.api.problems import answer_problems
from sluss_gateway.clock import wall_clock
from sluss_gateway.console.routes import Console
from sluss_gateway.gateway import Gateway
from sluss_gateway.settings import GatewaySettings
from sluss_gateway.webhooks import Webhooks
from sluss_gateway.wire import Problem
from sluss_runtime.port import Runtime

_RESTART_SECONDS = 1

_log = structlog.get_logger(__name__)


def create_app(
    market: Market,
    runtime: Runtime,
    settings: GatewaySettings,
    *,
    wall: Callable[[], datetime] = wall_clock,
) -> FastAPI:
    """Its lifespan runs the clock and the webhooks. A market has one such app at a time."""
    gateway = Gateway(market, runtime, settings, wall)
    webhooks = Webhooks(gateway)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(_keep_up(job)) for job in (gateway.clock.run, webhooks.run)]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    app = bare_app(lifespan)
    app.state.gateway, app.state.webhooks = gateway, webhooks
    app.state.console = Console(gateway)
    app.include_router(app.state.console.router())
    answer_problems(app, settings.max_body_bytes)
    return app


def bare_app(lifespan: Lifespan[FastAPI] | None = None) -> FastAPI:
    """The API's routes without a market, which is enough to describe them."""
    app = FastAPIOffline(
        title="Sluss",
        version="1",
        summary="Send documents and commands to a flexibility market, and read its answers.",
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None},  # it would ask a host on the internet
        generate_unique_id_function=lambda route: route.name,
        lifespan=lifespan,
    )
    problem = {"model": Problem, "description": "Why the request was not carried out."}
    api = APIRouter(prefix="/v1", responses={"default": problem})
    api.include_router(parties.router)
    api.include_router(operator.router)
    app.include_router(api)
    return app


async def _keep_up(job: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            return await job()
        except Exception:
            _log.exception("background job failed, and starts again", job=job.__qualname__)
            await asyncio.sleep(_RESTART_SECONDS)
