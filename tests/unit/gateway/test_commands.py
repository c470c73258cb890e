"""The commands that reach a running market."""

import json
import socket

import pytest

from sluss.client.traffic import traffic
from sluss_gateway.intake import write_command
from tests.unit.gateway.server import OPERATOR_TOKEN, toy_market
from tests.unit.gateway.stand_ins import Toy, Wall, bids, news, search


@pytest.fixture
def toy():
    return Toy()


@pytest.fixture
def market(toy, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with toy_market(toy) as market:
        monkeypatch.setenv("SLUSS_URL", market.url)
        monkeypatch.setenv("SLUSS_TOKEN", OPERATOR_TOKEN)
        yield market


def test_inject_answers_each_file_and_exits_1_if_any_is_refused(sluss, market, tmp_path):
    (tmp_path / "own.xml").write_bytes(bids("alfa"))
    (tmp_path / "other.xml").write_bytes(bids("beta"))
    (tmp_path / "search.json").write_bytes(write_command(search()).decode().encode("utf-16"))
    result = sluss("inject", "own.xml", "other.xml", "search.json", "--as", "alfa")
    assert result.exit_code == 1
    verdicts = [line.split(" (")[0] for line in result.stdout.splitlines()]
    assert verdicts == ["own.xml: accepted", "other.xml: refused", "search.json: accepted"]
    assert "other.xml: the document names beta as sender" in result.stderr
    (again,) = json.loads(sluss("inject", "own.xml", "--as", "alfa", "--json").stdout)
    assert again["accepted"] and "<Acknowledgement_MarketDocument" in again["acknowledgement"]
    assert again["repeat"]
    assert market.operator.tokens() == []


def test_inject_sends_nothing_if_a_file_is_missing(sluss, market, tmp_path):
    (tmp_path / "own.xml").write_bytes(bids("alfa"))
    result = sluss("inject", "own.xml", "missing.xml", "--as", "alfa")
    assert (result.exit_code, market.operator.me().journal) == (1, 0)
    assert "missing.xml" in result.stderr


def test_clock_takes_local_times_steps_and_the_next_timer(sluss, market):
    for to, shown in [
        ([], "2027-01-13 07:00:00 CET"),
        (["2027-01-13 08:00"], "2027-01-13 08:00:00 CET"),
        (["+15min"], "2027-01-13 08:15:00 CET"),
        (["next"], "2027-01-13 09:30:00 CET"),
        (["2027-01-13T12:00Z"], "2027-01-13 13:00:00 CET"),
    ]:
        assert sluss("clock", *to).stdout == f"{shown}, simulated time\n"
    for to, fault in [
        ("soon", "is no time"),
        ("+5", "is no time"),
        ("2027-01-01", "cannot go back"),
        ("2027-10-31 02:30", "clock change"),
    ]:
        result = sluss("clock", to)
        assert result.exit_code == 1 and fault in result.stderr


def test_clock_is_refused_on_a_real_time_deployment(sluss, monkeypatch):
    monkeypatch.setenv("SLUSS_TOKEN", OPERATOR_TOKEN)
    with toy_market(wall=Wall()) as market:
        result = sluss("clock", "+1h", "--url", market.url)
    assert result.exit_code == 1 and "real time" in result.stderr


def test_tail_shows_the_operator_all_and_a_party_its_own(sluss, market, monkeypatch):
    market.client("alfa").send(b"{\x1b[2J")
    market.client("beta").send(bids("beta", "secret-bids"))
    market.settle()
    everything = sluss("tail", "--no-follow").stdout
    assert "beta > dso-market  ReserveBid A37 secret-bids" in everything
    assert "{\\x1b[2J" in everything and "\x1b" not in everything
    assert len(json.loads(sluss("tail", "--json", "--kind", "receipt").stdout)) == 2
    monkeypatch.setenv("SLUSS_TOKEN", market.token("alfa"))
    (line,) = sluss("tail", "--no-follow", "--jsonl").stdout.splitlines()
    assert json.loads(line)["message"]["accepted"] is False


def test_following_goes_on_with_mail_that_comes_later(market):
    alfa = market.client("alfa")
    alfa.send(search("old"))
    market.settle()
    items = traffic(market.client("alfa"), 0, follow=True)
    assert [next(items).kind, next(items).message] == ["receipt", {"text": "old"}]
    alfa.send(search("new"), wait=0)
    assert [next(items).kind, next(items).message] == ["receipt", {"text": "new"}]


def test_dead_letters_are_listed_and_resent(sluss, market, toy):
    toy.is_broken = True
    market.client("alfa").send(search("again"), wait=0)
    market.settle()
    assert "ZeroDivisionError" in sluss("dead-letters").stdout
    assert sluss("dead-letters", "--resend", 999).exit_code == 1
    toy.is_broken = False
    assert json.loads(sluss("dead-letters", "--resend-all", "--json").stdout) == []
    assert news(market.client("alfa")) == ["again"]


def test_operator_adds_a_party_and_gives_and_takes_its_access(sluss, market):
    assert sluss("parties", "add", "gamma", "--role", "boss").exit_code == 1
    assert sluss("parties", "add", "gamma", "--role", "provider", "--name", "Gämma").exit_code == 0
    assert "Gämma" in sluss("parties", "list").stdout
    token = sluss("tokens", "issue", "gamma").stdout.strip()
    assert market.operator.with_token(token).me().party.id == "gamma"
    assert sluss("webhooks", "set", "gamma", f"{market.url}/hook").stdout.startswith("whsec_")
    assert "gamma" in sluss("webhooks", "list").stdout
    (listed,) = json.loads(sluss("tokens", "list", "--json").stdout)
    assert sluss("tokens", "revoke", listed["id"]).exit_code == 0
    assert sluss("webhooks", "remove", "gamma").exit_code == 0
    assert (market.operator.tokens(), market.operator.webhooks()) == ([], [])


def test_wrong_token_or_address_is_named_without_a_traceback(sluss, market, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for token, url, fault in [
            ("", market.url, "SLUSS_TOKEN: is not set"),
            ("wrong", market.url, "unknown, or has been revoked"),
            ("nyckel-å", market.url, "holds characters"),
            ("any", "localhost", "is no address"),
            ("any", f"http://127.0.0.1:{deaf.getsockname()[1]}", "does not answer"),
        ]:
            monkeypatch.setenv("SLUSS_TOKEN", token)
            result = sluss("clock", "--url", url)
            assert result.exit_code == 1 and fault in result.stderr
