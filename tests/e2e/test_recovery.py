"""What the deployed runtime does when Redis or Kafka is not as it was left."""

import asyncio

import pytest
from aiokafka.admin import RecordsToDelete
from faststream.kafka import KafkaBroker

from sluss_core.messages import Inbox
from sluss_core.reasons import Refused
from sluss_runtime.deployed.cache import CachedRows
from sluss_runtime.deployed.runtime import deployed
from sluss_runtime.deployed.shards import shard_of
from sluss_runtime.deployed.store import Store
from sluss_runtime.engine import Clock, Outcome
from sluss_runtime.envelope import Partition
from sluss_runtime.state import LAST, StoreUnavailable
from tests.e2e.servers import ON_SERVERS
from tests.e2e.tally import MARKET, SERVICES, heard, numbered

pytestmark = [ON_SERVERS, pytest.mark.anyio]

SPEAKER = Partition(Inbox.SETTLEMENT, "uppland")
SHARD = shard_of(SPEAKER)


def changing(rows):
    return {SPEAKER: Outcome({"rows": rows}, [], Clock())}


def texts(count):
    return [str(number) for number in range(count)]


async def trouble_about(runtime, words):
    while not (found := [trouble for trouble in await runtime.troubles() if words in trouble]):
        await asyncio.sleep(0.05)
    return found[0]


def test_a_replica_that_has_lost_its_shard_can_neither_read_nor_commit(servers):
    store = Store(servers.connections())
    stale = store.claim(SHARD, whole_at=0)
    stale.commit(changing({"bid": b"unsold"}), [b"order"], offset=1, checksum=0)
    heir = store.claim(SHARD, whole_at=1)

    with pytest.raises(StoreUnavailable, match="taken over"):
        stale.commit(changing({"bid": b"sold"}), [], offset=2, checksum=0)
    with pytest.raises(StoreUnavailable, match="taken over"):
        stale.rows(SPEAKER).get("rows", "bid")

    assert (heir.found.offset, heir.outbox()) == (1, [b"order"])
    assert heir.rows(SPEAKER).get("rows", "bid") == b"unsold"


def test_a_state_that_is_being_refilled_is_shown_to_nobody(servers):
    """Halfway, it could hold a token that was revoked later."""
    store = Store(servers.connections())
    lease = store.claim(SHARD, whole_at=2)
    lease.commit(changing({"token": b"issued"}), [], offset=1, checksum=0)

    with pytest.raises(StoreUnavailable, match="not caught up"):
        store.rows(SPEAKER).get("rows", "token")
    lease.commit(changing({"token": None}), [], offset=2, checksum=0)
    assert store.rows(SPEAKER).get("rows", "token") is None


def test_a_cache_that_overflows_still_reads_as_redis_does(servers):
    lease = Store(servers.connections()).claim(SHARD, whole_at=0)
    cache, model = CachedRows(lease.rows(SPEAKER), most_bytes=800, most_keys=6), {}
    for step in range(20):
        changes = {f"{step:02}": b"new", f"{step // 2:02}": b"old" if step % 3 else None}
        lease.commit(changing(changes), [], offset=step + 1, checksum=0)
        cache.absorb({"rows": changes})
        model = {key: value for key, value in (model | changes).items() if value}

        assert cache.scan("rows", "", LAST, None, False) == sorted(model.items())
        keys = [f"{number:02}" for number in range(21)]
        assert [cache.get("rows", key) for key in keys] == [model.get(key) for key in keys]


async def test_running_services_refill_an_emptied_redis_and_an_older_copy_from_kafka(servers):
    connections = servers.connections()
    async with deployed(MARKET, SERVICES, connections) as runtime:
        await runtime.submit(numbered(range(10)))
        assert await heard(runtime) == texts(10)
        with servers.redis() as redis:
            backup = {key: redis.dump(key) for key in redis.keys(f"{connections.namespace}:*")}

        await runtime.submit(numbered(range(10, 20)))
        servers.empty_redis()
        await runtime.submit(numbered(range(15, 30)))
        assert await heard(runtime) == texts(30)

        with servers.redis() as redis, redis.pipeline() as restore:
            restore.flushall()
            for key, value in backup.items():
                restore.restore(key, 0, value)
            restore.execute()
        assert await heard(runtime) == texts(30)


async def test_another_programs_record_is_set_aside(servers):
    connections = servers.connections()
    async with deployed(MARKET, SERVICES, connections) as runtime:
        async with KafkaBroker(connections.kafka_servers, logger=None) as stranger:
            topic, number = SHARD.in_kafka(connections.namespace)
            await stranger.publish(b"\xff not ours", topic, partition=number)
        await runtime.submit(numbered(range(2)))

        assert await heard(runtime) == texts(2)


async def test_a_state_that_came_from_another_log_is_not_built_upon(servers):
    connections = servers.connections()
    Store(connections).claim(SHARD, whole_at=0).commit({}, [], offset=1, checksum=123)
    async with deployed(MARKET, [], connections) as runtime:
        await runtime.submit(numbered(range(3)))

    async with deployed(MARKET, SERVICES, connections) as runtime:
        assert "restore Kafka, or empty Redis" in await trouble_about(runtime, "does not hold")


async def test_messages_that_kafka_has_dropped_are_not_skipped(servers):
    connections = servers.connections()
    async with deployed(MARKET, [], connections) as runtime:
        await runtime.submit(numbered(range(3)))
    async with KafkaBroker(connections.kafka_servers, logger=None) as broker:
        first_two = {SHARD.in_kafka(connections.namespace): RecordsToDelete(before_offset=2)}
        await broker.config.admin_client.delete_records(first_two)

    async with deployed(MARKET, SERVICES, connections) as runtime:
        assert "from offset 0" in await trouble_about(runtime, "dropped")


async def test_a_later_releases_state_is_refused(servers):
    connections = servers.connections()
    with servers.redis() as redis:
        redis.set(f"{connections.namespace}:format", 2)

    with pytest.raises(Refused, match="has format 2"):
        async with deployed(MARKET, SERVICES, connections):
            pass
