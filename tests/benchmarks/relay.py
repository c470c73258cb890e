"""The chain's baseline: bare FastStream over the same hops, with one Redis write in each.

`python -m tests.benchmarks.relay NAME` takes the environment of the service NAME. It is as durable
as Sluss, and does not read what it carries.
"""

import os
import sys
from contextlib import asynccontextmanager
from itertools import count

import uvicorn
from aiokafka.admin import NewTopic
from fastapi import FastAPI, Request
from faststream.kafka import KafkaBroker
from redis.asyncio import Redis

from sluss_runtime.deployed.topics import topic_settings

HOPS = ("tso-market", "qualification", "tso-market", "gateway")
"""A bid is taken, qualified, given its verdict, and recorded in the journal."""


def relay(name, environment):
    prefix = environment["SLUSS_NAMESPACE"]
    topics = [f"{prefix}.relay-{number}" for number in range(len(HOPS))]
    broker = KafkaBroker(
        environment["SLUSS_KAFKA_SERVERS"], acks="all", enable_idempotence=True, logger=None
    )
    redis = Redis.from_url(
        environment["SLUSS_REDIS_URL"], password=environment["SLUSS_REDIS_PASSWORD"], protocol=2
    )

    def add_hop(topic, onward):
        numbers = count(1)

        @broker.subscriber(topic, group_id=topic, auto_offset_reset="earliest")
        async def hop(body: bytes):
            await redis.hset(topic, next(numbers), body)
            if onward:
                await broker.publish(body, onward)

    for service, topic, onward in zip(HOPS, topics, [*topics[1:], None], strict=True):
        if service == name:
            add_hop(topic, onward)

    @asynccontextmanager
    async def lifespan(_):
        await broker.connect()
        new = [NewTopic(topic, 1, 1, topic_configs=topic_settings(1)) for topic in topics]
        await broker.config.admin_client.create_topics(new)
        await broker.start()
        yield
        await broker.stop()

    app = FastAPI(lifespan=lifespan)

    @app.post("/v1/messages", status_code=202)
    async def send(request: Request):
        await broker.publish(await request.body(), topics[0])

    @app.get("/ready")
    async def arrived():
        return await redis.hlen(topics[-1])

    return app


if __name__ == "__main__":
    port = int(os.environ["SLUSS_MONITOR_PORT"])
    uvicorn.run(relay(sys.argv[1], os.environ), host="127.0.0.1", port=port, log_level="warning")
