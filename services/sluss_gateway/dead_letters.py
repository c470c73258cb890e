"""The dead letters that have not been sent again."""

from base64 import b64decode
from dataclasses import dataclass, replace

from sluss_core.intervals import Moment
from sluss_core.messages.common import DeadLetter
from sluss_core.reasons import Refused
from sluss_gateway import access, rules
from sluss_gateway.journal import Journal
from sluss_runtime.context import Context
from sluss_runtime.envelope import Envelope, Partition, body_of
from sluss_runtime.state import State, Table


@dataclass(frozen=True, slots=True, kw_only=True)
class Undelivered:
    """A message whose handler crashed."""

    number: int
    """Of its dead letter, in the journal."""
    at: Moment
    partition: str
    message: str
    kind: str
    sender: str
    error: str


_UNDELIVERED = Table("dead-letters", Undelivered)
_ORIGINALS = Table("dead-letter-originals", bytes)


def undelivered(state: State, after: int = 0, limit: int | None = None) -> list[Undelivered]:
    rows = state[_UNDELIVERED].between(_key(after + 1), _key(10**12 - 1), limit=limit)
    return [letter for _, letter in rows]


def keep(state: State, envelope: Envelope) -> None:
    letter = DeadLetter.model_validate_json(envelope.body)
    original = b64decode(letter.envelope)
    if letter.message_kind in access.KINDS:
        envelope = replace(envelope, body=body_of(letter.model_copy(update={"envelope": ""})))
    number = Journal(state).append(envelope)
    state[_ORIGINALS][_key(number)] = original
    state[_UNDELIVERED][_key(number)] = Undelivered(
        number=number,
        at=envelope.at,
        partition=str(Partition(letter.inbox, letter.key)),
        message=letter.message,
        kind=letter.message_kind,
        sender=Envelope.decode(original).sender,
        error=letter.error,
    )


def resend(ctx: Context, number: int) -> None:
    """The message keeps its id, so that it counts once whatever is replayed later."""
    original = ctx.state[_ORIGINALS].get(_key(number))
    if original is None:
        raise Refused(rules.NOT_FOUND.because(f"no dead letter {number} is waiting"))
    ctx.state[_ORIGINALS].discard(_key(number))
    ctx.state[_UNDELIVERED].discard(_key(number))
    ctx.outbox.append(replace(Envelope.decode(original), correlation=ctx.message.correlation))


def _key(number: int) -> str:
    return f"{number:012}"
