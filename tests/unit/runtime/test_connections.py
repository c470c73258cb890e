"""Settings of the deployed runtime, and where an area's messages go."""

import pytest

from sluss_core.messages import Inbox
from sluss_core.reasons import Refused
from sluss_runtime.deployed.connections import Connections
from sluss_runtime.deployed.shards import assignor, shard_of
from sluss_runtime.envelope import Partition
from sluss_runtime.environment import read_environment
from tests.e2e.tally import AREAS, MARKET

ADDRESSES = {"KAFKA_SERVERS": "127.0.0.1:1", "REDIS_URL": "redis://127.0.0.1:1"}


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({}, ["SLUSS_KAFKA_SERVERS", "SLUSS_REDIS_URL"]),
        (ADDRESSES | {"REDIS_URL": "http://:hush@127.0.0.1"}, ["SLUSS_REDIS_URL"]),
        (ADDRESSES | {"REDIS_URL": "redis://:hush@127.0.0.1:port"}, ["SLUSS_REDIS_URL"]),
        (ADDRESSES | {"KAFKA_PASSWORD": "hush"}, ["SLUSS_KAFKA_SASL"]),
        (ADDRESSES | {"KAFKA_CA_FILE": __file__}, ["SLUSS_KAFKA_TLS"]),
        (ADDRESSES | {"KAFKA_CA_FILE": __file__, "KAFKA_TLS": "true"}, ["PEM"]),
        (ADDRESSES | {"REDIS_CA_FILE": __file__}, ["rediss://"]),
    ],
)
def test_a_faulty_setting_is_named_and_no_secret_is_quoted(monkeypatch, variables, named):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLUSS_{name}", value)

    with pytest.raises(Refused) as refusal:
        read_environment(Connections)

    assert all(name in str(refusal.value) for name in named)
    assert "hush" not in str(refusal.value)


def test_an_areas_shard_is_its_crc32_modulo_eight_for_good():
    """0xCBF43926 is the published check value of CRC-32."""
    assert shard_of(Partition(Inbox.DSO_MARKET, "123456789")).number == 0xCBF43926 % 8
    assert shard_of(Partition(Inbox.TSO_MARKET, "123456789")).number == 0


def test_every_shard_is_dealt_once_and_each_replica_gets_one_that_is_in_use():
    in_use = {shard_of(Partition(Inbox.DSO_MARKET, area)).number for area in AREAS}
    members = dict.fromkeys("abc"[: len(in_use)])

    dealt = assignor("sluss", MARKET, Inbox.DSO_MARKET).assign(None, members)

    hands = [{name.partition for name in hand.partitions()} for hand in dealt.values()]
    assert sorted(number for hand in hands for number in hand) == list(range(8))
    assert [len(hand & in_use) for hand in hands] == [1] * len(in_use)
