"""The order of stamps, and the real and the simulated clock."""

import asyncio
import random
from datetime import timedelta

import pytest

from sluss_core.intervals import DAY, HOUR, MINUTE
from sluss_core.reasons import Refused
from sluss_gateway.intake import tick
from sluss_gateway.stamps import Appender
from sluss_runtime.envelope import JOURNAL_PARTITION
from sluss_runtime.port import BusUnavailable
from tests.harness import small_market
from tests.unit.gateway.server import eventually, served, toy_market
from tests.unit.gateway.stand_ins import GATE, START, Toy, Unsteady, Wall, bids, news, search

INSTANT = timedelta(microseconds=1)


class ShufflingLog:
    """Lands the envelopes of a call one by one in any order, as separate partitions may."""

    def __init__(self):
        self.landed, self.calls = [], 0
        self._random = random.Random(1)

    async def submit(self, envelopes):
        self.calls += 1
        for envelope in self._random.sample(envelopes, len(envelopes)):
            await asyncio.sleep(0)
            self.landed.append(envelope.at)


def test_all_before_a_gate_lands_before_anything_after_it_and_is_durable_on_return():
    log = ShufflingLog()
    stamps = [GATE + n * INSTANT for n in range(-50, 50)]

    async def append(appender, at):
        await appender.append([tick(JOURNAL_PARTITION, at)])
        return at in log.landed

    async def rush():
        appender = Appender(log)
        return await asyncio.gather(*(append(appender, at) for at in stamps))

    assert all(asyncio.run(rush()))
    assert sorted(log.landed[:50]) == stamps[:50]
    assert log.calls == 2


def test_failed_batch_fails_each_sender_and_the_next_batch_is_stored():
    runtime = Unsteady(ShufflingLog(), broker_is_away=True)

    async def rush():
        appender = Appender(runtime)
        appends = (appender.append([tick(JOURNAL_PARTITION, START + n * HOUR)]) for n in range(3))
        failures = await asyncio.gather(*appends, return_exceptions=True)
        runtime.broker_is_away = False
        await appender.append([tick(JOURNAL_PARTITION, GATE)])
        return failures

    assert [type(failure) for failure in asyncio.run(rush())] == [BusUnavailable] * 3
    assert runtime.runtime.landed == [GATE]


def test_bid_an_instant_before_the_gate_is_in_and_one_at_the_gate_is_out():
    wall = Wall()
    with toy_market(wall=wall) as market:
        alfa = market.client("alfa")
        wall.now = GATE - INSTANT
        assert alfa.send(bids(mrid="early")).receipt.accepted
        wall.now = GATE
        assert alfa.send(bids(mrid="late")).receipt.reasons[0].rule == "bid.gate-closed"


def test_real_clock_ticks_only_the_partition_whose_timer_is_due_and_cannot_be_moved():
    wall, runtime = Wall(GATE - MINUTE / 2), Unsteady()
    with toy_market(wall=wall, wrap=runtime.around) as market:
        local = market.client("local")
        eventually(lambda: market.operator.status().next_timer == GATE)
        wall.now = GATE
        assert eventually(lambda: news(local)) == ["gate 2027-01-13T08:30:00Z"]
        ticked = [e.inbox for e in runtime.submitted if e.kind == "tick" and e.at == GATE]
        assert ticked == ["dso-market"]
        with pytest.raises(Refused, match="real time"):
            market.operator.move_clock(GATE + HOUR)


def test_real_clock_rings_a_gate_that_fell_in_an_outage():
    wall, runtime = Wall(), Unsteady()
    with toy_market(wall=wall, wrap=runtime.around) as market:
        local = market.client("local")
        eventually(lambda: market.operator.status().next_timer == GATE)
        runtime.broker_is_away, wall.now = True, GATE + MINUTE
        eventually(lambda: runtime.turned_away)
        runtime.broker_is_away = False
        assert eventually(lambda: news(local)) == ["gate 2027-01-13T08:30:00Z"]


def test_stamps_hold_when_the_wall_clock_steps_back_even_over_a_restart(tmp_path):
    wall = Wall()
    with toy_market(wall=wall, path=tmp_path / "db") as market:
        market.client("alfa").send(search())
        wall.now = START - HOUR
        assert market.client("alfa").send(search()).at == START
    with toy_market(wall=wall, path=tmp_path / "db") as market:
        assert market.client("alfa").send(search()).at == START


def test_simulated_clock_stops_at_each_timer_and_outlasts_a_restart(tmp_path):
    end = START + 2 * DAY + MINUTE
    with toy_market(path=tmp_path / "db") as market:
        assert market.operator.move_clock(end).now == end
        heard = ["heard 2027-01-13T08:30:00Z", "heard 2027-01-14T08:30:00Z"]
        assert news(market.client("regional")) == heard
    with toy_market(path=tmp_path / "db") as market:
        assert market.operator.clock().now == end
        for to, fault in [(end - INSTANT, "cannot go back"), (end + 400 * DAY, "at most")]:
            with pytest.raises(Refused, match=fault):
                market.operator.move_clock(to)


def test_simulated_market_issues_tokens_but_takes_no_message_until_its_clock_is_set():
    with served(small_market(), Toy().services()) as market:
        response = market.request("alfa", "POST", "/v1/messages", content=bids())
        assert response.status_code == 409
        assert market.operator.clock().now is None
        market.operator.move_clock(START)
        assert market.client("alfa").send(bids()).receipt.accepted
