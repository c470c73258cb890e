"""Works one shard: resume where Redis says, take a batch, commit, publish, and again."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import structlog

from sluss_runtime.deployed.bus import Bus, Record
from sluss_runtime.deployed.shards import Shard
from sluss_runtime.deployed.store import Lease, Store
from sluss_runtime.deployed.writer import Consumed, Writer, checksum
from sluss_runtime.envelope import Envelope
from sluss_runtime.patience import Patience

_BATCH_MESSAGES = 500
_BATCH_BYTES = 4 * 2**20
_BACKLOG_BYTES = 32 * 2**20
_IDLE_CHECK_SECONDS = 1

_log = structlog.get_logger(__name__)


class LogMismatch(Exception):
    """Kafka does not hold the messages that the state in Redis was made from, or goes on from."""


class Backlog:
    """Records that have been fetched and not yet taken. Fetching pauses while they are many."""

    def __init__(self, consumer: Any, name: Any) -> None:
        self._consumer = consumer
        self._name = name
        self._records: deque[Consumed] = deque()
        self._bytes = 0
        self._arrived = asyncio.Event()
        consumer.pause(name)

    def __bool__(self) -> bool:
        return bool(self._records)

    def restart_at(self, offset: int) -> None:
        self._records.clear()
        self._bytes = 0
        self._consumer.seek(self._name, offset)
        self._consumer.resume(self._name)

    def add(self, records: Iterable[Consumed]) -> None:
        for record in records:
            self._records.append(record)
            self._bytes += len(record.value or b"")
        if self._bytes > _BACKLOG_BYTES:
            self._consumer.pause(self._name)
        self._arrived.set()

    def wake(self) -> None:
        self._arrived.set()

    async def next_batch(self, most: int = _BATCH_MESSAGES) -> list[Consumed]:
        """Empty if nothing comes for a while."""
        if not self._records:
            self._arrived.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(_IDLE_CHECK_SECONDS):
                    await self._arrived.wait()
        batch: list[Consumed] = []
        before = self._bytes
        while self._records and len(batch) < most and before - self._bytes < _BATCH_BYTES:
            batch.append(self._records.popleft())
            self._bytes -= len(batch[-1].value or b"")
        if self._bytes <= _BACKLOG_BYTES < before:
            self._consumer.resume(self._name)
        return batch


class Worker:
    """After any fault it forgets all it knew, and resumes from what Redis holds."""

    def __init__(
        self,
        shard: Shard,
        backlog: Backlog,
        bus: Bus,
        store: Store,
        writer_for: Callable[[Shard, Lease], Writer],
    ) -> None:
        self.backlog = backlog
        self.trouble: str | None = f"{shard} is starting"
        self._shard = shard
        self._bus = bus
        self._store = store
        self._writer_for = writer_for
        self._is_stopping = False
        self._patience = Patience(shard=str(shard))

    async def run(self) -> None:
        while not self._is_stopping:
            try:
                await self._work()
            except Exception as error:
                self.trouble = f"{self._shard}: {error}"
                await self._patience.pause_after(error)

    def stop(self) -> None:
        """Have `run` return after the batch in hand."""
        self._is_stopping = True
        self.backlog.wake()

    async def _work(self) -> None:
        end = (await self._bus.ends([self._shard]))[self._shard]
        lease = await asyncio.to_thread(self._store.claim, self._shard, end)
        await self._resume(lease, end)
        writer = self._writer_for(self._shard, lease)
        offset = lease.found.offset
        while not self._is_stopping:
            self.trouble = f"{self._shard} is catching up" if offset < end else None
            if batch := await self.backlog.next_batch():
                if batch[0].offset != offset or batch[-1].offset != offset + len(batch) - 1:
                    raise LogMismatch(f"Kafka has dropped messages from offset {offset} on")
                await self._publish(lease, await asyncio.to_thread(writer.take, batch))
                offset += len(batch)
            else:
                await asyncio.to_thread(lease.check)
            self._patience.reset()

    async def _resume(self, lease: Lease, end: int) -> None:
        """Read the last message taken once more, to be sure that this is the same log."""
        found = lease.found
        mismatch = LogMismatch(
            f"Redis has taken {found.offset} messages, and Kafka does not hold them; "
            "restore Kafka, or empty Redis to rebuild the state from what Kafka has"
        )
        if found.offset > end:
            raise mismatch
        self.backlog.restart_at(max(0, found.offset - 1))
        if found.offset:
            while not (last := await self.backlog.next_batch(1)):
                await asyncio.to_thread(lease.check)
            if (last[0].offset + 1, checksum(last[0])) != (found.offset, found.checksum):
                raise mismatch
            _log.info(
                "resumed", shard=str(self._shard), offset=found.offset, behind=end - found.offset
            )
        if found.unpublished:
            outbox = await asyncio.to_thread(lease.outbox)
            await self._bus.publish(Record.of(Envelope.decode(data)) for data in outbox)
            await asyncio.to_thread(lease.mark_published)

    async def _publish(self, lease: Lease, outbox: list[Record]) -> None:
        if outbox:
            await self._bus.publish(outbox)
            if self._is_stopping or not self.backlog:  # Else the next commit says so, for free.
                await asyncio.to_thread(lease.mark_published)
