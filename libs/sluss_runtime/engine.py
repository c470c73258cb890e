"""Turns a run of messages into one commit. Both runtimes call this, and add only I/O."""

import traceback
from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Protocol

import sluss_esmp
from sluss_core import rules
from sluss_core.intervals import Moment
from sluss_core.market import Market
from sluss_core.messages import Inbox
from sluss_core.messages.common import DeadLetter, PartyRegistered, Started, Tick
from sluss_core.reasons import Reason, Refused
from sluss_core.validation import adapter
from sluss_runtime.context import PARTIES, TIMERS, Context
from sluss_runtime.envelope import DOCUMENT, JOURNAL, Envelope
from sluss_runtime.reception import Submission
from sluss_runtime.service import Service
from sluss_runtime.state import Reader, State, StoreUnavailable, Table

SEEN = Table("_seen", bytes)


@dataclass(frozen=True, slots=True)
class Clock:
    """A partition's time: the latest stamp in its inbox, and when its next timer is due."""

    now: Moment | None = None
    next_timer: Moment | None = None

    def encode(self) -> bytes:
        return adapter(Clock).dump_json(self)

    @staticmethod
    def decode(data: bytes) -> "Clock":
        clock: Clock = adapter(Clock).validate_json(data)
        return clock


@dataclass(frozen=True, slots=True)
class Outcome:
    """To be stored atomically, together with the offset of the next message."""

    changes: Mapping[str, Mapping[str, bytes | None]]
    outbox: list[Envelope]
    clock: Clock


class Watcher(Protocol):
    """Hears of the work, for logs and metrics, and has no say in it."""

    def began(self, message: Envelope) -> None: ...

    def ended(self, message: Envelope, error: str | None) -> None: ...

    def committed(self, inbox: Inbox) -> None:
        """A batch is stored. What it sends may not be published yet."""


def process(
    service: Service,
    market: Market,
    store: Reader,
    clock: Clock,
    messages: Iterable[Envelope],
    watcher: Watcher | None = None,
) -> Outcome:
    """Take these messages of one partition. How a log is cut into batches changes nothing."""
    batch = _Batch(service, market, store, clock, watcher)
    for message in messages:
        batch.take(message)
    return Outcome(batch.state.draft.changes, batch.outbox, Clock(batch.now, batch.next_timer))


class _Batch:
    def __init__(
        self, service: Service, market: Market, store: Reader, clock: Clock, watcher: Watcher | None
    ) -> None:
        self._watcher = watcher
        self._service = service
        self._market = market
        self.state = State(store)
        self.outbox: list[Envelope] = []
        self.now = clock.now
        self.next_timer = clock.next_timer

    def take(self, message: Envelope) -> None:
        if self.now is None and Started in self._service.handlers:
            start = self._context(message, message.at)
            start.wake(message.at, Started())
            self._keep(start)
        now = max(message.at, self.now or message.at)
        self._ring_timers(now)
        self.now = now
        if message.kind == Tick.kind or seen_key(message) in self.state[SEEN]:
            return
        if self._attempt(message, now):
            self.state[SEEN][seen_key(message)] = b""
        self._ring_timers(now)

    def _ring_timers(self, until: datetime) -> None:
        timers = self.state[TIMERS]
        while self.next_timer is not None and self.next_timer <= until:
            (key, data), *later = timers.items(limit=2)
            timers.discard(key)
            self.next_timer = Envelope.decode(later[0][1]).at if later else None
            timer = Envelope.decode(data)
            self._attempt(timer, timer.at)

    def _attempt(self, message: Envelope, now: datetime) -> bool:
        if self._watcher:
            self._watcher.began(message)
        error = None
        try:
            ctx = self._handle(message, now)
        except (StoreUnavailable, MemoryError):
            raise
        except Exception:
            error = traceback.format_exc()
            ctx = self._bury(message, now, error)
        if error is None and _belongs_in_journal(message):
            self.outbox.append(_journal_copy(message))
        self._keep(ctx)
        if self._watcher:
            self._watcher.ended(message, error)
        return error is None

    def _handle(self, message: Envelope, now: datetime) -> Context:
        if message.external:
            return self._receive(message, now)
        ctx = self._context(message, now)
        if self._service.record:
            self._service.record(ctx)
        else:
            self._dispatch(ctx)
        return ctx

    def _receive(self, message: Envelope, now: datetime) -> Context:
        ctx = self._context(message, now)
        submission = Submission(message)
        reasons: tuple[Reason, ...] | None = message.faults or submission.earlier_answer(ctx)
        if reasons is None:
            try:
                self._dispatch(ctx)
                reasons = ()
            except Refused as refused:
                ctx, reasons = self._context(message, now), refused.reasons
            submission.remember(ctx, reasons)
        submission.answer(ctx, reasons)
        return ctx

    def _dispatch(self, ctx: Context) -> None:
        content = ctx.message.content()
        if isinstance(content, PartyRegistered):
            ctx.state[PARTIES][content.party.id] = content.party
        elif handler := self._service.handlers.get(type(content)):
            handler(ctx, content)
        elif not isinstance(content, sluss_esmp.Acknowledgement):
            unknown = f"the {self._service.inbox} service takes no {content.kind}"
            raise Refused(rules.UNKNOWN_MESSAGE.because(unknown))

    def _bury(self, message: Envelope, now: datetime, error: str) -> Context:
        ctx = self._context(replace(message, id=f"dead {message.id} {message.correlation}"), now)
        if message.kind == DeadLetter.kind:
            return ctx  # It is on the dead-letter topic already; burying it again would not end.
        letter = DeadLetter(
            inbox=message.inbox,
            key=message.key,
            message=message.id,
            message_kind=message.kind,
            error=error,
            envelope=b64encode(message.encode()).decode(),
        )
        ctx.tell(letter)
        ctx.outbox.append(replace(ctx.outbox[0], inbox=Inbox.DEAD_LETTERS))
        return ctx

    def _context(self, message: Envelope, now: datetime) -> Context:
        return Context(self._market, self.state.draft, message, now)

    def _keep(self, ctx: Context) -> None:
        self.state.draft.absorb(ctx.state.draft)
        self.outbox += ctx.outbox
        if due := ctx.earliest_timer:
            self.next_timer = min(due, self.next_timer or due)


def seen_key(message: Envelope) -> str:
    return f"{message.id}|copy" if message.copy_of else message.id


def _belongs_in_journal(message: Envelope) -> bool:
    return message.external or (message.kind == DOCUMENT and message.inbox is not Inbox.GATEWAY)


def _journal_copy(message: Envelope) -> Envelope:
    return replace(
        message, external=False, inbox=Inbox.GATEWAY, key=JOURNAL, copy_of=message.inbox, faults=()
    )
