"""A day of contracts, proposals and a revoked subscription, played through all services.

The local DSO's town exceeds its 150 MW in five hours. It holds a flexible connection, a tender's
winner and, from 12:00, a temporary subscription that the TSO revokes at 13:30. It decides on each
purchase itself. The expected figures are worked out from the tariff.
"""

from contextlib import closing
from datetime import date, datetime, time

import pytest
import tomli_w

from sluss.outcome.accounts import accounts, statements
from sluss.outcome.record import Record
from sluss.scenario.folder import read_scenario, write_uppland
from sluss.scenario.player import Player
from sluss.scenario.venue import EmbeddedVenue
from sluss_core.intervals import DAY, HOUR, STOCKHOLM
from sluss_core.messages.common import DeadLetter
from sluss_core.messages.contracts import AvailabilityDeclined
from sluss_core.messages.dso import AlarmRaised, DecideProposal, ProposalClosed, PurchaseProposed
from sluss_core.power import MW
from sluss_gateway.intake import write_command
from sluss_series.tables import write_csv
from tests.harness import TSO

AREA, LOCAL, REGIONAL = "uppland", "local-dso", "regional-dso"
DELIVERY = date(2027, 1, 14)
TOWN_MW = {7: 153, 8: 156, 12: 152, 17: 154, 18: 153}
NORTH_MW = {9: 208}


def at(hour, minute=0, day=DELIVERY):
    return datetime.combine(day, time(hour, minute), STOCKHOLM)


def eve(hour, minute=0):
    return at(hour, minute, DELIVERY - DAY)


def send(moment, party, kind, **fields):
    area = {} if party == TSO else {"area": AREA}
    return {"at": moment, "party": party, "message": {"kind": kind, **area, **fields}}


def term(*hours):
    return {"first_day": DELIVERY, "last_day": DELIVERY, "hours": hours}


def write_tables(folder):
    write_uppland(folder)
    (folder / "inbox" / "hydro-bids.xml").unlink()
    battery = folder / "providers/battery/resources.csv"
    battery.write_text(battery.read_text().replace("intraday", "intraday congestion"))
    town = [[at(hour), TOWN_MW.get(hour, 140)] for hour in range(24)]
    north = [[at(hour), NORTH_MW.get(hour, 190)] for hour in range(24)]
    write_csv(folder / "town.csv", ["time", "town"], town)
    write_csv(folder / "north.csv", ["time", "north"], north)
    both = [[*one, other[1]] for one, other in zip(town, north, strict=True)]
    write_csv(folder / "loads_mw.csv", ["time", "town", "north"], both)
    terms = {"market": "day-ahead", "group": "heating", "direction": "up", "mw": 10, "min_mw": 1}
    terms |= {"price": 400, "forward_to": "intraday"}
    bids = [[f"heat-{h}", at(h), at(h) + HOUR, *terms.values()] for h in (8, 9, 12, 17, 18)]
    write_csv(folder / "bids.csv", ["id", "start", "end", *terms], bids)


def opening():
    grids = {TSO: "tso", REGIONAL: "regional", LOCAL: "local"}
    for party, name in grids.items():
        yield {"at": eve(7), "party": party, "grid": f"grid/{name}"}
    for party in ("battery", "heating", "industry-a"):
        yield {"at": eve(7), "party": party, "resources": f"providers/{party}/resources.csv"}
    yield send(eve(7), LOCAL, "set-buying-policy", policy={"mode": "proposal"})
    yield {"at": eve(7), "party": LOCAL, "forecast": "town.csv"}
    yield {"at": eve(7), "party": REGIONAL, "forecast": "north.csv"}
    yield {"at": eve(7), "party": "heating", "bids": "bids.csv"}


def contracts():
    group = {"provider": "industry-a", "group": "industry-a", "direction": "up", "power_w": MW}
    since = date(2026, 6, 1)
    yield send(eve(8), LOCAL, "propose-connection", **group, connected=since, term=term(7, 8))
    yield send(eve(8), "industry-a", "confirm-connection", contract="uppland-1")
    wanted = {"substation": "town", "power_w": 3 * MW, "term": term(7, 8, 9, 17, 21)}
    yield send(eve(8), LOCAL, "open-tender", id="week", **wanted, closes=eve(9), price_limit=100)
    for party, price in (("battery", 20), ("heating", 150)):
        offer = {"power_w": 3 * MW, "availability_price": price, "activation_price": 300}
        yield send(
            eve(8, 30), party, "offer-availability", dso=LOCAL, tender="week", group=party, **offer
        )
    # The TSO may not use the contract's 21:00 against congestion, but its own DSO may.
    late = {"element": "uppsala", "interval": {"start": at(21), "end": at(22)}, "relief_w": MW}
    for party in (TSO, LOCAL):
        yield {"at": at(20, 30), "party": party, "message": {"kind": "relieve-congestion", **late}}


def subscription():
    extra = {"interval": {"start": at(12), "end": at(19)}, "power_w": 5 * MW}
    yield send(eve(8), LOCAL, "request-subscription", id="cold", substation="town", **extra)
    for moment, answer in ((eve(8, 20), "granted"), (at(13, 30), "revoked")):
        yield send(moment, TSO, "answer-subscription", dso=LOCAL, id="cold", answer=answer)


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contracts")
    write_tables(folder)
    plot = {"title": "Contracts", "start": eve(7), "end": at(7, day=DELIVERY + DAY)}
    plot |= {"meter_resolution": "15 min", "send": [*opening(), *contracts(), *subscription()]}
    (folder / "scenario.toml").write_text(tomli_w.dumps(plot))
    scenario = read_scenario(folder)
    record = Record(scenario.market)
    with closing(EmbeddedVenue(scenario.market, scenario.plot.start)) as venue:
        player = Player(scenario, venue, [record.hear])

        def accept(moment, trim_w):
            player.play(moment)
            proposal = record.events(PurchaseProposed)[-1].event
            trimmed = {b.key: trim_w[b.bid.mrid] for b in proposal.bids if b.bid.mrid in trim_w}
            decision = DecideProposal(area=AREA, proposal=proposal.id, accept=True, trim_w=trimmed)
            venue.submit(LOCAL, write_command(decision))

        accept(eve(9, 45), {"heat-8": MW})
        accept(at(13, 40), {})
        player.play(scenario.plot.end)
    return record


def bought(record, buyer):
    """MW and price, by hour and group."""
    return {
        (t.interval.start.astimezone(STOCKHOLM).hour, t.bid.group): (t.power_w / MW, t.price)
        for t in record.trades
        if t.buyer == buyer
    }


def test_nothing_is_refused_or_lost_and_every_bid_meets_its_fate(record):
    assert [submission for submission in record.submissions if submission.reasons] == []
    assert record.events(DeadLetter) == []
    assert all(journey.fate for journey in record.journeys)


def test_the_connection_goes_first_then_the_contract_then_the_open_market(record):
    assert bought(record, LOCAL) == {
        (7, "industry-a"): (1, 0),
        (7, "battery"): (2, 300),
        (8, "industry-a"): (1, 0),
        (8, "battery"): (3, 300),
        (8, "heating"): (1, 400),  # trimmed from 2 MW
        (17, "battery"): (3, 300),
        (17, "heating"): (1, 400),
        (18, "heating"): (3, 400),
        (21, "battery"): (1, 30),  # in EUR, from the congestion merit order
    }


def test_a_contract_s_cheaper_bids_are_closed_to_other_operators(record):
    assert bought(record, REGIONAL) == {(9, "heating"): (4, 400)}  # 3 MW at an impact of 0.75
    assert bought(record, TSO) == {}
    assert [dated.event.group for dated in record.events(AvailabilityDeclined)] == ["heating"]


def test_what_was_trimmed_is_proposed_once_more_and_lapses_unbought(record):
    ends = [(dated.at, dated.event.end) for dated in record.events(ProposalClosed)]
    assert ends == [(eve(9, 45), "trimmed"), (eve(15, 30), "lapsed"), (at(13, 40), "accepted")]


def test_a_revocation_raises_the_alarm_and_only_then_is_the_evening_bought(record):
    (alarm,) = (dated.event for dated in record.events(AlarmRaised) if dated.at == at(13, 30))
    assert alarm.overrun_w == 4 * MW
    assert {trade.at for trade in record.trades if at(17) <= trade.interval.start < at(19)} == {
        at(13, 40)
    }


def test_settlement_pays_availability_and_energy_and_charges_each_hour_its_fee(record):
    received = {
        (statement.party, total.currency): total.amount
        for statement in statements(record)
        if statement.period == str(DELIVERY)
        for total in statement.totals
    }
    assert received["battery", "SEK"] == 5 * 3 * 20 + 8 * 300
    assert received["battery", "EUR"] == 30
    assert received["heating", "SEK"] == (5 + 4) * 400
    assert received.get(("industry-a", "SEK"), 0) == 0
    (local,) = (a for a in accounts(record) if (a.buyer, a.currency) == (LOCAL, "SEK"))
    assert local.paid == 5 * 3 * 20 + 8 * 300 + 5 * 400
    assert local.with_flexibility.amount == 1 * 560 + 2 * 250
    assert local.without_flexibility.amount == 3 * 560 + 6 * 1400 + 2 * 250 + (4 + 3) * 2800
