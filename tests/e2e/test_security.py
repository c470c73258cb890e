"""TLS and SASL against a real broker, and TLS with a password in front of a real Redis."""

import asyncio
import signal
import ssl
from contextlib import suppress
from dataclasses import replace

import pytest
import trustme

from deploy.local.compose import LOOPBACK, Layout
from deploy.local.stack import Stack
from sluss_runtime.deployed.bus import Bus
from sluss_runtime.deployed.connections import Connections
from sluss_runtime.deployed.runtime import deployed
from sluss_runtime.deployed.shards import shards_in_use
from sluss_runtime.deployed.store import Store
from sluss_runtime.port import BusUnavailable
from sluss_runtime.state import StoreUnavailable
from tests.e2e.tally import MARKET, SERVICES, heard, numbered

pytestmark = [pytest.mark.soak, pytest.mark.anyio]

LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule required"


@pytest.fixture
def authority():
    return trustme.CA()


@pytest.fixture
def guarded_kafka(servers, authority, tmp_path):
    """The address of a second broker, which takes only the user `sluss` over TLS."""
    own = authority.issue_cert(LOOPBACK)
    (tmp_path / "broker.pem").write_bytes(_pkcs8(own) + own.cert_chain_pems[0].bytes())
    stack = Stack(Layout(tmp_path), servers.secrets)
    kafka = stack.containers["kafka"]
    guards = {
        "KAFKA_LISTENER_SECURITY_PROTOCOL_MAP": "CONTROLLER:PLAINTEXT,PLAINTEXT:SASL_SSL",
        "KAFKA_INTER_BROKER_LISTENER_NAME": "PLAINTEXT",
        "KAFKA_SASL_ENABLED_MECHANISMS": "PLAIN",
        "KAFKA_SASL_MECHANISM_INTER_BROKER_PROTOCOL": "PLAIN",
        "KAFKA_LISTENER_NAME_PLAINTEXT_PLAIN_SASL_JAAS_CONFIG": (
            f'{LOGIN} username="sluss" password="right" user_sluss="right";'
        ),
        "KAFKA_SSL_KEYSTORE_TYPE": "PEM",
        "KAFKA_SSL_KEYSTORE_LOCATION": str(tmp_path / "broker.pem"),
        "KAFKA_SSL_TRUSTSTORE_TYPE": "PEM",
        "KAFKA_SSL_TRUSTSTORE_LOCATION": str(tmp_path / "authority.pem"),
    }
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    stack.containers["kafka"] = replace(kafka, environment=kafka.environment | guards)
    try:
        stack.start("kafka")
        stack.wait_until_healthy("kafka")
        yield stack.address("kafka", 9092)
    finally:
        stack.processes.stop("kafka", by=signal.SIGKILL)


def _pkcs8(certificate):
    from cryptography.hazmat.primitives import serialization as form

    key = form.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    return key.private_bytes(form.Encoding.PEM, form.PrivateFormat.PKCS8, form.NoEncryption())


@pytest.fixture
async def guarded_redis(servers, authority):
    """Not every build of Redis has TLS, so a relay of our own ends it."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(LOOPBACK).configure_cert(context)

    async def pour(source, sink):
        with suppress(OSError):
            while data := await source.read(2**16):
                sink.write(data)
        sink.close()

    async def relay(from_client, to_client):
        address = servers.stack.address("redis", 6379).split(":")
        from_redis, to_redis = await asyncio.open_connection(*address)
        await asyncio.gather(pour(from_client, to_redis), pour(from_redis, to_client))

    server = await asyncio.start_server(relay, LOOPBACK, 0, ssl=context)
    yield f"rediss://{LOOPBACK}:{server.sockets[0].getsockname()[1]}"
    server.close()


async def test_only_the_right_passwords_and_a_trusted_certificate_connect(
    servers, guarded_kafka, guarded_redis, tmp_path
):
    right = servers.connections().model_dump() | {
        "kafka_servers": guarded_kafka,
        "kafka_tls": True,
        "kafka_ca_file": tmp_path / "authority.pem",
        "kafka_sasl": "PLAIN",
        "kafka_user": "sluss",
        "kafka_password": "right",
        "redis_url": guarded_redis,
        "redis_ca_file": tmp_path / "authority.pem",
    }
    async with deployed(MARKET, SERVICES, Connections(**right)) as runtime:
        await runtime.submit(numbered([1, 2]))
        assert await heard(runtime) == ["1", "2"]

    for wrong in ({"kafka_password": "wrong"}, {"kafka_ca_file": None}):
        with pytest.raises(BusUnavailable):
            await Bus(Connections(**right | wrong)).ends(shards_in_use(MARKET))
    for wrong in ({"redis_password": "wrong"}, {"redis_ca_file": None}):
        with pytest.raises(StoreUnavailable):
            await asyncio.to_thread(Store(Connections(**right | wrong)).check_format)
