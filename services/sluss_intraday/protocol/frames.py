"""STOMP 1.2 frames, and the SockJS envelopes that carry them over a WebSocket."""

import asyncio
import json
import re
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

OPEN = "o"
"""The server's first SockJS message."""
HEARTBEAT = "\n"
MISSED_HEARTBEATS = 3
"""How many may fail to come before a connection counts as dead."""

TOKEN = "X-AUTH-TOKEN"
SNAPSHOT = "x-nps-snapshot"
SEQUENCE = "x-nps-sequenceNo"
SENT_AT = "x-nps-sent-at"
SIMULATED_TIME = "x-sluss-time"
"""Moves the clock of a simulator that follows its messages."""
DELAY_REPORT = "x-sluss-delay-report"
"""Makes the simulator keep an order's trades from the locational feed for a while."""

_ESCAPES = {"\\": "\\\\", "\r": "\\r", "\n": "\\n", ":": "\\c"}
_ESCAPE = str.maketrans(_ESCAPES)
_UNESCAPES = {escaped: plain for plain, escaped in _ESCAPES.items()}
_NEVER_ESCAPED = ("CONNECT", "CONNECTED")


class ProtocolError(Exception):
    """The other end sent something that the protocol does not allow."""


@dataclass(frozen=True, slots=True)
class Frame:
    command: str
    headers: Mapping[str, str] = field(default_factory=dict)
    body: str = ""

    def __str__(self) -> str:
        escape = {} if self.command in _NEVER_ESCAPED else _ESCAPE
        headers = "".join(
            f"{name.translate(escape)}:{value.translate(escape)}\n"
            for name, value in self.headers.items()
        )
        return f"{self.command}\n{headers}\n{self.body}\0"

    def header(self, name: str) -> str:
        if name not in self.headers:
            raise ProtocolError(f"a {self.command} frame lacks its {name} header")
        return self.headers[name]

    def number(self, name: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", text := self.header(name)):
            raise ProtocolError(f"the {name} header is {text!r}, which is not a whole number")
        return int(text)

    def heartbeats(self) -> tuple[float, float]:
        """How often its sender can beat, and how often it wants to hear: seconds, 0 for never."""
        text = self.headers.get("heart-beat", "0,0")
        if not (found := re.fullmatch(r"([0-9]{1,9}), ?([0-9]{1,9})", text)):
            raise ProtocolError(f"the heart-beat header is {text!r}, not two whole numbers")
        return int(found[1]) / 1000, int(found[2]) / 1000


def heartbeat_header(seconds: float) -> dict[str, str]:
    return {"heart-beat": f"{seconds * 1000:.0f},{seconds * 1000:.0f}"}


def agreed_interval(offered: float, wanted: float) -> float | None:
    """The seconds between heartbeats in one direction, if both ends want them."""
    return max(offered, wanted) if offered and wanted else None


@asynccontextmanager
async def within(seconds: float | None, otherwise: str) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise ProtocolError(otherwise) from None


def to_server(frame: Frame | str) -> str:
    return json.dumps([str(frame)])


def to_client(frame: Frame | str) -> str:
    return "a" + to_server(frame)


def from_client(message: str) -> list[Frame]:
    """The frames in one SockJS message. A heartbeat holds none."""
    try:
        texts = json.loads(message)
    except (ValueError, RecursionError):
        texts = None
    if isinstance(texts, str):
        texts = [texts]
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise ProtocolError(f"{message[:60]!r} is not a SockJS list of strings")
    # Bodies are JSON, which holds no NUL, so content-length is not needed to find their ends.
    parts = (part.lstrip("\r\n") for text in texts for part in text.split("\0"))
    return [_parse(part) for part in parts if part]


def from_server(message: str) -> list[Frame]:
    if message in (OPEN, "h"):
        return []
    if message.startswith("c"):
        raise ProtocolError(f"the exchange ended the session: {message[1:200]}")
    if not message.startswith("a"):
        raise ProtocolError(f"{message[:60]!r} is not a SockJS message")
    return from_client(message[1:])


def _parse(text: str) -> Frame:
    head, *body = re.split(r"\r?\n\r?\n", text, maxsplit=1)
    if not body:
        raise ProtocolError(f"the frame {text[:60]!r} has no empty line after its headers")
    command, *lines = re.split(r"\r?\n", head)
    headers: dict[str, str] = {}
    for line in lines:
        name, colon, value = line.partition(":")
        if not colon:
            raise ProtocolError(f"the header {line[:60]!r} has no colon")
        if command not in _NEVER_ESCAPED:
            name, value = _unescape(name), _unescape(value)
        headers.setdefault(name, value)
    return Frame(command, headers, body[0])


def _unescape(text: str) -> str:
    try:
        return re.sub(r"\\.?", lambda found: _UNESCAPES[found[0]], text)
    except KeyError as error:
        raise ProtocolError(f"a header holds the undefined escape {error}") from None
