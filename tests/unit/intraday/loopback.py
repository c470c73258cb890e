"""The simulator and a connector on loopback sockets, with a relay between them that can fail."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import wraps

from websockets.asyncio.client import connect
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from sluss_core.messages.exchange import ReportOrders, ReportOutcome
from sluss_intraday.access import Access
from sluss_intraday.connector import Connector
from sluss_intraday.remote import RemoteExchange
from sluss_intraday.simulator.server import Simulator
from sluss_intraday.simulator.venue import Venue
from tests.unit.intraday.samples import GROUPS, NOW, member_order

PASSWORD = "only for this test"


def asynchronous(test):
    return wraps(test)(lambda *args, **kwargs: asyncio.run(test(*args, **kwargs)))


async def until(condition):
    async with asyncio.timeout(60):
        while not (found := condition()):
            await asyncio.sleep(0.005)
    return found


class Relay:
    """Passes WebSocket messages on. A fault loses the next one that holds its text."""

    def __init__(self, url):
        self.upstream = url.replace("http", "ws")
        self.connections = 0
        self.passed = []
        self.is_down = False
        self.mute_until_connection = 0
        self._faults = {}

    def lose(self, text, *, and_hang_up=False):
        self._faults[text] = and_hang_up

    def count(self, text):
        return sum(text in message for message in self.passed)

    def has_answered(self, text):
        """Whether a snapshot has come back since `text` passed, so that the exchange has had it."""
        return "x-nps-snapshot" in "".join(self.passed).partition(text)[2]

    async def carry(self, client):
        self.connections += 1
        async with connect(self.upstream + client.request.path, proxy=None) as server:
            pumps = [
                asyncio.create_task(self._pump(*ends))
                for ends in ((client, server), (server, client))
            ]
            await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
            client.transport.abort()
            for pump in pumps:
                pump.cancel()

    async def _pump(self, source, sink):
        with suppress(ConnectionClosed):
            async for message in source:
                text = next((text for text in self._faults if text in message), None)
                if self.is_down or (text and self._faults.pop(text)):
                    return
                is_muted = message[0] == "a" and self.connections < self.mute_until_connection
                if not text and not is_muted:
                    self.passed.append(message)
                    await sink.send(message)


class Adapter:
    """Stands in for the service: fills the exchange's mailbox, and keeps what comes back."""

    def __init__(self, access):
        self.commands = []
        self._mailbox = asyncio.Queue()
        self.connector = Connector(access, self._submit)

    async def _submit(self, command):
        self.commands.append(command)

    async def messages(self):
        while True:
            yield await self._mailbox.get()
            self._mailbox.task_done()

    async def send(self, *messages):
        """Returns when the connector has dealt with them."""
        for message in messages:
            self._mailbox.put_nowait(message)
        await asyncio.wait_for(self._mailbox.join(), 60)

    def all(self, kind):
        return [command for command in self.commands if isinstance(command, kind)]

    @property
    def outcomes(self):
        return [(outcome.order, outcome.matched) for outcome in self.all(ReportOutcome)]

    @property
    def orders(self):
        latest = {order.id: order for report in self.all(ReportOrders) for order in report.orders}
        return list(latest.values())


class Bench:
    def __init__(self, url, relay, relay_url):
        self.url, self.relay, self._relay_url = url, relay, relay_url
        self.members = RemoteExchange(Access(url=url, password=PASSWORD, answer_seconds=60))

    @asynccontextmanager
    async def adapter(self, **changes):
        usual = {"password": PASSWORD, "first_retry_seconds": 0.01, "longest_retry_seconds": 0.1}
        usual |= {"url": self._relay_url, "token_url": f"{self.url}/connect/token"}
        adapter = Adapter(Access(**usual | changes))
        async with asyncio.TaskGroup() as tasks:
            running = tasks.create_task(adapter.connector.run(adapter.messages()))
            yield adapter
            running.cancel()

    async def offer(self, adapter):
        """Alfa places its usual order. Returns that as the adapter hears of it."""
        await adapter.send(GROUPS)
        await self.members.place(member_order(), at=NOW)
        return (await until(lambda: adapter.orders))[0]


@asynccontextmanager
async def bench(**options):
    simulator = Simulator(Venue("sluss"), PASSWORD, **{"simulated_clock": True} | options)
    async with AsyncExitStack() as stack:
        url = await stack.enter_async_context(simulator.serving())
        relay = Relay(url)
        server = await stack.enter_async_context(serve(relay.carry, "127.0.0.1", 0))
        yield Bench(url, relay, f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}")
