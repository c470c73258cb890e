"""The JSON bodies of the HTTP API, for the server and its client."""

import json
from base64 import b64decode, b64encode
from collections.abc import Sequence
from typing import Any, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from sluss_core.intervals import Moment
from sluss_core.messages import Inbox
from sluss_core.messages.common import Receipt
from sluss_core.parties import Party
from sluss_core.reasons import Reason
from sluss_gateway.intake import UNREADABLE
from sluss_gateway.journal import Entry
from sluss_runtime.envelope import DOCUMENT, JOURNAL, Envelope

_PAGE_BYTES = 8 * 2**20


class _Response(BaseModel):
    """A later release may add fields, so those that are unknown are passed over."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class _Request(_Response):
    model_config = ConfigDict(extra="forbid")


class Problem(_Response):
    reasons: tuple[Reason, ...]


class Submitted(_Response):
    id: str
    at: Moment
    """The gateway's stamp, which decides whether a bid is on time."""
    receipt: Receipt | None = None
    """Null while the service has yet to answer."""


class Item(_Response):
    """An entry of the journal. Its body is in one of `message`, `text` and `base64`."""

    number: int
    id: str
    kind: str
    """`esmp` for a document, else the kind of the JSON message."""
    version: int = 1
    at: Moment
    sender: str
    correlation: str
    """The id of the input or the gate that it all began with."""
    audience: tuple[str, ...] = ()
    """The parties whose mailboxes hold it. A mailbox names only its own."""
    copy_of: Inbox | None = None
    """Marks the record of a message that went to this service."""
    message: dict[str, Any] | None = None
    text: str | None = None
    """A document, or JSON that is no command."""
    base64: str | None = None
    """In place of `text`, where the bytes are not UTF-8."""

    @classmethod
    def of(cls, entry: Entry, reader: str | None = None) -> Self:
        envelope = entry.envelope
        return cls(
            number=entry.number,
            id=envelope.id,
            kind=envelope.kind,
            version=envelope.version,
            at=envelope.at,
            sender=envelope.sender,
            correlation=envelope.correlation,
            audience=(reader,) if reader else envelope.audience,
            copy_of=envelope.copy_of,
            **_body_field(envelope),
        )

    def envelope(self) -> Envelope:
        if self.message is not None:
            body = json.dumps(self.message, separators=(",", ":"), ensure_ascii=False).encode()
        else:
            body = b64decode(self.base64) if self.base64 else (self.text or "").encode()
        return Envelope(
            id=self.id,
            kind=self.kind,
            version=self.version,
            at=self.at,
            sender=self.sender,
            inbox=Inbox.GATEWAY,
            key=JOURNAL,
            audience=self.audience,
            correlation=self.correlation,
            copy_of=self.copy_of,
            body=body,
        )


def _body_field(envelope: Envelope) -> dict[str, Any]:
    if envelope.kind not in (DOCUMENT, UNREADABLE):
        return {"message": json.loads(envelope.body)}
    try:
        return {"text": envelope.body.decode()}
    except UnicodeDecodeError:
        return {"base64": b64encode(envelope.body).decode()}


class Page(_Response):
    items: tuple[Item, ...]
    next: int
    """The `after` of the next page. Only an empty page says that there is no more."""

    @classmethod
    def of(cls, entries: Sequence[Entry], after: int, reader: str | None = None) -> Self:
        items, size = [], 0
        for entry in entries:
            items.append(Item.of(entry, reader))
            if (size := size + len(entry.envelope.body)) > _PAGE_BYTES:
                break
        return cls(items=tuple(items), next=items[-1].number if items else after)


class Caller(_Response):
    party: Party
    market: str
    journal: int
    """The journal's last number: as `after`, it asks for only what is new."""


class Time(_Response):
    simulated: bool
    now: Moment | None
    """Null on a simulated clock that has not been set."""
    timezone: str


class PartitionStatus(_Response):
    partition: str
    now: Moment | None
    next_timer: Moment | None
    waiting: int


class Status(_Response):
    idle: bool
    next_timer: Moment | None
    journal: int
    """The journal's last number."""
    partitions: tuple[PartitionStatus, ...]


class ClockMove(_Request):
    to: AwareDatetime


class TokenRequest(_Request):
    party: str = Field(max_length=100)
    label: str = Field(default="", max_length=200)


class NewToken(_Response):
    id: str
    party: str
    token: str = Field(repr=False)
    """Shown this once: only its hash is kept."""


class WebhookRequest(_Request):
    url: str = Field(max_length=2000)


class NewWebhook(_Response):
    party: str
    url: str
    secret: str = Field(repr=False)
    """Signs each request. Shown this once."""


class WebhookStatus(_Response):
    party: str
    url: str
    delivered: int
    """The journal's number up to which the party's mail is delivered."""
    failure: str | None
    """Why the last attempt failed, if it did."""
