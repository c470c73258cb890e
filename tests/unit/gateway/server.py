"""Serves a gateway on a loopback port, over the standalone runtime, for as long as a test needs."""

import asyncio
import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass, field

import httpx
import uvicorn

from sluss.client.client import Client
from sluss_gateway.app import create_app
from sluss_gateway.settings import GatewaySettings
from sluss_runtime.standalone import standalone
from tests.harness import small_market
from tests.unit.gateway.stand_ins import START, Toy

OPERATOR_TOKEN = "the-operators-test-token"


@dataclass
class Served:
    url: str
    operator: Client
    http: httpx.Client
    tokens: dict = field(default_factory=dict)

    def token(self, party):
        if party not in self.tokens:
            self.tokens[party] = self.operator.issue_token(party).token
        return self.tokens[party]

    def client(self, party):
        return self.operator.with_token(self.token(party))

    def request(self, party, method, path, **options):
        headers = {"Authorization": f"Bearer {self.token(party)}"} | options.pop("headers", {})
        return self.http.request(method, path, headers=headers, **options)

    def settle(self):
        assert self.operator.status(wait=30).idle


@contextmanager
def served(market, services, *, path=None, port=0, wrap=None, wall=None, **settings):
    """`wrap` stands between the gateway and its runtime. With a `wall`, the clock is real."""
    settings = GatewaySettings(
        operator_token=OPERATOR_TOKEN, clock="real" if wall else "simulated", **settings
    )
    listener = socket.create_server(("127.0.0.1", port))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    servers = []

    async def serve():
        async with standalone(market, services, path) as runtime:
            app = create_app(market, wrap(runtime) if wrap else runtime, settings, wall=wall)
            config = uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=1, ws="none")
            servers.append(uvicorn.Server(config))
            await servers[0].serve([listener])

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    eventually(lambda: servers and servers[0].started)
    operator = Client(url, OPERATOR_TOKEN)
    try:
        with httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
            yield Served(url, operator, http, {market.operator: OPERATOR_TOKEN})
    finally:
        operator.close()
        servers[0].should_exit = True
        thread.join()
        listener.close()


def eventually(look, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return found


@contextmanager
def toy_market(toy=None, **options):
    """A small market behind the gateway. A simulated clock is set to `START`."""
    with served(small_market(), (toy or Toy()).services(), **options) as market:
        if market.operator.clock().now is None:
            market.operator.move_clock(START)
        yield market


def rules_in(response):
    body = response.json()
    return [reason["rule"] for reason in body.get("receipt", body)["reasons"]]
