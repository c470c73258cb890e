"""A hard stretch of winter on real Kafka and Redis, with replicas, and kills at random all along.

SLUSS_SOAK_DAYS and SLUSS_SOAK_SEED choose another run.
"""

import json
import os
import random
import re
import threading

import pytest

from sluss.scenario.folder import MARKET_FILE, read_scenario
from sluss.scenario.venue import EmbeddedVenue
from sluss.winter.season import write_winter
from tests.e2e.deployment import Deployment, HauntedVenue, play

pytestmark = pytest.mark.soak

DAYS = int(os.environ.get("SLUSS_SOAK_DAYS", 12))
SEED = int(os.environ.get("SLUSS_SOAK_SEED", 1))
FLOWS = 1000
KILLS = 20


class CountingVenue(EmbeddedVenue):
    inputs = 0

    def submit(self, party, data):
        self.inputs += 1
        super().submit(party, data)


def hard_winter(folder):
    """With half the subscriptions, most bids are bought: a season's flows come in two weeks."""
    write_winter(folder, seed=SEED, days=DAYS)
    market = (folder / MARKET_FILE).read_text(encoding="utf-8")
    halved = re.sub(r'(?<=subscription = ")[\d.]+', lambda mw: str(float(mw[0]) / 2), market)
    (folder / MARKET_FILE).write_text(halved, encoding="utf-8")
    return read_scenario(folder)


def test_a_thousand_flows_from_bid_to_settlement_all_complete_with_the_same_ledger(
    servers, tmp_path
):
    winter = hard_winter(tmp_path / "winter")
    calm = CountingVenue(winter.market, winter.plot.start)
    undisturbed = play(winter, tmp_path / "embedded", calm)
    trades = json.loads(undisturbed)["trades"]
    flows = {trade["bid"] for trade in trades}
    print(f"{len(flows)} flows and {calm.inputs} inputs")
    assert len(flows) >= FLOWS
    assert all(trade["paid"] is not None for trade in trades)

    chance = random.Random(SEED)
    deployment = Deployment(servers, winter.folder / MARKET_FILE, SLUSS_KAFKA_SESSION_SECONDS="6")
    for service in ("qualification", "dso-market", "settlement"):
        deployment.add_replica(service)

    def kill_soon():
        victim = chance.choice(deployment.services)
        threading.Timer(chance.uniform(0, 0.05), deployment.kill, [victim]).start()

    outages = [lambda: servers.restart("kafka"), lambda: servers.restart("redis")]
    faults = [*outages, servers.empty_redis, *[kill_soon] * KILLS]
    due = dict(zip(chance.sample(range(1, calm.inputs), len(faults)), faults, strict=True))

    with deployment, deployment.restarting():
        venue = HauntedVenue(winter, deployment, lambda n: due.pop(n, lambda: None)())
        disturbed = play(winter, tmp_path / "deployed", venue)

    assert disturbed == undisturbed
    assert due == {}
    assert deployment.restarts.total() > KILLS // 2  # A kill may find its victim dead already.
