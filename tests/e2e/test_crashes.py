"""The Uppland day comes out the same, whatever is killed while it plays."""

import random

import pytest

from sluss.scenario.folder import MARKET_FILE, UPPLAND
from tests.e2e.deployment import Deployment, HauntedVenue, play
from tests.e2e.doomed import Point
from tests.e2e.servers import ON_SERVERS

pytestmark = [ON_SERVERS, pytest.mark.timeout(1800)]  # for a machine that is busy with much else


def test_no_trade_is_lost_or_doubled_by_kills_restarts_an_empty_redis_or_repeats(
    servers, uppland, embedded_day, tmp_path
):
    chance = random.Random(1)
    deployment = Deployment(servers, UPPLAND / MARKET_FILE)
    for number, name in enumerate(deployment.services):
        points = [Point.BEFORE_PUBLISH, (Point.BEFORE_COMMIT, Point.WHILE_PUBLISHING)[number % 2]]
        most = 200 if name == "gateway" else 3
        deployment.doom(name, [(point, chance.randint(1, most)) for point in points])
    faults = {
        chance.randint(20, 29): lambda: servers.restart("kafka"),
        chance.randint(30, 39): lambda: servers.restart("redis"),
        chance.randint(50, 69): servers.empty_redis,
    }

    with deployment, deployment.restarting():
        venue = HauntedVenue(uppland, deployment, lambda n: faults.pop(n, lambda: None)())
        summary = play(uppland, tmp_path, venue)
        with deployment.operator() as operator:
            assert operator.dead_letters() == []

    assert summary == (embedded_day / "summary.json").read_text(encoding="utf-8")
    assert faults == {}
    assert deployment.restarts == dict.fromkeys(deployment.services, 2)
