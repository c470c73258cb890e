"""`sluss exchange` and the connector's settings, as someone who deploys them meets them."""

import asyncio
import os
import socket
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from sluss_core.intervals import HOUR, Interval, floor
from sluss_core.reasons import Refused
from sluss_intraday.access import Access
from sluss_intraday.remote import RemoteExchange
from sluss_runtime.environment import read_environment
from tests.unit.intraday.samples import NOW, member_order


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SLUSS_EXCHANGE_")]:
        monkeypatch.delenv(name)


def test_the_connector_has_no_default_address_or_password():
    with pytest.raises(Refused) as refusal:
        read_environment(Access)
    subjects = [reason.subject for reason in refusal.value.reasons]
    assert subjects == ["SLUSS_EXCHANGE_URL", "SLUSS_EXCHANGE_PASSWORD"]


def test_a_password_in_the_address_is_refused_and_not_repeated(monkeypatch):
    monkeypatch.setenv("SLUSS_EXCHANGE_URL", "http://me:hush@127.0.0.1")
    with pytest.raises(Refused, match="URL: must hold no user name or password") as refusal:
        read_environment(Access)
    assert "hush" not in str(refusal.value)


def test_the_simulator_has_no_default_password(sluss):
    result = sluss("exchange", "--port", 0)
    assert result.exit_code == 1
    assert "SLUSS_EXCHANGE_PASSWORD: is not set" in result.stderr


def test_a_port_in_use_is_named(sluss, monkeypatch):
    monkeypatch.setenv("SLUSS_EXCHANGE_PASSWORD", "test")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = sluss("exchange", "--port", port)
    assert result.exit_code == 1
    assert f"127.0.0.1:{port}: cannot be listened on" in result.stderr


def test_the_simulator_keeps_real_time_whatever_members_claim_and_stops_cleanly():
    command = [sys.executable, "-c", "from sluss.cli import app; app()", "exchange", "--port", "0"]
    environment = os.environ | {"SLUSS_EXCHANGE_PASSWORD": "test"}
    soon = Interval.of(floor(datetime.now(UTC), HOUR) + 5 * HOUR, HOUR)
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split()[-1]
            members = RemoteExchange(Access(url=url, password="test", answer_seconds=60))
            asyncio.run(members.place(member_order(group=None, interval=soon), at=NOW))
            asyncio.run(members.take("alfa", "first"))
        finally:
            process.terminate()
    assert url.startswith("http://127.0.0.1:")
    assert process.returncode == 0
