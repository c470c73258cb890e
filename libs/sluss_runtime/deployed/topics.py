"""Creates the topics, with settings under which Kafka forgets nothing."""

from typing import Any

from aiokafka.admin import NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from sluss_core.messages import Inbox
from sluss_runtime.deployed.connections import Connections
from sluss_runtime.deployed.shards import shard_count, topic_of

MOST_BYTES = 96 * 2**20
"""Of one compressed message. A broker takes requests of up to 100 MiB unless told otherwise."""


async def create_topics(admin: Any, connections: Connections) -> None:
    """Those that exist stay as they are, so a user without the right to create can start."""
    existing = set(await admin.list_topics())
    missing = [inbox for inbox in Inbox if topic_of(connections.namespace, inbox) not in existing]
    if not missing:
        return
    brokers = len((await admin.describe_cluster())["brokers"])
    copies = connections.kafka_replication or min(3, brokers)
    answer = await admin.create_topics(
        [
            NewTopic(
                topic_of(connections.namespace, inbox),
                num_partitions=shard_count(inbox),
                replication_factor=copies,
                topic_configs=topic_settings(copies),
            )
            for inbox in missing
        ]
    )
    for topic, code, *cause in answer.topic_errors:
        if code and code != TopicAlreadyExistsError.errno:
            raise for_code(code)(topic, *cause)


def topic_settings(copies: int) -> dict[str, str]:
    settings = {
        "cleanup.policy": "delete",
        "retention.ms": "-1",
        "retention.bytes": "-1",
        "max.message.bytes": str(MOST_BYTES),
        "min.insync.replicas": str(max(1, copies - 1)),
        "unclean.leader.election.enable": "false",
    }
    if copies < 3:  # Kafka trusts its replicas to outlast a power cut. Without them, the disk must.
        settings["flush.messages"] = "1"
    return settings
