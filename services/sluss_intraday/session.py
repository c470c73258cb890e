"""One connection to the exchange, kept alive and in sequence until it breaks."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import count
from typing import TypeAlias

import structlog
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from sluss_intraday.access import Access
from sluss_intraday.login import Disconnected, Token, fetch_token
from sluss_intraday.protocol import frames, topics, wire
from sluss_intraday.protocol.frames import Frame, ProtocolError
from sluss_intraday.protocol.topics import Update

Listener: TypeAlias = Callable[[Update], Awaitable[None]]

_LARGEST_SNAPSHOT = 64 * 2**20  # bytes

_log = structlog.get_logger(__name__)


@dataclass(slots=True)
class _Subscription:
    id: str
    sequence: int | None = None
    """The last number heard, once the listener has had the snapshot."""


@asynccontextmanager
async def open_session(access: Access, listener: Listener) -> AsyncIterator["Session"]:
    """Log in. `listener` gets each subscription's snapshot, and then its updates with no gap."""
    token = await fetch_token(access)
    path = f"/user/{secrets.randbelow(1000):03}/{secrets.token_hex(8)}/websocket"
    with _as_disconnection():
        websocket = await connect(
            "ws" + access.under_url(path).removeprefix("http"),
            proxy=access.proxy,
            open_timeout=access.answer_seconds,
            close_timeout=1,
            ping_interval=None,
            max_size=_LARGEST_SNAPSHOT,
        )
    session = Session(access, websocket, listener)
    try:
        await session._start(token)
        yield session
    finally:
        await session._stop()


@contextmanager
def _as_disconnection() -> Iterator[None]:
    try:
        yield
    except (OSError, WebSocketException, ProtocolError) as error:
        raise Disconnected(str(error) or type(error).__name__) from None


class Session:
    """Once it has broken, every call raises the cause."""

    def __init__(self, access: Access, websocket: ClientConnection, listener: Listener) -> None:
        self.time: datetime | None = None
        """The market's time, which a simulator may follow."""
        self._access = access
        self._websocket = websocket
        self._listener = listener
        self._subscriptions: dict[str, _Subscription] = {}
        self._ids = count(1)
        self._tasks: list[asyncio.Task[None]] = []
        self._news = asyncio.Event()
        self._failure: Exception | None = None

    async def subscribe(self, *wanted: str) -> None:
        """Start these topics anew, each once the listener has the snapshot of the last."""
        for topic in wanted:
            await self._resubscribe(topic)
            if not await self.wait_for(partial(self._has_snapshot, topic)):
                failure = Disconnected(f"no snapshot of {topic} came")
                self._fail(failure)
                raise failure

    async def send(
        self, request: wire.Request | wire.TokenRefresh, headers: Mapping[str, str] | None = None
    ) -> None:
        address = {"destination": request.destination, "content-type": "application/json"}
        await self._command("SEND", {**address, **(headers or {})}, request.to_json())

    async def wait_for(self, condition: Callable[[], object]) -> bool:
        """Whether updates made `condition` true in the time that an answer may take."""
        with suppress(TimeoutError):
            async with asyncio.timeout(self._access.answer_seconds):
                while not condition():
                    await self._next_news()
        return bool(condition())

    async def wait_until_broken(self) -> None:
        while True:
            await self._next_news()

    def _has_snapshot(self, topic: str) -> bool:
        return self._subscriptions[topic].sequence is not None

    async def _next_news(self) -> None:
        if self._failure:
            raise self._failure
        await self._news.wait()

    def _spread_news(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    def _fail(self, failure: Exception) -> None:
        self._failure = self._failure or failure
        self._spread_news()

    async def _start(self, token: Token) -> None:
        every = self._access.heartbeat_seconds
        headers = {"accept-version": "1.2", frames.TOKEN: token.access_token}
        with _as_disconnection():
            async with frames.within(self._access.answer_seconds, "CONNECT got no answer"):
                await self._read(None)  # SockJS opens with a message of its own
                await self._write(Frame("CONNECT", headers | frames.heartbeat_header(every)))
                while not (answers := await self._read(None)):
                    pass
            offered, wanted = answers[0].heartbeats()
        heard_every = frames.agreed_interval(offered, every)
        self._spawn(self._listen(heard_every and heard_every * frames.MISSED_HEARTBEATS))
        self._spawn(self._beat(max(every, wanted)))
        self._spawn(self._renew(token))

    async def _stop(self) -> None:
        self._fail(Disconnected("the session is closed"))
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._websocket.close()

    def _spawn(self, duty: Coroutine[None, None, None]) -> None:
        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and isinstance(failure := task.exception(), Exception):
                self._fail(failure)

        self._tasks.append(asyncio.create_task(duty))
        self._tasks[-1].add_done_callback(ended)

    async def _beat(self, seconds: float) -> None:
        while True:
            await asyncio.sleep(seconds)
            await self._write(frames.HEARTBEAT)

    async def _renew(self, token: Token) -> None:
        """Renew at half of what is left, again and again, so one failure costs no session."""
        left = token.expires_in
        while True:
            left /= 2
            await asyncio.sleep(max(left, self._access.first_retry_seconds))
            try:
                new = await fetch_token(self._access)
            except Disconnected as error:
                _log.warning("exchange token not renewed", cause=str(error))
                continue
            await self.send(
                wire.TokenRefresh(old_token=token.access_token, new_token=new.access_token)
            )
            token, left = new, new.expires_in

    async def _listen(self, silence: float | None) -> None:
        while True:
            for frame in await self._read(silence):
                if frame.command == "MESSAGE":
                    await self._hear(frame)

    async def _hear(self, frame: Frame) -> None:
        topic_of = {s.id: topic for topic, s in self._subscriptions.items()}
        if (topic := topic_of.get(frame.headers.get("subscription", ""))) is None:
            return  # it was on its way when its subscription was replaced
        subscription = self._subscriptions[topic]
        with _as_disconnection():
            update, sequence = topics.read_update(topic, frame), frame.number(frames.SEQUENCE)
        if update.snapshot or sequence - 1 == subscription.sequence:
            await self._listener(update)
            subscription.sequence = sequence
            self._spread_news()
        elif subscription.sequence is None or sequence > subscription.sequence:
            _log.warning("gap in exchange feed", topic=topic, after=subscription.sequence)
            await self._resubscribe(topic)

    async def _resubscribe(self, topic: str) -> None:
        old, new = self._subscriptions.get(topic), _Subscription(f"sub-{next(self._ids)}")
        self._subscriptions[topic] = new
        if old:
            await self._command("UNSUBSCRIBE", {"id": old.id})
        address = topics.destination(self._access.user, topic)
        await self._command("SUBSCRIBE", {"id": new.id, "destination": address})

    async def _command(self, command: str, headers: dict[str, str], body: str = "") -> None:
        if self.time:
            headers[frames.SIMULATED_TIME] = self.time.isoformat()
        await self._write(Frame(command, headers, body))

    async def _write(self, frame: Frame | str) -> None:
        if self._failure:
            raise self._failure
        try:
            with _as_disconnection():
                await self._websocket.send(frames.to_server(frame))
        except Disconnected as failure:
            self._fail(failure)
            raise

    async def _read(self, silence: float | None) -> list[Frame]:
        with _as_disconnection():
            async with frames.within(silence, "the exchange's heartbeats have stopped"):
                received = frames.from_server(await self._websocket.recv(decode=True))
        for frame in received:
            if frame.command == "ERROR":
                raise Disconnected(f"the exchange says: {frame.headers.get('message', frame.body)}")
        return received
