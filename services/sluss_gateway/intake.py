"""Puts what a party sends, and the passing of time, into stamped envelopes."""

from dataclasses import replace
from datetime import datetime
from hashlib import sha256

import sluss_esmp
from sluss_core import rules
from sluss_core.market import Market
from sluss_core.messages import COMMANDS, Command, Inbox, Message
from sluss_core.messages.common import Tick
from sluss_core.parties import Party
from sluss_core.reasons import Refused
from sluss_core.validation import validated
from sluss_gateway.routing import route_command, route_document
from sluss_gateway.rules import SENDER
from sluss_runtime.engine import Clock
from sluss_runtime.envelope import DOCUMENT, JOURNAL, Envelope, Partition, body_of, derive_id
from sluss_series.files import read_json

UNREADABLE = "unreadable"
"""The kind of JSON that is no command."""

# What may stand before the first character of a text: byte-order marks, UTF-16's zeros, spaces.
_LEAD_IN = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"
_DEEPEST = 50  # well within what the JSON readers of services and clients take


def admit(
    market: Market, party: Party | str, data: bytes, at: datetime, key: str | None = None
) -> Envelope:
    """The envelope for a party's XML or JSON. What is refused gets one too, for its answer.

    A bare id stands for a sender that the market does not know. The same data from the
    same sender under the same `key`, by default `at`, gets the same id and so counts once.
    """
    sender = party if isinstance(party, str) else party.id
    is_json = data[:1024].lstrip(_LEAD_IN).startswith((b"{", b"["))
    name = derive_id(sender, key or at.isoformat(), sha256(data).hexdigest())
    envelope = Envelope(
        id=name,
        kind=UNREADABLE if is_json else DOCUMENT,
        at=at,
        sender=sender,
        external=True,
        inbox=Inbox.GATEWAY,
        key=JOURNAL,
        correlation=name,
        body=data,
    )
    if isinstance(party, str):
        stranger = SENDER.because(f"{party} is no party to this market; its operator can add it")
        return replace(envelope, faults=(*(() if is_json else sluss_esmp.validate(data)), stranger))
    try:
        if is_json:
            command = read_command(read_json(data, name="message"))
            envelope = replace(
                envelope, kind=command.kind, version=command.version, body=body_of(command)
            )
            partition = route_command(market, party, command)
        else:
            partition = route_document(market, party, sluss_esmp.peek(data))
    except Refused as refused:
        return replace(envelope, faults=refused.reasons)
    return replace(envelope, inbox=partition.inbox, key=partition.key)


def read_command(data: object) -> Command:
    """A command from its JSON: its fields, beside `kind` and an optional `version`."""
    fields = dict(data) if isinstance(data, dict) else {}
    name = fields.pop("kind", None)
    kind = COMMANDS.get(name) if isinstance(name, str) else None
    if kind is None:
        unknown = f"must be one of {', '.join(COMMANDS)}, but is {str(name)[:60]!r}"
        raise Refused(rules.UNKNOWN_MESSAGE.because(unknown, subject="kind"))
    if fields.pop("version", kind.version) not in range(1, kind.version + 1):
        newest = f"this release reads {name} up to version {kind.version}"
        raise Refused(rules.UNKNOWN_MESSAGE.because(newest, subject="version"))
    if _is_deeper(fields, _DEEPEST):
        raise Refused(rules.FIELD.because(f"is nested more than {_DEEPEST} levels deep"))
    try:
        return validated(kind, fields)
    except ArithmeticError:
        raise Refused(rules.FIELD.because("holds a time or a number out of all range")) from None


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    members = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(member, levels - 1) for member in members)


def write_command(command: Command) -> bytes:
    """The JSON that `read_command` reads."""
    head = f'{{"kind":"{command.kind}","version":{command.version},'
    return head.encode() + body_of(command)[1:]


def needs_waking(clock: Clock, now: datetime) -> bool:
    """Whether a partition has yet to start, or has a timer due."""
    return clock.now is None or (clock.next_timer is not None and clock.next_timer <= now)


def tick(partition: Partition, at: datetime) -> Envelope:
    return own_envelope(Tick(), partition, at, derive_id(Tick.kind, partition, at.isoformat()))


def own_envelope(message: Message, to: Partition, at: datetime, name: str) -> Envelope:
    """The envelope for a message from the gateway itself."""
    return Envelope(
        id=name,
        kind=message.kind,
        version=message.version,
        at=at,
        sender=Inbox.GATEWAY,
        inbox=to.inbox,
        key=to.key,
        correlation=name,
        body=body_of(message),
    )
