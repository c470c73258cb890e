"""Turns a run of one shard's Kafka records into one commit."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Protocol
from zlib import crc32

import structlog

from sluss_core.market import Market
from sluss_core.messages import Inbox
from sluss_runtime.deployed.bus import Record
from sluss_runtime.deployed.cache import CachedRows
from sluss_runtime.deployed.shards import Shard, shard_of
from sluss_runtime.deployed.store import Lease
from sluss_runtime.engine import SEEN, Clock, Outcome, Watcher, process, seen_key
from sluss_runtime.envelope import Envelope, Partition, derive_id
from sluss_runtime.service import Service

_log = structlog.get_logger(__name__)


class Consumed(Protocol):
    offset: int
    timestamp: int
    """In milliseconds since 1970."""
    value: bytes | None


def checksum(record: Consumed) -> int:
    return crc32(record.value or b"")


class Writer:
    """Lives as long as its lease, and so do its caches: after any fault, start with a new one."""

    def __init__(
        self, market: Market, service: Service, shard: Shard, lease: Lease, watcher: Watcher | None
    ) -> None:
        self._market = market
        self._service = service
        self._shard = shard
        self._lease = lease
        self._watcher = watcher
        self._clocks: dict[Partition, Clock] = {}
        self._rows: dict[Partition, CachedRows] = {}

    def take(self, batch: Sequence[Consumed]) -> list[Record]:
        """Commit, and return what is then to be published."""
        inboxes: defaultdict[Partition, list[Envelope]] = defaultdict(list)
        outbox = []
        for record in batch:
            if message := self._open(record):
                inboxes[message.partition].append(message)
            else:
                outbox.append(Record.of(self._set_aside(record)))
        outcomes = {name: self._process(name, messages) for name, messages in inboxes.items()}
        outbox += [Record.of(sent) for outcome in outcomes.values() for sent in outcome.outbox]
        last = batch[-1]
        self._lease.commit(
            outcomes, [sent.data for sent in outbox], last.offset + 1, checksum(last)
        )
        for partition, outcome in outcomes.items():
            self._rows[partition].absorb(outcome.changes)
            self._clocks[partition] = outcome.clock
        if self._watcher:
            self._watcher.committed(self._shard.inbox)
        return outbox

    def _process(self, partition: Partition, messages: list[Envelope]) -> Outcome:
        if partition not in self._rows:
            self._rows[partition] = CachedRows(self._lease.rows(partition))
        rows = self._rows[partition]
        rows.get_many(SEEN.name, [seen_key(message) for message in messages])
        clock = self._clocks.get(partition) or self._lease.found.clock(partition)
        return process(self._service, self._market, rows, clock, messages, self._watcher)

    def _open(self, record: Consumed) -> Envelope | None:
        try:
            message = Envelope.decode(record.value or b"")
        except ValueError:
            return None
        return message if shard_of(message.partition) == self._shard else None

    def _set_aside(self, record: Consumed) -> Envelope:
        """Another program has written to our topic."""
        _log.error("foreign record", shard=str(self._shard), offset=record.offset)
        name = derive_id(self._shard, record.offset)
        return Envelope(
            id=name,
            kind="foreign-record",
            at=datetime.fromtimestamp(max(0, record.timestamp) / 1000, UTC),
            sender=self._shard.inbox,
            inbox=Inbox.DEAD_LETTERS,
            key=str(self._shard),
            correlation=name,
            body=record.value or b"",
        )
