"""Runs one service alone, in a small synthetic market, and shows what it sends."""

from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count

import sluss_esmp
from sluss_core.market import Market
from sluss_core.messages import Inbox, Message
from sluss_core.messages.common import DeadLetter, Receipt, Tick
from sluss_core.validation import validated
from sluss_runtime.engine import Clock, process
from sluss_runtime.envelope import DOCUMENT, Envelope, body_of, partitions
from sluss_runtime.state import Draft, State

TSO = "10X1001A1001A418"
SE3 = "10Y1001A1001A46L"
AREA_EIC = "46Y-UPPLAND-SYN"


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def small_market(**settings):
    """Uppland, where the DSO `local` hangs under `regional`; `settings` replace whole sections."""
    roles = {"operator": "operator", TSO: "tso", "local": "dso", "regional": "dso"}
    roles |= {"exchange": "exchange", "alfa": "provider", "beta": "provider"}
    substations = [
        {"id": "town", "operator": "local", "subscription": "40 MW", "impacts": {"town": 1}},
        {"id": "north", "operator": "regional", "subscription": "205 MW", "impacts": {"north": 1}},
    ]
    area = {"id": "uppland", "eic": AREA_EIC, "zone": "SE3", "dsos": ["local", "regional"]}
    market = {
        "name": "Test market",
        "operator": "operator",
        "parties": [{"id": party, "name": party, "role": role} for party, role in roles.items()],
        "areas": [area | {"substations": substations}],
    }
    return validated(Market, market | settings)


class NoRows:
    def get(self, table, key):
        return None

    def scan(self, table, start, stop, limit, reverse):
        return []


@dataclass
class Sent:
    """What a service sent in one step."""

    envelopes: list

    def all(self, kind, inbox=None):
        """The messages or documents of one class, to one inbox or to any."""
        contents = (e.content() for e in self.envelopes if inbox in (None, e.inbox))
        return [content for content in contents if isinstance(content, kind)]

    def one(self, kind, inbox=None):
        (content,) = self.all(kind, inbox)
        return content

    @property
    def broken_rules(self):
        """The rule keys in the answer to a party's message; none if it was accepted."""
        return [reason.rule for reason in self.one(Receipt).reasons]


class Harness:
    def __init__(self, service, market=None, *, now, key=None):
        self.service = service
        self.market = market or small_market()
        self.key = key or next(p.key for p in partitions(self.market) if p.inbox is service.inbox)
        self.now = now
        self.store = Draft(NoRows())
        self.clock = Clock()
        self._ids = count()

    @property
    def state(self):
        return State(self.store)

    def submit(self, party, content, at=None):
        """A party's command, document or raw XML arrives."""
        return self._take(content, party, at, external=True)

    def deliver(self, content, sender=Inbox.QUALIFICATION, at=None):
        """Another service's message arrives."""
        return self._take(content, sender, at, external=False)

    def advance(self, to):
        return self.deliver(Tick(), Inbox.GATEWAY, to)

    def _take(self, content, sender, at, external):
        self.now = at or self.now
        if isinstance(content, Message):
            kind, body = content.kind, body_of(content)
        else:
            kind = DOCUMENT
            body = content if isinstance(content, bytes) else sluss_esmp.write(content)
        name = f"message-{next(self._ids)}"
        message = Envelope(
            id=name,
            kind=kind,
            at=self.now,
            sender=sender,
            external=external,
            inbox=self.service.inbox,
            key=self.key,
            correlation=name,
            body=body,
        )
        outcome = process(self.service, self.market, self.store, self.clock, [message])
        self.clock = outcome.clock
        for table, rows in outcome.changes.items():
            for key, value in rows.items():
                self.store.put(table, key, value)
        for envelope in outcome.outbox:
            assert envelope.kind != DeadLetter.kind, envelope.content().error
        return Sent([envelope for envelope in outcome.outbox if not envelope.copy_of])
