"""Serves the simulator: tokens over HTTP, and trading over WebSockets."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import UTC, datetime

import uvicorn
from fastapi import FastAPI, Request, WebSocket, WebSocketDisconnect
from fastapi.responses import JSONResponse

from sluss_intraday.protocol import frames, wire
from sluss_intraday.protocol.frames import Frame, ProtocolError
from sluss_intraday.protocol.topics import Update
from sluss_intraday.simulator.conversation import Conversation
from sluss_intraday.simulator.reporter import Publication
from sluss_intraday.simulator.tokens import Tokens
from sluss_intraday.simulator.venue import Venue

_CONNECT_SECONDS = 10


class Simulator:
    """With `simulated_clock`, the time is the latest that a member's frame has claimed."""

    def __init__(
        self,
        venue: Venue,
        password: str,
        *,
        simulated_clock: bool = False,
        token_seconds: float = 3600,
    ) -> None:
        self.tokens = Tokens(password, token_seconds)
        self._venue = venue
        self._simulated_clock = simulated_clock
        self._conversations: set[Conversation] = set()

    def keep_time(self, claimed: datetime | None) -> None:
        if now := claimed if self._simulated_clock else datetime.now(UTC):
            self._deliver(self._venue.advance(now))

    def snapshot(self, member: str, topic: str) -> Update:
        return self._venue.snapshot(member, topic)

    def receive(self, member: str, request: wire.Request, *, delay_report: bool) -> None:
        self._deliver(self._venue.receive(member, request, delay_report=delay_report))

    @asynccontextmanager
    async def serving(self, host: str = "127.0.0.1", port: int = 0) -> AsyncIterator[str]:
        """Listen, on any free port unless one is given, and yield the URL."""
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as listener:
            server = _Server(uvicorn.Config(self._app(), log_config=None, lifespan="off"))
            serving = asyncio.create_task(server.serve([listener]))
            ticking = asyncio.create_task(self._tick())
            try:
                name = f"[{host}]" if ":" in host else host
                yield f"http://{name}:{listener.getsockname()[1]}"
            finally:
                ticking.cancel()
                server.should_exit = True
                await serving

    def _app(self) -> FastAPI:
        app = FastAPI(openapi_url=None)
        app.add_api_route("/health", lambda: {"status": "ok"})
        app.add_api_route("/connect/token", self._grant, methods=["POST"])
        app.add_api_websocket_route("/user/{server}/{connection}/websocket", self._converse)
        return app

    async def _tick(self) -> None:
        while True:
            self.keep_time(None)
            await asyncio.sleep(1)

    def _deliver(self, publications: Iterable[Publication]) -> None:
        for publication in publications:
            for conversation in self._conversations:
                conversation.deliver(publication)

    async def _grant(self, request: Request) -> JSONResponse:
        form = await request.form(max_files=0)
        if form.get("grant_type") != "password":
            return JSONResponse({"error": "unsupported_grant_type"}, 400)
        token = self.tokens.issue(str(form.get("username", "")), str(form.get("password", "")))
        if token is None:
            return JSONResponse({"error": "invalid_grant"}, 400)
        lifetime = self.tokens.lifetime_seconds
        return JSONResponse({"access_token": token, "token_type": "Bearer", "expires_in": lifetime})

    async def _converse(self, websocket: WebSocket) -> None:
        await websocket.accept()
        line = _Line(websocket)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(line.write())
            try:
                await self._listen(line)
            except ProtocolError as error:
                line.send(Frame("ERROR", {"message": str(error)}))
            except WebSocketDisconnect:
                pass
            finally:
                line.hang_up()

    async def _listen(self, line: "_Line") -> None:
        async with frames.within(_CONNECT_SECONDS, "no CONNECT came"):
            connect = await line.read()
        conversation = Conversation(self, connect, line.send)
        line.beats_every, line.hears_every = conversation.beats_every, conversation.hears_every
        self._conversations.add(conversation)
        try:
            while True:
                async with frames.within(conversation.grant.seconds_left, "the token has expired"):
                    frame = await line.read()
                conversation.handle(frame)
        finally:
            self._conversations.remove(conversation)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are left to the program that runs the simulator."""
        yield


class _Line:
    """One WebSocket as frames. Writing is queued, so a slow member holds up nobody else."""

    def __init__(self, websocket: WebSocket) -> None:
        self.beats_every: float | None = None
        self.hears_every: float | None = None
        self._websocket = websocket
        self._unread: list[Frame] = []
        self._unsent: asyncio.Queue[Frame | None] = asyncio.Queue()

    def send(self, frame: Frame) -> None:
        self._unsent.put_nowait(frame)

    def hang_up(self) -> None:
        self._unsent.put_nowait(None)

    async def read(self) -> Frame:
        silence = self.hears_every and self.hears_every * frames.MISSED_HEARTBEATS
        while not self._unread:
            async with frames.within(silence, "the heartbeats have stopped"):
                message = await self._websocket.receive()
            if message["type"] == "websocket.disconnect":
                raise WebSocketDisconnect
            self._unread = frames.from_client(message.get("text") or "")
        return self._unread.pop(0)

    async def write(self) -> None:
        # Starlette raises RuntimeError on a socket that has closed.
        with suppress(WebSocketDisconnect, RuntimeError):
            await self._websocket.send_text(frames.OPEN)
            while frame := await self._next():
                await self._websocket.send_text(frames.to_client(frame))
            await self._websocket.close()

    async def _next(self) -> Frame | str | None:
        try:
            async with asyncio.timeout(self.beats_every):
                return await self._unsent.get()
        except TimeoutError:
            return frames.HEARTBEAT
