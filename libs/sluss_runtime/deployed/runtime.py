"""A market on Kafka and Redis, as one of its processes sees it."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager

from sluss_core.market import Market
from sluss_runtime.continuity import require_stored_areas
from sluss_runtime.deployed.bus import Bus, Record
from sluss_runtime.deployed.connections import Connections
from sluss_runtime.deployed.replica import Replica
from sluss_runtime.deployed.shards import Shard, shard_of, shards_in_use
from sluss_runtime.deployed.store import Cursor, Store
from sluss_runtime.engine import Watcher
from sluss_runtime.envelope import JOURNAL_PARTITION, Envelope, Partition, partitions
from sluss_runtime.patience import OUTAGES, Patience
from sluss_runtime.port import BusUnavailable, Progress
from sluss_runtime.service import Service
from sluss_runtime.state import State, StoreUnavailable

_SUBMIT_SECONDS = 20
_PROBE_SECONDS = 3
_FIRST_POLL, _SLOWEST_POLL = 0.004, 0.1  # seconds


class Deployed:
    """A `Host`. Make one with `deployed`."""

    def __init__(self, market: Market, bus: Bus, store: Store, replicas: Sequence[Replica]) -> None:
        self._partitions = partitions(market)
        self._shards = shards_in_use(market)
        self._bus = bus
        self._store = store
        self._replicas = replicas

    async def submit(self, envelopes: Sequence[Envelope]) -> None:
        try:
            async with asyncio.timeout(_SUBMIT_SECONDS):
                await self._bus.publish(map(Record.of, envelopes))
        except TimeoutError:
            raise BusUnavailable(f"Kafka has not answered in {_SUBMIT_SECONDS} s") from None

    async def progress(self) -> list[Progress]:
        """Areas that share a shard also share their count of waiting messages."""
        cursors = await self._cursors()
        if not cursors[shard_of(JOURNAL_PARTITION)].is_whole:
            raise StoreUnavailable("the journal has not caught up with Kafka")
        waiting = _waiting(cursors, await self._bus.ends(self._shards))
        return [
            Progress(p, cursors[shard_of(p)].clock(p), waiting[shard_of(p)])
            for p in self._partitions
        ]

    async def wait_until_idle(self) -> None:
        patience = Patience()
        while True:
            try:
                return await self._wait_until_idle()
            except OUTAGES as error:
                await patience.pause_after(error)

    def state(self, partition: Partition) -> State:
        return State(self._store.rows(partition))

    def works_on(self, partition: Partition) -> bool:
        return any(replica.holds(shard_of(partition)) for replica in self._replicas)

    async def troubles(self) -> list[str]:
        found = [trouble for replica in self._replicas for trouble in replica.troubles()]
        try:
            await asyncio.wait_for(self._bus.ends(self._shards[:1]), _PROBE_SECONDS)
        except (BusUnavailable, TimeoutError) as error:
            found.append(str(error) or "Kafka does not answer")
        return found

    async def _wait_until_idle(self) -> None:
        """Redis is read first: all that was published by then shows in Kafka's ends afterwards.

        While the services have not even reached the ends last seen, Kafka need not be asked.
        """
        ends = dict.fromkeys(self._shards, 0)
        pause = _FIRST_POLL
        while True:
            cursors = await self._cursors()
            if not any(_waiting(cursors, ends).values()):
                ends = await self._bus.ends(self._shards)
                if all(cursors[shard].offset == end for shard, end in ends.items()):
                    return
            await asyncio.sleep(pause)
            pause = min(1.25 * pause, _SLOWEST_POLL)

    async def _cursors(self) -> dict[Shard, Cursor]:
        return await asyncio.to_thread(self._store.cursors, self._shards)


def _waiting(cursors: Mapping[Shard, Cursor], ends: Mapping[Shard, int]) -> dict[Shard, int]:
    return {
        shard: max(0, ends[shard] - cursor.offset) + cursor.unpublished
        for shard, cursor in cursors.items()
    }


@asynccontextmanager
async def deployed(
    market: Market,
    services: Iterable[Service],
    connections: Connections,
    *,
    replica: str | None = None,
    watcher: Watcher | None = None,
) -> AsyncIterator[Deployed]:
    """Wait for Kafka and Redis, and run these services. With none, only submit and read."""
    bus, store = Bus(connections), Store(connections)
    replicas = [Replica(market, s, connections, bus, store, replica, watcher) for s in services]
    tasks: list[asyncio.Task[None]] = []
    try:
        await _wait_for_both(market, bus, store)
        tasks += [asyncio.create_task(member.run()) for member in replicas]
        yield Deployed(market, bus, store, replicas)
    finally:
        await asyncio.gather(*(member.finish() for member in replicas))
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await bus.close()
        store.close()


async def _wait_for_both(market: Market, bus: Bus, store: Store) -> None:
    patience = Patience()
    while True:
        try:
            await asyncio.to_thread(store.check_format)
            require_stored_areas(market, await asyncio.to_thread(store.partitions))
            await bus.ends(shards_in_use(market))
            return
        except OUTAGES as error:
            await patience.pause_after(error)
