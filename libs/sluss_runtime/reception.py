"""Gives each message from a party its one answer, and the same answer when it comes again."""

from dataclasses import dataclass
from hashlib import sha256

import sluss_esmp
from sluss_core import rules
from sluss_core.messages import Command
from sluss_core.messages.common import Receipt
from sluss_core.reasons import Reason, Refused
from sluss_runtime.context import Context
from sluss_runtime.envelope import DOCUMENT, Envelope
from sluss_runtime.state import Table


@dataclass(frozen=True, slots=True)
class _Answer:
    digest: str
    reasons: tuple[Reason, ...]


_ANSWERS = Table("_answers", _Answer)


class Submission:
    """A party's document or command, under the name that the party gave it."""

    def __init__(self, message: Envelope) -> None:
        self._message = message
        self._digest = sha256(message.body).hexdigest()
        self._header = sluss_esmp.peek(message.body) if message.kind == DOCUMENT else None
        self._name = None if message.faults else self._own_name()
        self._is_repeat = False

    def earlier_answer(self, ctx: Context) -> tuple[Reason, ...] | None:
        """The reasons it was answered with before, if it has come before."""
        earlier = ctx.state[_ANSWERS].get(self._key) if self._name else None
        if earlier is None:
            return None
        if earlier.digest == self._digest:
            self._is_repeat = True
            return earlier.reasons
        return (
            rules.ID_CONFLICT.because(
                f"{self._name} came before with other content; give this one a new id"
            ),
        )

    def remember(self, ctx: Context, reasons: tuple[Reason, ...]) -> None:
        if self._name:
            ctx.state[_ANSWERS][self._key] = _Answer(self._digest, reasons)

    def answer(self, ctx: Context, reasons: tuple[Reason, ...]) -> None:
        """Answer, ahead of whatever the handler has sent."""
        from_handler, ctx.outbox = ctx.outbox, []
        receipt = Receipt(
            message=self._message.id,
            accepted=not reasons,
            reasons=reasons,
            acknowledgement=self._acknowledge(ctx, reasons),
            repeat=self._is_repeat,
        )
        ctx.tell(receipt, ctx.sender)
        ctx.outbox += from_handler

    def _acknowledge(self, ctx: Context, reasons: tuple[Reason, ...]) -> str | None:
        header = self._header
        if header is None or header.kind == sluss_esmp.Acknowledgement.kind:
            return None
        # Each side keeps the role that the document gave it, if the document named it rightly.
        us, them = header.receiver, header.sender
        if us is None or ctx.party(us.id) is None:
            us = ctx.participant(ctx.market.operator)
        if them is None or them.id != ctx.sender:
            them = ctx.participant(ctx.sender)
        acknowledgement = sluss_esmp.acknowledge(
            header, reasons, mrid=ctx.new_id(), created=ctx.now, sender=us, receiver=them
        )
        return ctx.tell(acknowledgement, ctx.sender)

    @property
    def _key(self) -> str:
        return f"{self._message.sender}|{self._name}"

    def _own_name(self) -> str | None:
        if header := self._header:
            return header.mrid and f"{header.kind} {header.mrid} revision {header.revision or 1}"
        try:
            command = self._message.content()
        except Refused:
            return None
        named = isinstance(command, Command) and command.request_id
        return f"request {named}" if named else None
