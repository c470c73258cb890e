"""A stretch of winter on real Kafka and Redis, with processes killed at random all along.

SLUSS_SOAK_DAYS and SLUSS_SOAK_SEED choose another run.
"""

import json
import os
import random
import threading

import pytest

from sluss.scenario.folder import MARKET_FILE, read_scenario
from sluss.winter.season import write_winter
from tests.e2e.deployment import Deployment, HauntedVenue, play

pytestmark = pytest.mark.soak

DAYS = int(os.environ.get("SLUSS_SOAK_DAYS", 20))
SEED = int(os.environ.get("SLUSS_SOAK_SEED", 1))
FLOWS = 1000


def test_a_thousand_flows_from_bid_to_settlement_all_complete_with_the_same_ledger(
    servers, tmp_path
):
    write_winter(tmp_path / "winter", seed=SEED, days=DAYS)
    winter = read_scenario(tmp_path / "winter")
    undisturbed = play(winter, tmp_path / "embedded")
    trades = json.loads(undisturbed)["trades"]
    assert len(trades) >= FLOWS
    assert all(trade["paid"] is not None for trade in trades)

    chance = random.Random(SEED)
    deployment = Deployment(servers, winter.folder / MARKET_FILE)
    for service in ("qualification", "dso-market", "settlement"):
        deployment.add_replica(service)
    outages = {
        chance.randint(100, 199): lambda: servers.restart("kafka"),
        chance.randint(200, 299): servers.empty_redis,
        chance.randint(300, 399): lambda: servers.restart("redis"),
    }

    def haunt(number):
        if outage := outages.pop(number, None):
            outage()
        elif chance.random() < 0.02:
            victim = chance.choice(deployment.services)
            threading.Timer(chance.uniform(0, 0.2), deployment.kill, [victim]).start()

    with deployment, deployment.restarting():
        disturbed = play(winter, tmp_path / "deployed", HauntedVenue(winter, deployment, haunt))

    print(f"{len(trades)} flows, {deployment.restarts.total()} kills")
    assert disturbed == undisturbed
    assert outages == {}
    assert deployment.restarts.total() >= 10
