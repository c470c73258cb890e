"""`sluss serve` alone, as a small operator runs it."""

import asyncio
import os
import re
import signal
import socket
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count

import httpx
import pytest

from deploy.local.processes import Processes
from deploy.local.programs import local_command
from sluss.client.client import Client
from sluss_core.intervals import HOUR, Interval
from sluss_core.messages.common import BidsProgressed
from sluss_core.power import MW, Direction
from sluss_core.reasons import Refused
from sluss_intraday.access import Access
from sluss_intraday.member import MemberOrder
from sluss_intraday.remote import RemoteExchange
from tests.e2e import three_areas
from tests.unit.gateway.server import OPERATOR_TOKEN, eventually

ANY_PORTS = {"SLUSS_PORT": "0", "SLUSS_MONITOR_PORT": "0"}


@pytest.fixture
def processes(tmp_path):
    processes = Processes(tmp_path)
    yield processes
    processes.stop(*processes.running(), by=signal.SIGKILL)


def start(processes, name, *arguments, **variables):
    """Returns how to find something in what it prints, once it is there."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("SLUSS_")}
    processes.log(name).unlink(missing_ok=True)
    processes.start(name, local_command(["sluss", name, *arguments]), inherited | variables)

    def look(pattern):
        printed = processes.log(name).read_text()
        assert processes.find(name), printed
        return re.search(pattern, printed)

    return lambda pattern: eventually(lambda: look(pattern), 240)[1]


def test_a_first_try_needs_no_settings_and_a_kill_loses_nothing_acknowledged(processes):
    def first_try():
        printed = start(processes, "serve", **ANY_PORTS)
        assert printed("the bundled (.*) market") == "Uppland"
        url, token = printed(r"gateway is at (\S+)\n"), printed(r"token is (\w+)\n")
        return closing(Client(url, token, patience=240))

    with first_try() as operator:
        battery = operator.issue_token("battery").token
        sent = operator.with_token(battery).send(b"<not-a-bid/>", wait=0)
    processes.stop("serve", by=signal.SIGKILL)

    with first_try() as operator:
        assert operator.status(wait=60).idle
        assert operator.with_token(battery).message(sent.id) == b"<not-a-bid/>"


def test_in_real_time_an_order_on_the_exchange_becomes_a_bid(processes, tmp_path):
    login = {"SLUSS_EXCHANGE_PASSWORD": "the-members-password"}
    exchange = start(processes, "exchange", "--port", "0", **login)(r"is at (\S+)\n")
    printed = start(
        processes,
        "serve",
        SLUSS_MARKET=str(three_areas.write_market(tmp_path / "market.toml")),
        SLUSS_OPERATOR_TOKEN=OPERATOR_TOKEN,
        SLUSS_EXCHANGE_URL=exchange,
        **login | ANY_PORTS,
    )
    this_hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    order = MemberOrder(
        name="evening",
        member="alfa",
        group="uppland-0",
        zone="SE3",
        direction=Direction.UP,
        interval=Interval.of(this_hour + 5 * HOUR, HOUR),
        power_w=2 * MW,
        price=Decimal(40),
    )
    member = RemoteExchange(Access(url=exchange, password=login["SLUSS_EXCHANGE_PASSWORD"]))
    names = map(str, count())

    def placed():
        """The exchange refuses the order until the connector has told it of the group."""
        try:
            return asyncio.run(member.place(replace(order, name=next(names)))) is None
        except Refused:
            return time.sleep(0.2)

    with closing(Client(printed(r"is at (\S+)\n"), OPERATOR_TOKEN, patience=240)) as operator:
        parties = {
            p: operator.with_token(operator.issue_token(p).token) for p in ("alfa", "regional")
        }
        for party, data in three_areas.openings("uppland"):
            assert parties[party].send(data, wait=60).receipt.accepted
        eventually(placed, 240)
        news = eventually(
            lambda: [i for i in parties["alfa"].mailbox().items if i.kind == BidsProgressed.kind],
            240,
        )

    offered = news[0].envelope().content().steps[0].bid
    assert (offered.interval, offered.power_w) == (order.interval, 2 * MW)
    monitor = printed(r'"monitor": "([^"]+)"')
    assert httpx.get(f"{monitor}/ready", trust_env=False, timeout=60).json()["ready"]


def test_a_service_waits_for_late_servers_alive_but_not_ready_and_can_be_stopped(
    processes, tmp_path
):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # ours, and not listening
        nobody = f"127.0.0.1:{silent.getsockname()[1]}"
        printed = start(
            processes,
            "serve",
            "settlement",
            SLUSS_MARKET=str(three_areas.write_market(tmp_path / "market.toml")),
            SLUSS_KAFKA_SERVERS=nobody,
            SLUSS_REDIS_URL=f"redis://{nobody}",
            SLUSS_MONITOR_PORT="0",
        )
        assert printed('"cause": "(Redis)')
        with httpx.Client(
            base_url=printed(r'"monitor": "([^"]+)"'), trust_env=False, timeout=60
        ) as monitor:
            assert [monitor.get(path).status_code for path in ("/health", "/ready")] == [200, 503]
        processes.stop("serve")

    assert '"stopped"' in processes.log("serve").read_text()


def test_what_is_missing_or_in_the_way_is_refused_by_name(sluss, monkeypatch):
    assert "SLUSS_MARKET: is not set" in sluss("serve", "settlement").stderr

    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setenv("SLUSS_MONITOR_PORT", str(taken.getsockname()[1]))
        result = sluss("serve")

    assert result.exit_code == 1
    assert "already in use; change SLUSS_HOST or SLUSS_MONITOR_PORT" in result.stderr
