"""What a supervisor asks every process: /health, /ready and /metrics."""

import asyncio
from contextlib import suppress

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from sluss.serving.telemetry import Telemetry
from sluss_runtime.patience import OUTAGES
from sluss_runtime.port import Host, Progress

_PROBE_SECONDS = 3


class Monitor:
    """It answers from the start, while there is no `runtime` yet."""

    def __init__(self, telemetry: Telemetry) -> None:
        self.runtime: Host | None = None
        self._telemetry = telemetry
        answers = {"/health": self._health, "/ready": self._ready, "/metrics": self._metrics}
        self.app = Starlette(routes=[Route(path, answer) for path, answer in answers.items()])

    async def _health(self, _: Request) -> Response:
        """An outage elsewhere is no reason to restart this process."""
        return JSONResponse({"alive": True})

    async def _ready(self, _: Request) -> Response:
        troubles = await self.runtime.troubles() if self.runtime else ["waiting for Kafka or Redis"]
        return JSONResponse({"ready": not troubles, "troubles": troubles}, 503 if troubles else 200)

    async def _metrics(self, _: Request) -> Response:
        progress: list[Progress] = []
        if runtime := self.runtime:
            with suppress(*OUTAGES, TimeoutError):
                progress = await asyncio.wait_for(runtime.progress(), _PROBE_SECONDS)
        self._telemetry.note_progress(progress)
        return Response(generate_latest(self._telemetry.registry), media_type=CONTENT_TYPE_LATEST)
