"""The simulator's end of one STOMP session, from CONNECT on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count
from typing import Annotated, Protocol, TypeVar

from pydantic import Field, ValidationError

from sluss_core.intervals import Moment
from sluss_core.validation import adapter, refusal
from sluss_intraday.protocol import frames, topics, wire
from sluss_intraday.protocol.frames import Frame, ProtocolError
from sluss_intraday.protocol.topics import Update
from sluss_intraday.simulator.reporter import Publication
from sluss_intraday.simulator.tokens import Grant, Tokens

B = TypeVar("B", bound=wire.Body)

_FASTEST_HEARTBEAT = 0.05  # seconds
_PlausibleTime = Annotated[Moment, Field(lt=datetime(9000, 1, 1, tzinfo=UTC))]
_REQUESTS: dict[str, type[wire.Request]] = {
    wire.OrderEntryRequest.destination: wire.OrderEntryRequest,
    wire.OrderModificationRequest.destination: wire.OrderModificationRequest,
    wire.AssetRequest.destination: wire.AssetRequest,
}


class Floor(Protocol):
    """What all sessions share."""

    tokens: Tokens

    def keep_time(self, claimed: datetime | None) -> None: ...
    def snapshot(self, member: str, topic: str) -> Update: ...
    def receive(self, member: str, request: wire.Request, *, delay_report: bool) -> None: ...


@dataclass(frozen=True, slots=True)
class _Subscription:
    id: str
    topic: str
    sequence: Iterator[int] = field(default_factory=lambda: count(1))


class Conversation:
    def __init__(self, floor: Floor, connect: Frame, send: Callable[[Frame], None]) -> None:
        if connect.command not in ("CONNECT", "STOMP"):
            raise ProtocolError(f"a session starts with CONNECT, not with {connect.command}")
        self.grant: Grant = floor.tokens.check(connect.header(frames.TOKEN))
        offered, wanted = connect.heartbeats()
        self.hears_every = frames.agreed_interval(offered, _FASTEST_HEARTBEAT)
        self.beats_every = frames.agreed_interval(_FASTEST_HEARTBEAT, wanted)
        self._floor = floor
        self._send = send
        self._subscriptions: dict[str, _Subscription] = {}
        send(Frame("CONNECTED", {"version": "1.2"} | frames.heartbeat_header(_FASTEST_HEARTBEAT)))

    def handle(self, frame: Frame) -> None:
        self._floor.keep_time(_claimed_time(frame))
        match frame.command:
            case "SUBSCRIBE":
                self._subscribe(frame)
            case "UNSUBSCRIBE":
                self._subscriptions.pop(frame.header("id"), None)
            case "SEND":
                self._request(frame)
            case "DISCONNECT":
                self._subscriptions.clear()
            case _:
                raise ProtocolError(f"{frame.command[:60]} is not a command of this exchange")
        if receipt := frame.headers.get("receipt"):
            self._send(Frame("RECEIPT", {"receipt-id": receipt}))

    def deliver(self, publication: Publication) -> None:
        if publication.reaches(self.grant.member):
            for subscription in self._subscriptions.values():
                if subscription.topic == publication.update.topic:
                    self._write(subscription, publication.update)

    def _subscribe(self, frame: Frame) -> None:
        topic = topics.topic_at(frame.header("destination"), self.grant.member)
        subscription = _Subscription(frame.header("id"), topic)
        self._write(subscription, self._floor.snapshot(self.grant.member, topic))
        self._subscriptions[subscription.id] = subscription

    def _request(self, frame: Frame) -> None:
        destination = frame.header("destination")
        if destination == wire.TokenRefresh.destination:
            renewed = self._floor.tokens.check(_read(wire.TokenRefresh, frame).new_token)
            if renewed.member != self.grant.member:
                raise ProtocolError("the new token is another member's")
            self.grant = renewed
        elif kind := _REQUESTS.get(destination):
            delay = frame.headers.get(frames.DELAY_REPORT) == "true"
            self._floor.receive(self.grant.member, _read(kind, frame), delay_report=delay)
        else:
            raise ProtocolError(f"{destination} is not a destination of this exchange")

    def _write(self, subscription: _Subscription, update: Update) -> None:
        member, sequence = self.grant.member, next(subscription.sequence)
        self._send(
            topics.write_update(
                update, user=member, subscription=subscription.id, sequence=sequence
            )
        )


def _read(kind: type[B], frame: Frame) -> B:
    try:
        return kind.model_validate_json(frame.body)
    except ValidationError as error:
        raise ProtocolError(f"the request is faulty: {refusal(error)}") from None


def _claimed_time(frame: Frame) -> datetime | None:
    text = frame.headers.get(frames.SIMULATED_TIME)
    try:
        moment: datetime | None = adapter(_PlausibleTime | None).validate_python(text)
    except (ValidationError, OverflowError):
        raise ProtocolError(f"{text!r} is not a time such as 2027-01-14T08:00:00Z") from None
    return moment
