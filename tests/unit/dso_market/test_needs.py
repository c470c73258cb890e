"""From load, forecasts and subscriptions to needs, alarms and fees."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from sluss_core.curves import Curve
from sluss_core.intervals import HOUR, MINUTE, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.common import Traded
from sluss_core.messages.dso import (
    AlarmEnded,
    AlarmRaised,
    AuctionCleared,
    Basis,
    OverruleNeed,
    ReportCustomerPlan,
    ReportLoad,
    ReportTemperature,
    RequestSubscription,
    SubscriptionRequested,
    SupplyForecast,
)
from sluss_core.messages.tso import SubscriptionAnswer, SubscriptionAnswered
from sluss_core.power import MW, Direction
from sluss_core.trades import Purpose, Trade
from tests.harness import TSO, utc
from tests.unit.dso_market.uppland import AREA, DAY_AHEAD_GATE, INTRADAY_OPENS, Uppland
from tests.unit.series.synthetic import region


def report(market, start, values_w, step=HOUR):
    load = Curve(market.at(start), step, tuple(values_w))
    return market.submit("local", ReportLoad(area=AREA, substation="town", load=load))


def test_the_need_comes_from_the_upper_quantile_of_a_forecast_that_follows_the_weather():
    history, market = region(date(2026, 11, 15), days=61), Uppland(start=-15)
    load_w, known = (history.load * MW).round().astype(int).tolist(), history.hour(market.at(-15))
    load = Curve(history.start, HOUR, tuple(load_w[:known]))
    weather = {"start": history.start, "step": HOUR, "values_c": history.temperature_c.tolist()}
    market.submit("regional", ReportLoad(area=AREA, substation="north", load=load))
    market.submit("regional", ReportTemperature(area=AREA, substation="north", **weather))
    periods = list(market.until(DAY_AHEAD_GATE).needs("north").values())
    assert np.mean(np.abs(np.divide([p.forecast_w for p in periods], load_w[-24:]) - 1)) < 0.04
    for period in periods:
        assert period.margin_w > 0
        assert period.need_w == period.forecast_w + period.margin_w - 205 * MW


def test_a_large_customers_plan_moves_the_forecast_by_its_departure_from_earlier_plans():
    market = Uppland(start=-24)
    report(market, -24 * 8, [30 * MW] * 24 * 7)
    plan = Curve(market.at(-24 * 8), HOUR, (5 * MW,) * (24 * 8 + 8) + (17 * MW,))
    market.submit(
        "local", ReportCustomerPlan(area=AREA, substation="town", customer="mill", plan=plan)
    )
    needs = market.until(-23).needs("town")
    assert [needs[hour].need_w / MW for hour in (7, 8, 9)] == [-10, 2, -10]


def test_the_forecast_does_not_learn_delivered_flexibility_as_lower_load():
    market = Uppland()
    market.need("town", {8: 3})
    market.offer("pumps", 8, 3, 100)
    report(market.until(24), 0, [(40 if hour == 8 else 30) * MW for hour in range(24)])
    next_day = Uppland(date(2027, 1, 15))
    next_day.log = market.until(25).log
    assert next_day.needs("town")[8].forecast_w == 43 * MW


def test_an_overruled_need_goes_before_the_forecast_until_it_is_lifted():
    market = Uppland()
    market.need("town", {8: 3})
    for overruled, need_mw, basis in (({8: 7}, 7, Basis.OVERRULED), ({}, 3, Basis.SUPPLIED)):
        market.submit(
            "local", OverruleNeed(area=AREA, substation="town", need=market.curve(overruled))
        )
        period = market.needs("town")[8]
        assert (period.need_w, period.forecast_w, period.basis) == (need_mw * MW, 43 * MW, basis)


def test_an_alarm_is_raised_once_and_ends_when_the_need_is_met():
    market = Uppland()
    market.need("town", {8: 3, 9: 1})
    market.need("town", {8: 2, 9: 1})
    (alarm,) = market.all(AlarmRaised)
    assert (alarm.periods, alarm.peak_w) == ((market.span(8), market.span(9)), 3 * MW)
    market.offer("pumps", 8, 3, 100, hours=2)
    assert len(market.until(DAY_AHEAD_GATE).all(AlarmEnded)) == 1


def test_the_tsos_trades_move_the_need_and_a_revision_replaces_its_trade():
    market = Uppland()
    market.need("town", {8: 3})
    trade = Trade(
        id="trade",
        at=market.at(-48),
        area=AREA,
        buyer=TSO,
        purpose=Purpose.BALANCING,
        bid=market.bid("quarter", 8, 4, 10, hours=0.25),
        group_revision=1,
        interval=market.span(8, 0.25),
        power_w=4 * MW,
        price=Decimal(10),
        order="order",
    )
    longer = replace(trade, revision=2, interval=market.span(8, 0.5))
    for told, need_mw in (
        (trade, 2),
        (longer, 1),
        (trade, 1),
        (replace(longer, revision=3, power_w=0), 3),
    ):
        market.deliver(Traded(trades=(told,)), Inbox.TSO_MARKET)
        assert market.needs("town")[8].need_w == need_mw * MW


def test_readings_that_come_one_at_a_time_make_up_an_hour():
    market = Uppland(start=2)
    report(market, 0, [39 * MW, 41 * MW, 43 * MW] * 2, 5 * MINUTE)
    report(market, 0.5, [45 * MW], 30 * MINUTE)
    assert market.needs("town")[0].measured_w == 43 * MW


@pytest.mark.parametrize(
    ("start", "step", "value"),
    [
        (utc("2027-01-14T00:07"), HOUR, MW),
        (utc("2027-01-14T00:00"), 20 * MINUTE, MW),
        (utc("2999-12-30T23:00"), HOUR, MW),
        (utc("2027-01-14T00:00"), 10**5 * HOUR, MW),
        (utc("2027-01-14T00:00"), HOUR, 10**30),
    ],
)
def test_an_odd_curve_is_refused(start, step, value):
    command = SupplyForecast(area=AREA, substation="town", load=Curve(start, step, (value,)))
    assert Uppland().submit("local", command) == ["dso.curve"]


def test_load_is_not_measured_ahead_nor_reported_for_anothers_substation():
    market = Uppland()
    assert report(market, 0, [MW]) == ["dso.curve"]
    theirs = SupplyForecast(area=AREA, substation="north", load=market.curve({8: 1}))
    assert market.submit("local", theirs) == ["dso.substation"]
    downward = OverruleNeed(
        area=AREA, substation="town", need=theirs.load, direction=Direction.DOWN
    )
    assert market.submit("local", downward) == ["dso.substation"]


def request(market, interval, name="cold"):
    command = RequestSubscription(
        area=AREA, id=name, substation="town", interval=interval, power_w=2 * MW
    )
    return market.submit("local", command)


def answer(market, word):
    asked = market.all(SubscriptionRequested, Inbox.TSO_MARKET)[-1]
    market.deliver(
        SubscriptionAnswered(request=asked, answer=SubscriptionAnswer(word)), Inbox.TSO_MARKET
    )


def test_a_temporary_subscription_is_requested_an_hour_ahead_under_a_new_id():
    market = Uppland(start=7.5)
    assert request(market, market.span(8)) == ["subscription.notice"]
    assert request(market, Interval(market.at(9), market.at(9.5))) == ["subscription.term"]
    assert request(market, market.span(9)) == []
    assert request(market, market.span(10)) == ["dso.id-taken"]


@pytest.mark.parametrize(("word", "bought_mw", "fees"), [("granted", 1, 2 * 250), ("denied", 3, 0)])
def test_a_bid_dearer_than_the_usage_fee_is_bought_only_against_overrun(word, bought_mw, fees):
    market = Uppland()
    market.need("town", {8: 3})
    request(market, market.hours)
    answer(market, word)
    market.offer("pumps", 8, 5, 400)
    assert market.until(DAY_AHEAD_GATE).bought == [("local", "pumps", bought_mw)]
    assert market.all(AuctionCleared)[0].fees_after == fees


def test_a_revocation_spares_the_hour_under_way_and_sends_the_dso_back_to_the_market():
    market = Uppland()
    market.need("town", {2: 2, 8: 2})
    request(market, market.hours)
    answer(market, "granted")
    market.until(INTRADAY_OPENS).offer("pumps", 8, 5, 400, product="intraday")
    assert not market.until(2.5).bought
    answer(market, "revoked")
    assert market.until(3).bought == [("local", "pumps", 2)]
    assert [market.needs("town")[hour].temporary_w for hour in (2, 3)] == [2 * MW, 0]


@pytest.mark.parametrize(("hours_used", "bought"), [(0, []), (1, [900]), (2, [900, 2000])])
def test_hours_of_overrun_already_measured_count_on_the_ladder(hours_used, bought):
    market = Uppland(start=5)
    report(market, 0, [(41 if hour < hours_used else 39) * MW for hour in range(5)])
    market.need("town", {18: 2})
    for price in (900, 2000):
        market.offer(f"at-{price}", 18, 1, price, product="intraday")
    assert sorted(trade.price for trade in market.until(6).trades) == bought
