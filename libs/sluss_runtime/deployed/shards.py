"""Which Kafka partition carries an area's messages, and which replica reads it."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from zlib import crc32

from aiokafka import TopicPartition
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment

from sluss_core.market import Market
from sluss_core.messages import Inbox
from sluss_runtime.envelope import Partition, partitions

# Part of the stored format. An area's place depends on its id alone, so adding one moves none.
_SHARDS_FOR_AREAS = 8
_BY_AREA = (Inbox.QUALIFICATION, Inbox.DSO_MARKET, Inbox.SETTLEMENT)


class Shard(NamedTuple):
    """One Kafka partition of an inbox's topic. Several areas may share it."""

    inbox: Inbox
    number: int

    def __str__(self) -> str:
        return f"{self.inbox}#{self.number}"

    def in_kafka(self, namespace: str) -> Any:
        return TopicPartition(topic_of(namespace, self.inbox), self.number)


def topic_of(namespace: str, inbox: Inbox) -> str:
    return f"{namespace}.{inbox}"


def shard_count(inbox: Inbox) -> int:
    return _SHARDS_FOR_AREAS if inbox in _BY_AREA else 1


def shard_of(partition: Partition) -> Shard:
    return Shard(partition.inbox, crc32(partition.key.encode()) % shard_count(partition.inbox))


def shards_in_use(market: Market) -> list[Shard]:
    return list(dict.fromkeys(map(shard_of, partitions(market))))


def assignor(namespace: str, market: Market, inbox: Inbox) -> type:
    """Deals out the shards in use first, so that no replica is left with only empty ones."""
    in_use = shards_in_use(market)
    deck = sorted(range(shard_count(inbox)), key=lambda n: Shard(inbox, n) not in in_use)

    class InUseFirst(RoundRobinPartitionAssignor):  # type: ignore[misc]
        @classmethod
        def assign(cls, cluster: object, members: Mapping[str, object]) -> dict[str, Any]:
            return {
                member: ConsumerProtocolMemberAssignment(
                    cls.version, [(topic_of(namespace, inbox), deck[seat :: len(members)])], b""
                )
                for seat, member in enumerate(sorted(members))
            }

    return InUseFirst
