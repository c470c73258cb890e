"""Appends messages to Kafka in the order given, and tells how long each shard's log is."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from aiokafka.errors import KafkaError
from faststream.exceptions import IncorrectState
from faststream.kafka import KafkaBroker, KafkaResponse

from sluss_runtime.courier import Courier
from sluss_runtime.deployed.connections import Connections
from sluss_runtime.deployed.shards import Shard, shard_of, topic_of
from sluss_runtime.deployed.topics import MOST_BYTES, create_topics
from sluss_runtime.envelope import Envelope
from sluss_runtime.port import BusUnavailable

KAFKA_FAULTS = (KafkaError, OSError, TimeoutError, IncorrectState)

_BATCH_BYTES = 2**20
_RECORD_OVERHEAD = 256  # bytes of key, headers and framing, at most
_CLOSING_SECONDS = 5


@dataclass(frozen=True, slots=True)
class Record:
    """An envelope, ready for the wire."""

    shard: Shard
    key: bytes
    data: bytes

    @classmethod
    def of(cls, envelope: Envelope) -> Self:
        return cls(shard_of(envelope.partition), envelope.key.encode(), envelope.encode())


@dataclass(frozen=True, slots=True)
class _Link:
    broker: KafkaBroker
    offsets: Any
    """A consumer that reads nothing, and so is never stuck in a long poll."""

    async def close(self) -> None:
        with suppress(*KAFKA_FAULTS):
            async with asyncio.timeout(_CLOSING_SECONDS):
                if self.offsets:
                    await self.offsets.stop()
                await self.broker.stop()


def kafka_broker(connections: Connections, *, consumer_only: bool = False) -> KafkaBroker:
    return KafkaBroker(
        connections.kafka_servers.split(","),
        security=connections.kafka_security(),
        client_id=connections.namespace,
        consumer_only=consumer_only,
        allow_auto_create_topics=False,
        acks="all",
        enable_idempotence=True,
        compression_type="zstd",
        max_batch_size=_BATCH_BYTES,
        max_request_size=MOST_BYTES,
        request_timeout_ms=20_000,
        logger=None,
    )


class Bus:
    """Connects when first used, and anew after any fault."""

    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._link: _Link | None = None
        self._connecting = asyncio.Lock()
        self._couriers: dict[Shard, Courier[Record]] = {}

    async def publish(self, records: Iterable[Record]) -> None:
        """Calls are served in the order made. After a fault, a shard has a prefix of its share."""
        by_shard: defaultdict[Shard, list[Record]] = defaultdict(list)
        for record in records:
            by_shard[record.shard].append(record)
        for shard in by_shard.keys() - self._couriers.keys():
            self._couriers[shard] = Courier(partial(self._send, shard))
        await asyncio.gather(*(self._couriers[s].send(share) for s, share in by_shard.items()))

    async def ends(self, shards: Sequence[Shard]) -> dict[Shard, int]:
        """The offset that each shard's next message will get."""
        names = {shard: shard.in_kafka(self._connections.namespace) for shard in shards}
        async with self._connected() as link:
            ends = await link.offsets.end_offsets(list(names.values()))
        return {shard: ends[name] for shard, name in names.items()}

    async def close(self) -> None:
        for courier in self._couriers.values():
            courier.stop()
        if self._link:
            await self._link.close()

    async def _send(self, shard: Shard, records: list[Record]) -> None:
        async with self._connected() as link:
            for batch in _batches(records):
                await link.broker.publish_batch(
                    *(KafkaResponse(record.data, key=record.key) for record in batch),
                    topic=topic_of(self._connections.namespace, shard.inbox),
                    partition=shard.number,
                )

    @asynccontextmanager
    async def _connected(self) -> AsyncIterator[_Link]:
        link = None
        try:
            async with self._connecting:
                link = self._link = self._link or await self._connect()
            yield link
        except KAFKA_FAULTS as error:
            if link and link is self._link:
                self._link = None
                await link.close()
            raise BusUnavailable(f"Kafka: {error!r}") from error

    async def _connect(self) -> _Link:
        broker = kafka_broker(self._connections)
        offsets = None
        try:
            consumer = await broker.connect()
            await create_topics(broker.config.broker_config.admin_client, self._connections)
            offsets = consumer(enable_auto_commit=False)
            await offsets.start()
        except BaseException:
            await _Link(broker, offsets).close()
            raise
        return _Link(broker, offsets)


def _batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    """A record that is larger than a batch travels alone."""
    batch: list[Record] = []
    size = 0
    for record in records:
        weight = len(record.data) + _RECORD_OVERHEAD
        if batch and size + weight > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(record)
        size += weight
    if batch:
        yield batch
