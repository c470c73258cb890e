"""Replicas, rival buyers and a lagging consumer change nothing about who gets what."""

import asyncio
from collections import Counter
from contextlib import AsyncExitStack
from datetime import timedelta

import pytest

from sluss import wiring
from sluss_core.bids import Product
from sluss_core.curves import Curve
from sluss_core.intervals import HOUR, MINUTE, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import Traded
from sluss_core.messages.dso import SupplyForecast
from sluss_core.power import MW
from sluss_gateway import intake
from sluss_gateway.gateway import Gateway
from sluss_gateway.journal import Journal
from sluss_gateway.settings import GatewaySettings
from sluss_runtime.deployed.runtime import deployed
from sluss_runtime.envelope import JOURNAL_PARTITION, Partition
from tests.e2e.servers import ON_SERVERS
from tests.e2e.three_areas import AREAS, DSOS, EVE, MARKET, MIDNIGHT, bid, document, openings
from tests.harness import utc

pytestmark = [ON_SERVERS, pytest.mark.anyio]

MARKETS = [Partition(Inbox.DSO_MARKET, area) for area in AREAS]
DSO_MARKET = [wiring.service(Inbox.DSO_MARKET)]
THE_REST = [service for service in wiring.all_services() if service not in DSO_MARKET]


def sent(party, data, at):
    return intake.admit(MARKET, MARKET.party_by_id[party], data, at)


def hour(number):
    return Interval.of(MIDNIGHT + number * HOUR, HOUR)


async def open_market(runtime):
    await runtime.submit([sent(*opening, EVE) for area in AREAS for opening in openings(area)])
    await runtime.wait_until_idle()


async def until(condition):
    while not condition():
        await asyncio.sleep(0.02)


async def race(runtime, number):
    """In every area, both DSOs suddenly need the one bid that there is for this hour."""
    at = utc("2027-01-13T15:00") + number * 2 * MINUTE
    load = Curve(hour(number).start, HOUR, (105 * MW,))
    needs = [
        (dso, SupplyForecast(area=area, substation=f"{area}-{dso}", load=load))
        for area in AREAS
        for dso in (DSOS if number % 2 else reversed(DSOS))
    ]
    await asyncio.gather(
        *(runtime.submit([sent(dso, intake.write_command(need), at)]) for dso, need in needs)
    )
    await runtime.submit([intake.tick(market, at + MINUTE) for market in MARKETS])


async def test_through_rebalances_each_bid_goes_to_exactly_one_of_two_racing_dsos(servers):
    connections, hours = servers.connections(), range(6, 18)
    offers = [
        [bid(f"{area}-{n}", f"{area}-0", hour(n), Product.INTRADAY) for n in hours]
        for area in AREAS
    ]
    async with deployed(MARKET, THE_REST, connections) as runtime, AsyncExitStack() as leaving:
        first = await leaving.enter_async_context(deployed(MARKET, DSO_MARKET, connections))
        await open_market(runtime)
        opening = utc("2027-01-13T14:30")
        await runtime.submit([sent("alfa", document(bids), opening) for bids in offers])
        await runtime.wait_until_idle()

        async with deployed(MARKET, DSO_MARKET, connections) as second:
            for number in hours[:4]:  # while the second joins
                await race(runtime, number)
                await asyncio.sleep(0.3)
            await until(lambda: all(any(map(r.works_on, MARKETS)) for r in (first, second)))
            for number in hours[4:8]:  # while they share the areas
                await race(runtime, number)
            await leaving.aclose()
            for number in hours[8:]:  # while the second takes over
                await race(runtime, number)
            await runtime.wait_until_idle()

        journal = Journal(runtime.state(JOURNAL_PARTITION)).after(0)

    announced = (e.envelope.content() for e in journal if e.envelope.kind == Traded.kind)
    trades = [trade for traded in announced for trade in traded.trades]
    assert Counter(t.bid.mrid for t in trades) == {b.mrid: 1 for bids in offers for b in bids}
    assert {trade.power_w for trade in trades} == {MW}


async def test_a_bid_just_before_the_gate_is_in_and_one_just_after_is_out_despite_lag(servers):
    connections, gate = servers.connections(), utc("2027-01-13T08:30")
    instant, now = timedelta(microseconds=1), EVE
    settings = GatewaySettings(operator_token="the-operators-test-token", clock="real")
    async with deployed(MARKET, THE_REST, connections) as runtime:
        async with deployed(MARKET, DSO_MARKET, connections):
            await open_market(runtime)
        gateway = Gateway(MARKET, runtime, settings, wall=lambda: now)
        ticking = asyncio.create_task(gateway.clock.run())

        submitted = []
        for name, now in (("early", gate - instant), ("late", gate + instant)):  # noqa: B007
            offer = document([bid(name, "uppland-0", hour(8), Product.DAY_AHEAD)])
            submitted.append(await gateway.submit(MARKET.party_by_id["alfa"], offer))
        now = gate + 5 * HOUR
        assert await gateway.receipt(submitted[0].id, 0) is None

        async with deployed(MARKET, DSO_MARKET, connections):
            early, late = [await gateway.receipt(each.id, 300) for each in submitted]
        ticking.cancel()

    assert early.accepted
    assert [reason.rule for reason in late.reasons] == ["bid.gate-closed"]
