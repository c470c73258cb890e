"""All that a handler can see and do while it takes one message."""

from collections.abc import Iterable
from datetime import datetime

import sluss_esmp
from sluss_core.intervals import iso
from sluss_core.market import Market
from sluss_core.messages import Inbox, Message
from sluss_core.parties import Party
from sluss_core.settings.areas import Area
from sluss_runtime.envelope import (
    DOCUMENT,
    JOURNAL_PARTITION,
    Content,
    Envelope,
    Partition,
    body_of,
    derive_id,
    partition_of,
)
from sluss_runtime.state import Reader, State, Table

PARTIES = Table("_parties", Party)
"""Those that the market file does not list."""
TIMERS = Table("_timers", bytes)


def find_party(market: Market, state: State, party: str) -> Party | None:
    return market.party_by_id.get(party) or state[PARTIES].get(party)


class Context:
    def __init__(self, market: Market, store: Reader, message: Envelope, now: datetime) -> None:
        self.market = market
        self.message = message
        self.now = now
        """The latest stamp in this inbox. In a timer's handler, the time that it was set for."""
        self.state = State(store)
        self.outbox: list[Envelope] = []
        self.earliest_timer: datetime | None = None
        self._ids = 0

    @property
    def area(self) -> Area:
        """The market area of this partition, in a service that has one for each area."""
        return self.market.area_by_id[self.message.key]

    @property
    def sender(self) -> str:
        """The party that sent the message, whom the gateway has authenticated; else a service."""
        return self.message.sender

    def party(self, party: str) -> Party | None:
        return find_party(self.market, self.state, party)

    def participant(self, party: str) -> sluss_esmp.Participant:
        """How a party appears in the header of a document."""
        known = self.party(party)
        return sluss_esmp.Participant.of(known) if known else sluss_esmp.Participant(party)

    def new_id(self) -> str:
        """A fresh id, which is the same whenever this message is replayed."""
        self._ids += 1
        return derive_id(self.message.partition, self.message.id, self._ids)

    def send(self, inbox: Inbox, content: Content, *, area: str | None = None) -> str:
        """Send to another service, by default in this area, and return the message's id."""
        return self._post(partition_of(self.market, inbox, area or self.message.key), content, ())

    def tell(self, content: Content, *parties: str) -> str:
        """Put into these parties' mailboxes and the journal, and return the message's id."""
        return self._post(JOURNAL_PARTITION, content, parties)

    def wake(self, at: datetime, alarm: Message) -> None:
        """Have `alarm` handled at `at`, before any message stamped `at` or later.

        The same alarm for the same moment is set only once. A moment that has passed means now.
        """
        at = max(at, self.now)
        body = body_of(alarm)
        partition = self.message.partition
        name = derive_id(partition, at.isoformat(), alarm.kind, body.decode())
        key = f"{iso(at)}{at.microsecond:06}|{alarm.kind}|{name}"
        if key in self.state[TIMERS]:
            return
        timer = Envelope(
            # An alarm for this very moment may have rung already, and rings again under a new id.
            id=name if at > self.now else self.new_id(),
            kind=alarm.kind,
            version=alarm.version,
            at=at,
            sender=partition.inbox,
            inbox=partition.inbox,
            key=partition.key,
            correlation=name,
            body=body,
        )
        self.state[TIMERS][key] = timer.encode()
        self.earliest_timer = min(at, self.earliest_timer or at)

    def _post(self, to: Partition, content: Content, audience: Iterable[str]) -> str:
        if isinstance(content, Message):
            kind, version, body = content.kind, content.version, body_of(content)
        else:
            kind, version, body = DOCUMENT, 1, self._write(content, to)
        envelope = Envelope(
            id=self.new_id(),
            kind=kind,
            version=version,
            at=self.now,
            sender=self.message.inbox,
            inbox=to.inbox,
            key=to.key,
            audience=tuple(dict.fromkeys(audience)),
            correlation=self.message.correlation,
            body=body,
        )
        self.outbox.append(envelope)
        return envelope.id

    def _write(self, document: sluss_esmp.Document, to: Partition) -> bytes:
        """A party gets the version that it reads."""
        receiver = self.party(document.receiver.id) if to == JOURNAL_PARTITION else None
        return sluss_esmp.write(
            document, receiver.versions.get(document.kind) if receiver else None
        )
