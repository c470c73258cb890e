"""What the connector makes of updates that come in an awkward order, as a real feed's may."""

from dataclasses import replace
from decimal import Decimal

import pytest

from sluss_core.intervals import DAY
from sluss_core.messages.exchange import ReportOutcome
from sluss_intraday.desk import ALL_TOPICS, Desk, asset_request
from sluss_intraday.protocol import topics, wire
from sluss_intraday.protocol.topics import Update
from sluss_intraday.simulator.venue import Venue
from tests.unit.intraday.samples import DELIVERY, GROUPS, NOW, SECOND, fill_or_kill
from tests.unit.intraday.test_venue import rest


@pytest.fixture
def venue():
    venue = Venue("sluss")
    venue.advance(NOW)
    venue.receive("sluss", asset_request(GROUPS))
    rest(venue, "alfa", "a", assetId="pumps")
    return venue


def open_desk(venue):
    desk = Desk("P1")
    (report,) = [c for topic in ALL_TOPICS for c in desk.hear(venue.snapshot("sluss", topic))]
    return desk, report.orders[0]


def watching(venue):
    desk, target = open_desk(venue)
    desk.watch(order := fill_or_kill(target))
    return desk, order


def test_the_entry_is_a_fill_or_kill_order_in_kw_and_cents_for_that_order_alone(venue):
    desk, order = watching(venue)
    (entered,) = desk.entry(order).model_dump(mode="json", by_alias=True, exclude_none=True)[
        "orders"
    ]
    assert entered == {
        "clientOrderId": "purchase",
        "portfolioId": "P1",
        "contractIds": ["PH-20270114T1500Z"],
        "deliveryAreaId": 3,
        "side": "BUY",
        "orderType": "LIMIT",
        "unitPrice": 4700,
        "quantity": 2000,
        "timeInForce": "FOK",
        "executionRestriction": "NON",
        "expireTime": "2027-01-14T08:00:30Z",
        "state": "ACTI",
        "targetOrderId": order.target,
    }
    assert desk.entry(order) is None


def test_a_new_desk_does_not_place_what_the_last_one_may_have_sent(venue):
    venue.advance(NOW + SECOND)
    desk, order = watching(venue)
    assert desk.entry(order) is None


def test_an_order_that_overtakes_its_contract_waits_for_it(venue):
    desk = Desk("P1")
    desk.hear(venue.snapshot("sluss", topics.AREAS))
    assert desk.hear(replace(venue.snapshot("sluss", topics.LOCATIONAL), snapshot=False)) == []
    (report,) = desk.hear(venue.snapshot("sluss", topics.CONTRACTS))
    assert [order.interval for order in report.orders] == [DELIVERY]


def test_a_match_waits_for_its_price_when_the_report_overtakes_the_trade(venue):
    desk, order = watching(venue)
    heard = [p.update for p in venue.receive("sluss", desk.entry(order)) if p.reaches("sluss")]
    assert [c for u in heard if u.topic == topics.EXECUTIONS for c in desk.hear(u)] == []
    (outcome,) = [c for u in heard if u.topic == topics.TRADES for c in desk.hear(u)]
    assert outcome == ReportOutcome(order=order.id, matched=True, price=Decimal(47))


@pytest.mark.parametrize(
    ("after", "snapshot", "is_certain"),
    [
        (34 * SECOND, True, False),
        (35 * SECOND, True, True),
        (60 * SECOND, False, False),
        (DAY, True, False),
    ],
)
def test_only_a_snapshot_from_after_the_expiry_shows_that_an_order_never_came(
    venue, after, snapshot, is_certain
):
    desk, _ = watching(venue)
    outcomes = desk.hear(Update(topics.EXECUTIONS, [], NOW + after, snapshot))
    assert [outcome.matched for outcome in outcomes] == [False] * is_certain


def test_a_pending_order_has_no_outcome_however_late(venue):
    desk, order = watching(venue)
    report = wire.ExecutionReport(orders=[{"clientOrderId": order.id, "state": "PENDING"}])
    assert desk.hear(Update(topics.EXECUTIONS, [report], NOW + 600 * SECOND, True)) == []
    assert desk.entry(order) is None
