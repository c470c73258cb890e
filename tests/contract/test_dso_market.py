"""A day through the DSO market, as the other services and the parties see it."""

from datetime import date
from decimal import Decimal

import pytest

from sluss_core.bids import Product
from sluss_core.curves import Curve
from sluss_core.intervals import HOUR
from sluss_core.messages import Inbox
from sluss_core.messages.dso import AuctionCleared, ReportLoad, SubstationMeasured
from sluss_core.messages.qualification import HeadroomAssessed, ReleaseBids
from sluss_core.power import MW
from sluss_esmp import Activation, ReserveBid, bids_of
from tests.harness import AREA_EIC, TSO
from tests.unit.dso_market.uppland import AREA, DAY_AHEAD_GATE, Uppland


def cold_day():
    market = Uppland()
    market.need("town", {8: 3})
    market.need("north", {8: 5})
    market.offer("pumps", 8, 3, 200)
    market.offer("grinder", 8, 6.5, 300, group="mill", forward_to=Product.MFRR)
    market.until(-5)
    market.need("north", {8: 6})
    return market.until(9)


@pytest.fixture(scope="module")
def day():
    return cold_day()


def test_local_buys_first_then_regional_and_a_colder_forecast_buys_only_the_rise(day):
    assert [(t.buyer, t.bid.mrid, t.bid.product, t.power_w, t.price) for t in day.trades] == [
        ("local", "pumps", Product.DAY_AHEAD, 3 * MW, 200),
        ("regional", "grinder", Product.DAY_AHEAD, 2 * MW, 300),
        ("regional", "grinder", Product.INTRADAY, 1 * MW, 300),
    ]


def test_each_auction_reports_its_cost_against_the_fee(day):
    reports = [(a.need_mwh, a.cost, a.fees_before, a.fees_after) for a in day.all(AuctionCleared)]
    assert reports == [(3, 600, 3 * 560, 0), (2, 600, 2 * 560, 0), (1, 300, 560, 0)]


def test_winners_get_an_order_from_their_buyer(day):
    order = day.all(Activation)[0]
    assert (order.type, order.sender.id, order.receiver.id) == ("A40", "local", "alfa")
    assert (order.domain, order.mrid) == (AREA_EIC, day.trades[0].order)
    assert [(s.interval, s.power_w) for s in order.series[0].steps()] == [(day.span(8), 3 * MW)]


def test_the_rest_reaches_the_tso_in_its_terms_two_hours_ahead(day):
    (document,) = day.all(ReserveBid, Inbox.TSO_MARKET)
    bids = bids_of(document, submitted=day.at(6), trusted=True)
    assert (document.receiver.id, document.created) == (TSO, day.at(6))
    assert [bid.interval for bid in bids] == [day.span(8 + n / 4, 0.25) for n in range(4)]
    assert {(b.provider, b.product, b.power_w, b.price, b.currency, b.origin) for b in bids} == {
        ("beta", Product.MFRR, 3 * MW, Decimal(30), "EUR", day.trades[1].bid.key)
    }


def test_each_bid_has_one_journey_and_gives_its_room_back(day):
    journey = " ".join(step.milestone for step in day.steps("grinder"))
    assert journey == "offered qualified passed-over bought moved bought forwarded"
    assert day.fate("pumps") == ("sold", [])
    released = [key for message in day.all(ReleaseBids) for key in message.keys]
    assert released == [day.trades[0].bid.key, day.trades[1].bid.key]


def test_qualification_hears_of_the_room_before_any_purchase(day):
    north = [h for h in day.all(HeadroomAssessed) if h.substation == "north"]
    assert [headroom.import_room.values_w[8] for headroom in north] == [-5 * MW, -6 * MW]


def test_the_same_messages_give_the_same_bytes(day):
    assert [e.encode() for e in cold_day().log.envelopes] == [e.encode() for e in day.log.envelopes]


def test_settlement_gets_measured_days_but_not_the_history_before_the_market():
    market = Uppland(start=0).until(10)
    load = Curve(market.at(-24), HOUR, (41 * MW,) * 34)
    assert not market.submit("local", ReportLoad(area=AREA, substation="town", load=load))
    (measured,) = market.all(SubstationMeasured, Inbox.SETTLEMENT)
    assert measured.load.values_w == (41 * MW,) * 10 + (None,) * 14


@pytest.mark.parametrize(("day", "last"), [(date(2027, 3, 28), 22), (date(2026, 10, 25), 24)])
def test_the_last_hour_of_a_clock_change_day_is_traded_at_the_usual_gate(day, last):
    market = Uppland(day)
    market.need("town", {last: 2})
    market.offer("late", last, 2, 100)
    market.until(DAY_AHEAD_GATE)
    assert [(t.at, t.interval.end) for t in market.trades] == [
        (market.at(DAY_AHEAD_GATE), market.hours.end)
    ]
