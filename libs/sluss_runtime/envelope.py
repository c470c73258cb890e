"""A message as it travels: its content, with who sent it, where to, when and why."""

from dataclasses import dataclass, field
from hashlib import sha1
from typing import NamedTuple, Self
from uuid import UUID

import sluss_esmp
from sluss_core import rules
from sluss_core.intervals import Moment
from sluss_core.market import Market
from sluss_core.messages import KINDS, Inbox, Message
from sluss_core.reasons import Reason, Refused
from sluss_core.validation import adapter

DOCUMENT = "esmp"
"""The kind of every ESMP document."""
JOURNAL = "journal"
"""The one key of the gateway's inbox."""

Content = Message | sluss_esmp.Document

_NAMESPACE = UUID("5f0c1a9e-7b52-4c1d-9a55-51a55e0f1e3b").bytes


def derive_id(*causes: object) -> str:
    """The id that these causes always give: their `uuid5`, spelt out since that is much quicker."""
    text = sha1(_NAMESPACE + "\n".join(map(str, causes)).encode()).hexdigest()
    variant = "89ab"[int(text[16], 16) % 4]
    return f"{text[:8]}-{text[8:12]}-5{text[13:16]}-{variant}{text[17:20]}-{text[20:32]}"


class Partition(NamedTuple):
    """One service in one area: one ordered inbox, and one state."""

    inbox: Inbox
    key: str

    def __str__(self) -> str:
        return f"{self.inbox}/{self.key}"

    @classmethod
    def parse(cls, name: str) -> "Partition":
        inbox, _, key = name.partition("/")
        return cls(Inbox(inbox), key)


JOURNAL_PARTITION = Partition(Inbox.GATEWAY, JOURNAL)


_CHAIN = (
    Inbox.QUALIFICATION,
    Inbox.DSO_MARKET,
    Inbox.INTRADAY,
    Inbox.TSO_MARKET,
    Inbox.SETTLEMENT,
    Inbox.GATEWAY,
)


def partition_of(market: Market, inbox: Inbox, area: str = "") -> Partition:
    """The partition of `inbox` that serves a market area."""
    if inbox is Inbox.GATEWAY:
        return JOURNAL_PARTITION
    if inbox in (Inbox.TSO_MARKET, Inbox.INTRADAY):
        return Partition(inbox, market.control_area.id)
    return Partition(inbox, market.area_by_id[area].id)


def partitions(market: Market) -> list[Partition]:
    """Every partition of a market, in the order of the chain."""
    served = (partition_of(market, inbox, area.id) for inbox in _CHAIN for area in market.areas)
    return list(dict.fromkeys(served))


@dataclass(frozen=True, slots=True, kw_only=True)
class Envelope:
    id: str
    kind: str
    version: int = 1
    at: Moment
    sender: str
    """A party's id, or a service's inbox."""
    external: bool = False
    """Whether it comes from a party, and so is owed an answer."""
    inbox: Inbox
    key: str
    audience: tuple[str, ...] = ()
    """In the journal: the parties whose mailboxes get it."""
    correlation: str
    """The id of the input or the gate that it all began with."""
    copy_of: Inbox | None = None
    """In the journal: marks the record of a message that went to this inbox, under this id."""
    faults: tuple[Reason, ...] = ()
    """Why the gateway refuses it, which is then its answer."""
    body: bytes = field(default=b"", repr=False)

    @property
    def partition(self) -> Partition:
        return Partition(self.inbox, self.key)

    def content(self) -> Content:
        if self.kind == DOCUMENT:
            return sluss_esmp.read(self.body)
        kind = KINDS.get(self.kind)
        if kind is None or self.version > kind.version:
            unknown = f"{self.kind} version {self.version} is not a message of this release"
            raise Refused(rules.UNKNOWN_MESSAGE.because(unknown))
        return kind.model_validate_json(self.body)

    def encode(self) -> bytes:
        """One line of JSON, then the body as it is."""
        head = adapter(Envelope).dump_json(self, exclude={"body"}, exclude_defaults=True)
        return head + b"\n" + self.body

    @classmethod
    def decode(cls, data: bytes) -> Self:
        head, _, body = data.partition(b"\n")
        envelope: Self = adapter(cls).validate_json(head)
        object.__setattr__(envelope, "body", body)  # Nobody has it yet, and a copy is slow.
        return envelope


def body_of(message: Message) -> bytes:
    return message.model_dump_json().encode()
