"""One service's member of its consumer group, with a worker for each shard that it is dealt."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import structlog
from aiokafka import ConsumerRebalanceListener
from faststream import AckPolicy

from sluss_core.market import Market
from sluss_runtime.deployed.bus import KAFKA_FAULTS, Bus, kafka_broker
from sluss_runtime.deployed.connections import Connections
from sluss_runtime.deployed.shards import Shard, assignor, topic_of
from sluss_runtime.deployed.store import Lease, Store
from sluss_runtime.deployed.worker import Backlog, Worker
from sluss_runtime.deployed.writer import Writer
from sluss_runtime.engine import Watcher
from sluss_runtime.patience import Patience
from sluss_runtime.port import BusUnavailable
from sluss_runtime.service import Service

_GRACE_SECONDS = 20
_CLOSING_SECONDS = 5

_log = structlog.get_logger(__name__)


class Replica(ConsumerRebalanceListener):  # type: ignore[misc]
    """One that comes back under the same `name` has its shards again at once."""

    def __init__(
        self,
        market: Market,
        service: Service,
        connections: Connections,
        bus: Bus,
        store: Store,
        name: str | None,
        watcher: Watcher | None,
    ) -> None:
        self._market = market
        self._service = service
        self._connections = connections
        self._bus = bus
        self._store = store
        self._name = name
        self._watcher = watcher
        self._subscriber: Any = None
        self._workers: dict[int, Worker] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._is_member = False
        self._patience = Patience(inbox=service.inbox)

    def holds(self, shard: Shard) -> bool:
        return shard.inbox is self._service.inbox and shard.number in self._workers

    def troubles(self) -> list[str]:
        if not self._is_member:
            return [f"{self._service.inbox} has not joined its consumer group"]
        return [worker.trouble for worker in self._workers.values() if worker.trouble]

    async def run(self) -> None:
        while True:
            try:
                await self._consume()
            except KAFKA_FAULTS as error:
                await self._patience.pause_after(BusUnavailable(f"Kafka: {error!r}"))
            except Exception as error:
                await self._patience.pause_after(error)

    async def finish(self) -> None:
        """Let each worker commit and publish the batch in hand."""
        for worker in self._workers.values():
            worker.stop()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_GRACE_SECONDS)

    async def on_partitions_revoked(self, revoked: Collection[Any]) -> None:
        """A batch in hand is simply left: it commits before the next claim, or is fenced out."""
        tasks, self._tasks, self._workers, self._is_member = self._tasks, [], {}, False
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def on_partitions_assigned(self, assigned: Collection[Any]) -> None:
        await self.on_partitions_revoked(())
        if self._subscriber is None:  # A rebalance has ended while we were leaving.
            return
        for name in assigned:
            shard = Shard(self._service.inbox, name.partition)
            backlog = Backlog(self._subscriber.consumer, name)
            worker = Worker(shard, backlog, self._bus, self._store, self._writer)
            self._workers[shard.number] = worker
            self._tasks.append(asyncio.create_task(worker.run()))
        self._is_member = True
        self._patience.reset()
        _log.info("assigned", inbox=self._service.inbox, shards=sorted(self._workers))

    async def _consume(self) -> None:
        """Fetch without a FastStream handler, whose batches sleep after each empty poll."""
        namespace, inbox = self._connections.namespace, self._service.inbox
        session_ms = 1000 * self._connections.kafka_session_seconds
        broker = kafka_broker(self._connections, consumer_only=True)
        self._subscriber = broker.subscriber(
            topic_of(namespace, inbox),
            group_id=topic_of(namespace, inbox),
            group_instance_id=self._name,
            listener=self,
            partition_assignment_strategy=(assignor(namespace, self._market, inbox),),
            ack_policy=AckPolicy.MANUAL,  # and never acknowledged: the offset is kept in Redis
            auto_offset_reset="earliest",
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 3),
        )
        try:
            await broker.start()
            while True:
                fetched = await self._subscriber.consumer.getmany(timeout_ms=1000)
                for name, records in fetched.items():
                    if worker := self._workers.get(name.partition):
                        worker.backlog.add(records)
        finally:
            self._subscriber = None
            await self.on_partitions_revoked(())
            with suppress(*KAFKA_FAULTS):
                await asyncio.wait_for(broker.stop(), _CLOSING_SECONDS)

    def _writer(self, shard: Shard, lease: Lease) -> Writer:
        return Writer(self._market, self._service, shard, lease, self._watcher)
