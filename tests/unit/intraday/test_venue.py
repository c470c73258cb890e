"""The simulated exchange, as a member who speaks its protocol sees it."""

import pytest

from sluss_core.intervals import DAY, HOUR, MINUTE
from sluss_intraday.protocol import topics, wire
from sluss_intraday.protocol.frames import ProtocolError
from sluss_intraday.simulator.venue import Venue
from tests.unit.intraday.samples import DELIVERY, NOW


@pytest.fixture
def venue():
    venue = Venue("sluss")
    venue.advance(NOW)
    venue.receive("sluss", wire.AssetRequest(assets=[{"assetId": "pumps", "memberId": "alfa"}]))
    return venue


def order(name, **changes):
    usual = {
        "clientOrderId": name,
        "portfolioId": "P1",
        "contractIds": ["PH-20270114T1500Z"],
        "deliveryAreaId": 3,
        "side": "SELL",
        "unitPrice": 4700,
        "quantity": 5000,
    }
    return usual | changes


def rows(publications, member, topic):
    updates = [p.update for p in publications if p.reaches(member) and p.update.topic == topic]
    return [row for update in updates for row in update.rows]


def reports(publications, member):
    return [o for report in rows(publications, member, topics.EXECUTIONS) for o in report.orders]


def enter(venue, member, *orders, **request):
    return venue.receive(member, wire.OrderEntryRequest(request_id="r", orders=orders, **request))


def modify(venue, member, kind, report, **changes):
    change = {"orderId": report.order_id, "revisionNo": report.revision_no} | changes
    request = wire.OrderModificationRequest(
        request_id="m", order_modification_type=kind, orders=[change]
    )
    return reports(venue.receive(member, request), member)[-1]


def rest(venue, member, name, **changes):
    return reports(enter(venue, member, order(name, **changes)), member)[-1]


def test_a_partial_match_gives_a_new_id_and_keeps_the_original(venue):
    added = rest(venue, "alfa", "a")
    (filled,) = reports(enter(venue, "beta", order("b", side="BUY", quantity=2000)), "alfa")
    assert (filled.action, filled.remaining_quantity) == ("PARTIAL_EXECUTION", 3000)
    assert filled.order_id != added.order_id == filled.original_order_id


def test_each_side_sees_only_its_own_leg_of_a_trade(venue):
    rest(venue, "alfa", "a")
    sent = enter(venue, "beta", order("b", side="BUY", unitPrice=9000))
    legs = {m: rows(sent, m, topics.TRADES)[0].legs for m in ("alfa", "beta")}
    assert [(leg.side, leg.unit_price) for leg in legs["alfa"]] == [("SELL", 4700)]
    assert [(leg.side, leg.unit_price) for leg in legs["beta"]] == [("BUY", 4700)]
    assert rows(sent, "gamma", topics.TRADES) == reports(sent, "gamma") == []


@pytest.mark.parametrize(("validity", "left"), [("FOK", 6000), ("IOC", 1000)])
def test_an_immediate_order_never_rests(venue, validity, left):
    rest(venue, "alfa", "a")
    last = rest(venue, "beta", "b", side="BUY", quantity=6000, timeInForce=validity)
    assert (last.state, last.remaining_quantity) == ("IACT", left)


def test_orders_in_different_areas_do_not_meet(venue):
    rest(venue, "alfa", "a")
    assert rest(venue, "beta", "b", side="BUY", deliveryAreaId=4).remaining_quantity == 5000


@pytest.mark.parametrize(("quantity", "seller"), [(4000, "alfa"), (6000, "beta")])
def test_a_smaller_order_keeps_its_place_and_a_larger_one_loses_it(venue, quantity, seller):
    first = rest(venue, "alfa", "a")
    rest(venue, "beta", "b")
    modify(venue, "alfa", "MODIFY", first, quantity=quantity)
    sent = enter(venue, "gamma", order("c", side="BUY", quantity=1000))
    assert [m for m in ("alfa", "beta") if rows(sent, m, topics.TRADES)] == [seller]


def test_a_hibernated_order_trades_only_once_it_is_active_again(venue):
    asleep = modify(venue, "alfa", "DEACTIVATE", rest(venue, "alfa", "a"))
    assert rest(venue, "beta", "b", side="BUY").remaining_quantity == 5000
    assert modify(venue, "alfa", "ACTIVATE", asleep).action == "FULL_EXECUTION"


def test_only_the_owner_changes_an_order_and_only_from_its_last_revision(venue):
    first = rest(venue, "alfa", "a")
    assert modify(venue, "beta", "DELETE", first).state == "REJECTED"
    assert modify(venue, "alfa", "MODIFY", first, quantity=4000).state == "ACTI"
    assert modify(venue, "alfa", "DELETE", first).state == "REJECTED"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"quantity": 0}, "quantity 0"),
        ({"unitPrice": 10**7}, "unitPrice"),
        ({"deliveryAreaId": 9}, "no delivery area 9"),
        ({"contractIds": []}, "one contract"),
        ({"contractIds": ["PH-20270114T0800Z"]}, "no contract"),
        ({"orderType": "ICEBERG"}, "only LIMIT"),
        ({"timeInForce": "GTD"}, "needs an expireTime"),
        ({"timeInForce": "FOK", "expireTime": NOW}, "expired at"),
        ({"targetOrderId": "X1"}, "only a FOK"),
        ({"assetId": "pumps"}, "beta has no resource group pumps"),
    ],
)
def test_a_faulty_order_is_rejected_with_its_cause(venue, changes, cause):
    report = rest(venue, "beta", "b", **changes)
    assert report.state == "REJECTED"
    assert cause in report.errors[0].message
    venue.advance(NOW + MINUTE)
    assert venue.snapshot("sluss", topics.LOCATIONAL).rows == []


@pytest.mark.parametrize(("partially", "state"), [(False, "REJECTED"), (True, "ACTI")])
def test_one_faulty_order_spoils_its_request_unless_told_otherwise(venue, partially, state):
    sent = enter(venue, "alfa", order("a"), order("b", quantity=0), reject_partially=partially)
    assert [report.state for report in reports(sent, "alfa")] == [state, "REJECTED"]


def test_a_repeated_order_is_answered_again_and_another_under_its_id_is_rejected(venue):
    first = rest(venue, "alfa", "a")
    assert rest(venue, "alfa", "a") == first
    assert rest(venue, "alfa", "a", quantity=1).state == "REJECTED"
    assert len(venue.snapshot("beta", "localview/3").rows) == 1


def test_orders_expire_at_their_own_time_or_at_the_gate_and_are_forgotten_after_a_day(venue):
    rest(venue, "alfa", "a", timeInForce="GTD", expireTime=NOW + HOUR)
    rest(venue, "alfa", "b")
    assert [r.client_order_id for r in reports(venue.advance(NOW + HOUR), "alfa")] == ["a"]
    (expired,) = reports(venue.advance(DELIVERY.start - HOUR), "alfa")
    assert (expired.client_order_id, expired.action) == ("b", "SYSTEM_EXPIRED")
    assert "closed at 2027-01-14T14:00:00Z" in rest(venue, "alfa", "c").errors[0].message
    venue.advance(DELIVERY.end + DAY)
    assert venue.snapshot("alfa", topics.EXECUTIONS).rows[0].orders == ()


def test_the_local_view_s_changes_add_up_to_its_snapshot(venue):
    sent = enter(venue, "alfa", order("a"), order("b", unitPrice=4800), order("c", unitPrice=4900))
    sent += enter(venue, "beta", order("d", side="BUY", unitPrice=4800, quantity=7000))
    shown = {o.order_id: o for row in rows(sent, "x", "localview/3") for o in row.sell_orders}
    snapshot = [o for row in venue.snapshot("x", "localview/3").rows for o in row.sell_orders]
    assert {o for o in shown.values() if not o.deleted} == set(snapshot)
    assert [(o.price, o.qty) for o in snapshot] == [(4800, 3000), (4900, 5000)]


def test_only_the_operator_names_groups_and_sees_who_is_behind_an_order(venue):
    sent = enter(venue, "alfa", order("a", assetId="pumps"))
    assert [len(rows(sent, m, topics.LOCATIONAL)) for m in ("sluss", "beta")] == [1, 0]
    with pytest.raises(ProtocolError, match="only sluss"):
        venue.snapshot("beta", topics.LOCATIONAL)
    with pytest.raises(ProtocolError, match="only sluss"):
        venue.receive("beta", wire.AssetRequest(assets=()))
