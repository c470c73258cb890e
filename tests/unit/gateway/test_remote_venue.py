"""A scenario on a deployment, beside the same scenario embedded."""

from contextlib import ExitStack, closing
from threading import Timer

import pytest

from sluss.client.venue import RemoteVenue
from sluss.scenario.folder import UPPLAND, read_scenario
from sluss.wiring import all_services
from sluss_core.intervals import HOUR
from sluss_core.reasons import Refused
from sluss_gateway.intake import admit, write_command
from tests.harness import small_market
from tests.unit.gateway.server import OPERATOR_TOKEN, served, toy_market
from tests.unit.gateway.stand_ins import GATE, START, Unsteady, Wall, bids, search


def venue_at(market, settings=None, start=START):
    return closing(RemoteVenue(settings or small_market(), start, market.url, OPERATOR_TOKEN))


def test_messages_get_the_ids_of_an_embedded_run_and_news_holds_no_access_changes():
    with toy_market() as market:
        with venue_at(market) as venue:
            venue.advance(START)
            venue.submit("alfa", bids("alfa"))
            venue.submit("nobody", b"\xff not even text")
            journal = venue.news()
            assert (venue.news(), venue.next_timer()) == ([], GATE)
        assert market.operator.tokens() == []
    embedded = [
        admit(small_market(), small_market().party_by_id["alfa"], bids("alfa"), START),
        admit(small_market(), "nobody", b"\xff not even text", START),
    ]
    assert [(e.id, e.body) for e in journal if e.copy_of] == [(e.id, e.body) for e in embedded]
    assert {envelope.kind for envelope in journal} == {"esmp", "receipt"}


def test_venue_rides_out_lost_answers_and_a_restart_and_nothing_counts_twice(tmp_path):
    runtime = Unsteady()
    with ExitStack() as first, ExitStack() as second:
        market = first.enter_context(toy_market(path=tmp_path / "db", wrap=runtime.around))
        with venue_at(market) as venue:
            runtime.answers_to_lose = 1
            venue.submit("alfa", write_command(search("before")))
            runtime.answers_to_lose = 2
            venue.submit("alfa", write_command(search("lost answer")))
            first.close()
            again = toy_market(path=tmp_path / "db", port=int(market.url.rpartition(":")[2]))
            restart = Timer(0.3, second.enter_context, [again])
            restart.start()
            venue.submit("alfa", write_command(search("after")))
            restart.join()
            texts = [e.content().text for e in venue.news() if e.kind == "toy-news"]
    assert texts == ["before", "lost answer", "after"]


def test_venue_refuses_another_market_a_used_clock_and_real_time():
    with toy_market() as market:
        with pytest.raises(Refused, match="differs from the scenario's in exchange_rate"):
            venue_at(market, small_market(exchange_rate=11))
        with pytest.raises(Refused, match="after the scenario's start"):
            venue_at(market, start=START - HOUR)
    with toy_market(wall=Wall()) as market, pytest.raises(Refused, match="real time"):
        venue_at(market)


@pytest.mark.soak
def test_demo_over_http_writes_the_files_of_the_embedded_run(sluss, tmp_path, monkeypatch):
    monkeypatch.setenv("SLUSS_TOKEN", OPERATOR_TOKEN)
    with served(read_scenario(UPPLAND).market, all_services()) as market:
        assert sluss("run", "uppland", "--out", tmp_path / "a", "--url", market.url).exit_code == 0
    assert sluss("run", "uppland", "--out", tmp_path / "b").exit_code == 0
    remote, embedded = (
        {file.name: file.read_bytes() for file in (tmp_path / run).rglob("*.*")} for run in "ab"
    )
    assert "summary.json" in remote and remote == embedded
