"""What the auctions buy, for whom, and what becomes of an order."""

from decimal import Decimal

import pytest

from sluss_core.curves import Curve
from sluss_core.groups import Rebound, Stamina
from sluss_core.intervals import HOUR, QUARTER
from sluss_core.messages.dso import AuctionCleared, SupplyForecast
from sluss_core.messages.qualification import CheckPurchase, ReleasePurchase
from sluss_core.power import MW
from sluss_esmp import Activation, response_to
from tests.harness import AREA_EIC
from tests.unit.dso_market.uppland import AREA, DAY_AHEAD_GATE, INTRADAY_OPENS, Uppland


def left_out(market, buyer):
    first = next(a for a in market.all(AuctionCleared) if a.buyer == buyer)
    return {bid.reason.subject: (bid.reason.rule, bid.too_dear_by) for bid in first.left_out}


def test_an_empty_book_leaves_the_need_unmet_at_the_price_of_the_ladder():
    market = Uppland()
    market.need("town", {7: 1, 8: 1, 9: 1, 10: 1})
    (auction,) = market.until(24).all(AuctionCleared)
    assert (auction.unmet_mwh, auction.cost, auction.fees_after) == (4, 0, 560 + 1400 + 2 * 2800)


def test_every_bid_left_out_has_its_reason():
    market = Uppland()
    market.need("town", {8: 3})
    market.need("north", {8: 9})
    market.offer("cheap", 8, 2, 100)
    market.offer("dear", 8, 2, 600)
    market.offer("block", 8, 2, 300, hours=4)
    market.offer("far", 8, 2, 100, group="mill")
    market.until(DAY_AHEAD_GATE)
    assert left_out(market, "local")["dear"] == ("auction.too-dear", 40)
    assert left_out(market, "local")["block"][0] == "auction.block-does-not-fit"
    assert left_out(market, "local")["far"] == ("auction.no-impact", None)
    assert left_out(market, "regional")["cheap"] == ("flexibility.taken", None)


def test_the_local_purchase_lowers_the_regional_need_and_only_its_buyer_pays():
    market = Uppland()
    market.need("town", {8: 3})
    market.need("north", {8: 2})
    market.offer("pumps", 8, 9, 100)
    assert market.until(9).bought == [("local", "pumps", 3)]
    assert market.needs("north")[8].need_w == -1 * MW


def test_in_the_intraday_market_the_first_dso_to_need_a_bid_gets_it():
    market = Uppland(start=INTRADAY_OPENS)
    market.offer("pumps", 8, 2, 100, product="intraday")
    market.until(0).need("north", {8: 2})
    market.need("town", {8: 2})
    assert market.until(1).bought == [("regional", "pumps", 2)]


def test_nothing_is_bought_between_the_day_ahead_auction_and_the_intraday_opening():
    market = Uppland()
    market.offer("pumps", 8, 2, 100, forward_to="intraday")
    market.until(-12).need("town", {8: 2})
    assert [trade.at for trade in market.until(0).trades] == [market.at(INTRADAY_OPENS)]


def test_a_forecast_seconds_before_the_gate_still_counts():
    market = Uppland(start=0, flexibility={"clearing_interval": "45 min"})
    market.offer("pumps", 8, 2, 100, product="intraday")
    market.until(5.999).need("town", {8: 2})
    assert market.until(6).bought == [("local", "pumps", 2)]


def test_a_price_cap_binds_only_its_own_buyer():
    market = Uppland(flexibility={"buyers": {"local": {"price_cap": 300}}})
    market.need("town", {8: 2})
    market.need("north", {8: 1})
    market.offer("pumps", 8, 2, 350)
    assert market.until(0).bought == [("regional", "pumps", 1)]
    assert left_out(market, "local") == {"pumps": ("auction.price-cap", 50)}


def test_a_negative_price_is_paid_as_bid_but_buys_no_more_than_the_need():
    market = Uppland()
    market.need("town", {8: 2})
    market.offer("free", 8, 5, 0)
    market.offer("paying", 8, 5, -10)
    assert market.until(0).bought == [("local", "paying", 2)]
    assert market.all(AuctionCleared)[0].cost == -20


def test_summer_export_is_relieved_downward():
    town = {"id": "town", "operator": "local", "subscription": "40 MW", "impacts": {}}
    area = {"id": AREA, "eic": AREA_EIC, "zone": "SE3", "dsos": ["local"]}
    market = Uppland(areas=[area | {"substations": [town | {"export_subscription": "10 MW"}]}])
    market.submit(
        "local", SupplyForecast(area=AREA, substation="town", load=market.curve({12: -13}))
    )
    market.offer("curtail", 12, 5, 100, direction="down")
    market.offer("pumps", 12, 5, 1)
    assert [(t.bid.mrid, t.power_w, t.value.amount) for t in market.until(0).trades] == [
        ("curtail", 3 * MW, 300)
    ]


def test_markets_can_trade_by_the_quarter_hour():
    market = Uppland(flexibility={"period": "15 min"})
    load = Curve(market.at(8), QUARTER, (39 * MW, 42 * MW))
    market.submit("local", SupplyForecast(area=AREA, substation="town", load=load))
    market.send_bids(*(market.bid(f"q{n}", 8 + n / 4, 5, 100, hours=0.25) for n in range(4)))
    assert market.until(0).bought == [("local", "q1", 2)]
    assert market.all(AuctionCleared)[0].need_mwh == Decimal("0.5")


def test_buying_one_of_an_exclusive_group_ends_the_others_for_every_buyer():
    market = Uppland()
    market.need("town", {8: 2})
    market.need("north", {18: 2})
    market.send_bids(*(market.bid(f"at-{h}", h, 2, 100, exclusive_group="one") for h in (8, 18)))
    assert market.until(INTRADAY_OPENS).bought == [("local", "at-8", 2)]
    assert market.fate("at-18") == ("expired", ["flexibility.exclusive-spent"])
    again = market.offer("again", 18, 2, 100, product="intraday", exclusive_group="one")
    assert again == ["flexibility.exclusive-spent"]


@pytest.mark.parametrize(
    ("stamina", "hour", "bought_mw"),
    [
        (Stamina(), 9, 2),
        (Stamina(endurance=HOUR), 9, 0),
        (Stamina(rest=2 * HOUR), 10, 0),
        (Stamina(rest=2 * HOUR), 11, 2),
        (Stamina(energy_wh=3 * MW), 18, 1),
    ],
)
def test_what_one_dso_bought_day_ahead_uses_up_stamina_for_the_other(stamina, hour, bought_mw):
    market = Uppland()
    market.group("heat", stamina=stamina, town=1, north=1)
    market.need("town", {8: 2})
    market.offer("first", 8, 2, 100)
    market.until(0).need("north", {hour: 2})
    market.offer("second", hour, 2, 100, product="intraday")
    assert sum(mw for buyer, _, mw in market.until(1).bought if buyer == "regional") == bought_mw


@pytest.mark.parametrize(("hour", "substation"), [(8, "town"), (8, "north"), (23, "town")])
def test_a_rebound_fills_the_next_hours_room_and_no_more(hour, substation):
    market = Uppland()
    market.group(
        "heat", stamina=Stamina(rebound=Rebound(share=0.5, duration=HOUR)), town=1, north=1
    )
    market.need("town", {hour: 4})
    operator, level = ("local", 40) if substation == "town" else ("regional", 205)
    tight = Curve(market.at(hour + 1), HOUR, ((level - 1) * MW,))
    market.submit(operator, SupplyForecast(area=AREA, substation=substation, load=tight))
    market.offer("pumps", hour, 4, 100)
    assert market.until(0).bought == [("local", "pumps", 2)]
    assert hour == 23 or market.needs(substation)[9].need_w == 0


def test_what_the_grid_check_refuses_is_bought_from_the_next_bid():
    market = Uppland()
    market.fits_mw = {"cheap": 1, "whole": 1}
    market.need("town", {8: 3})
    market.offer("cheap", 8, 3, 100)
    market.offer("whole", 8, 2, 150, minimum=2)
    market.offer("dear", 8, 3, 200)
    assert market.until(0).bought == [("local", "cheap", 1), ("local", "dear", 2)]
    assert left_out(market, "local") == {"whole": ("fake.overload", None)}


def test_a_book_full_of_bids_that_the_grid_refuses_still_ends_in_what_passed():
    market = Uppland()
    market.fits_mw = {f"blocked-{n}": 0 for n in range(30)}
    market.need("town", {8: 2})
    market.offer("fine", 8, 1, 1)
    market.send_bids(*(market.bid(name, 8, 1, 100) for name in market.fits_mw))
    assert market.until(0).bought == [("local", "fine", 1)]
    assert len(market.all(CheckPurchase)) < 30


def checking(market):
    market.need("town", {8: 2})
    market.offer("pumps", 8, 2, 100, product="intraday")
    market.silent = True
    market.until(1 / 60)


def test_a_bid_cancelled_during_the_check_is_not_ordered():
    checking(market := Uppland(start=0))
    market.offer("pumps", 8, 0, 0, product="intraday")
    market.speak()
    assert not market.until(9).bought
    assert market.all(ReleasePurchase)[0].trades == (market.all(CheckPurchase)[0].trades[0].id,)


def test_nothing_is_bought_unchecked_and_the_purchase_is_tried_again():
    checking(market := Uppland(start=0))
    assert not market.until(0.1).bought
    market.speak()
    assert market.until(0.2).bought == [("local", "pumps", 2)]


@pytest.mark.parametrize(
    ("sender", "hours", "rules", "supplier"),
    [
        ("alfa", 0.25, [], "reserve"),
        ("alfa", 1, ["flexibility.response"], "pumps"),
        ("beta", 0.25, ["flexibility.response"], "pumps"),
    ],
)
def test_an_order_that_its_provider_declines_in_time_goes_to_the_next_bid(
    sender, hours, rules, supplier
):
    market = Uppland()
    market.need("town", {8: 2})
    market.offer("pumps", 8, 2, 100)
    market.offer("reserve", 8, 2, 200, forward_to="intraday")
    (order,) = market.until(DAY_AHEAD_GATE + hours).all(Activation)
    response = response_to(order, mrid="no", created=market.harness.now, unavailable=["pumps"])
    assert market.submit(sender, response) == rules
    assert market.until(9).bought == [("local", supplier, 2)]


@pytest.mark.parametrize(("energy_wh", "bought_mw"), [(None, 3.334), (3_333_500, 3.333)])
def test_orders_are_in_whole_steps_rounded_up_where_no_rule_forbids(energy_wh, bought_mw):
    market = Uppland()
    market.group("heat", stamina=Stamina(energy_wh=energy_wh), town=0.3)
    market.need("town", {8: 1})
    market.offer("pumps", 8, 5, 100)
    assert market.until(0).bought == [("local", "pumps", bought_mw)]


@pytest.mark.parametrize(("need_mw", "bought_mw"), [(0.07, []), (0.072, [0.1])])
def test_a_step_is_bought_only_if_it_costs_less_than_the_fee_that_it_saves(need_mw, bought_mw):
    market = Uppland(products={"day-ahead": {"step": "100 kW"}})
    market.offer("heat", 8, 5, 400)  # a step of 0.1 MW costs 40, as does an overrun of 71.4 kW
    market.need("north", {8: need_mw})
    assert [mw for _, _, mw in market.until(0).bought] == bought_mw
    assert ("bid.volume-step" in market.fate("heat")[1]) == (not bought_mw)
