"""`sluss serve` buys from `sluss exchange` in real time, over a socket that drops mid-order."""

import asyncio
import os
import re
import sys
from contextlib import AsyncExitStack, asynccontextmanager, closing
from datetime import UTC, datetime
from decimal import Decimal

from websockets.asyncio.server import serve

from sluss.client.client import Client
from sluss_core.intervals import HOUR, Interval, floor
from sluss_core.messages.common import BidsProgressed, Milestone, Traded
from sluss_core.messages.tso import CongestionRelieved, RelieveCongestion
from sluss_core.power import MW
from tests.e2e import three_areas
from tests.unit.gateway.server import OPERATOR_TOKEN
from tests.unit.intraday.loopback import PASSWORD, Bench, Relay, asynchronous, until
from tests.unit.intraday.samples import member_order

ENTRY = "/v1/orderEntryRequest"


@asynccontextmanager
async def running(folder, command, **settings):
    """Yields the address that the command listens on."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("SLUSS_")}
    settings = {f"SLUSS_{name.upper()}": str(value) for name, value in settings.items()}
    log = folder / f"{command[0]}.log"
    with log.open("w") as printed:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-c", "from sluss.cli import app; app()", *command),
            cwd=folder,
            env=inherited | settings,
            stdout=printed,
            stderr=printed,
        )
    try:
        yield (await until(lambda: re.search(r"is at (\S+)\n", log.read_text())))[1]
    finally:
        process.kill()
        await process.wait()


@asynccontextmanager
async def served(folder):
    async with AsyncExitStack() as stack:
        start = stack.enter_async_context
        url = await start(running(folder, ["exchange", "--port", "0"], exchange_password=PASSWORD))
        relay = Relay(url)
        relaying = await start(serve(relay.carry, "127.0.0.1", 0))
        relay_url = f"http://127.0.0.1:{relaying.sockets[0].getsockname()[1]}"
        market = running(
            folder,
            ["serve"],
            market=three_areas.write_market(folder / "market.toml"),
            operator_token=OPERATOR_TOKEN,
            port=0,
            monitor_port=0,
            exchange_url=relay_url,
            exchange_token_url=f"{url}/connect/token",
            exchange_password=PASSWORD,
            exchange_first_retry_seconds=0.01,
        )
        with closing(Client(await start(market), OPERATOR_TOKEN, patience=60)) as operator:
            yield Bench(url, relay, relay_url), operator


class Party:
    """Its calls block, so they run beside the loop that carries the relay."""

    def __init__(self, operator, name):
        self._client = operator.with_token(operator.issue_token(name).token)
        self._after, self.mail = 0, []

    async def send(self, content):
        assert (await asyncio.to_thread(self._client.send, content, wait=60)).receipt.accepted

    async def read_until(self, is_awaited):
        async with asyncio.timeout(60):
            while not is_awaited():
                page = await asyncio.to_thread(self._client.mailbox, self._after, wait=1)
                self.mail += (item.envelope().content() for item in page.items)
                self._after = page.next

    def all(self, kind):
        return [content for content in self.mail if isinstance(content, kind)]

    def count(self, milestone):
        return sum(s.milestone is milestone for m in self.all(BidsProgressed) for s in m.steps)


@asynchronous
async def test_a_lost_answer_buys_once_and_an_order_taken_first_gives_way_to_the_next(tmp_path):
    delivery = Interval.of(floor(datetime.now(UTC), HOUR) + 5 * HOUR, HOUR)
    need = RelieveCongestion(element="uppland-feeder", interval=delivery, relief_w=2 * MW)
    async with served(tmp_path) as (exchange, operator):
        parties = {name: Party(operator, name) for name in ("alfa", "regional")}
        alfa, dso = parties.values()
        for name, content in three_areas.openings("uppland"):
            await parties[name].send(content)
        await until(lambda: exchange.relay.has_answered("uppland-0"))
        for name, price in [("cheap", 40), ("dear", 45)]:
            terms = {"group": "uppland-0", "interval": delivery, "price": Decimal(price)}
            await exchange.members.place(member_order(name=name, **terms))
        await alfa.read_until(lambda: alfa.count(Milestone.QUALIFIED) == 2)

        exchange.relay.lose("USER_ADDED", and_hang_up=True)
        await dso.send(need)
        await dso.read_until(lambda: dso.all(CongestionRelieved))
        assert (exchange.relay.connections, exchange.relay.count(ENTRY)) == (2, 1)

        await exchange.members.take("alfa", "cheap", power_w=3 * MW, delay_report=True)
        await dso.send(need)
        await dso.read_until(lambda: len(dso.all(CongestionRelieved)) == 2)

    trades = [trade for traded in dso.all(Traded) for trade in traded.trades]
    assert [(trade.power_w, trade.price) for trade in trades] == [(2 * MW, 40), (2 * MW, 45)]
    assert [outcome.relieved_w for outcome in dso.all(CongestionRelieved)] == [2 * MW, 2 * MW]
    assert exchange.relay.count(ENTRY) == 3
