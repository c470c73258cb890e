"""Each rule of the auction, on a case small enough to work out by hand."""

from decimal import Decimal
from itertools import permutations

import pytest

from sluss_clearing.auction import Resource, clear, evaluate
from sluss_core.power import MW, Direction
from sluss_core.reasons import Refused
from tests.unit.auction.books import LADDER, auction, offer, station, w


def bought(auction):
    return {name: power / MW for name, power in clear(auction).accepted_w.items()}


def hourly(prices, most=1, **rest):
    return [offer(f"h{t}", price, most, most, first=t, **rest) for t, price in enumerate(prices)]


def test_merit_order_is_by_price_per_relief_and_stops_at_the_fee():
    far, near = offer("far", 100, 9, impact=0.25), offer("near", 200, 3)
    clearing = clear(auction(station([5], 250), far, near))
    assert clearing.accepted_w == {"near": 3 * MW}
    assert (clearing.bid_cost, clearing.fee_cost) == (600, 500)


def test_empty_book_and_empty_auction_are_ordinary_results():
    assert clear(auction(station([1, 0, 2, 1, 1], None, LADDER))).cost == 560 + 2800 + 2 * 2800
    assert clear(auction([])).cost == 0


def test_bid_dearer_than_the_top_step_is_bought_to_keep_the_cheap_step_for_the_peak():
    day = auction(station([0.1, 10], None, LADDER), offer("dear", 9000, 1))
    assert bought(day) == {"dear": 0.1}
    assert clear(day).cost == 900 + 5600


def test_quarters_of_one_clock_hour_share_a_step():
    day = auction(station([0, 4, 0, 4, 4], None, LADDER), period_minutes=15)
    assert clear(day).fees["north"] == (0, 560, 0, 560, 1400)


@pytest.mark.parametrize(("used", "cost"), [(0, 1960), (1, 4200), (7, 5600)])
def test_ladder_goes_on_from_the_hours_already_used(used, cost):
    assert clear(auction(station([1, 1], None, LADDER, overrun_hours_used=used))).cost == cost


@pytest.mark.parametrize("hours", [23, 25])
def test_ladder_counts_every_hour_of_a_clock_change_day(hours):
    day = auction(station([1] * hours * 4, None, LADDER), period_minutes=15)
    assert clear(day).cost == 560 + 1400 + 2800 * (hours - 2)


def test_temporary_subscription_covers_only_its_own_hours_and_megawatts():
    north = station([2, 5, 1], 250, LADDER, covered=[3, 3, 0])
    assert clear(auction(north)).fees["north"] == (500, 750 + 2 * 560, 1400)
    assert bought(auction(north, offer("a", 400, 9, first=1))) == {"a": 2}


def test_rounding_to_watts_opens_no_hour_of_overrun():
    clearing = clear(auction(station([1, 5], None, LADDER), offer("a", 10, 9, impact=0.3)))
    assert clearing.accepted_w == {"a": 3_333_334}
    assert clearing.fee_cost == 5 * 560


def test_rounding_to_watts_stays_within_stored_energy():
    store = Resource(id="store", energy_wh=w(1))
    block = offer("a", 10, 9, last=2, resource="store")
    assert bought(auction(station([5] * 3, 250), block, resources=(store,))) == {"a": 0.333333}


def test_nothing_above_the_price_cap_is_bought():
    offers = offer("at", 300, 1), offer("above", 300.01, 1)
    assert bought(auction(station([5], 2800), *offers, price_cap=Decimal(300))) == {"at": 1}


def test_negative_price_is_bought_without_need():
    assert bought(auction(station([-3], 250), offer("a", -5, 2))) == {"a": 2}


@pytest.mark.parametrize("order", list(permutations("abc")))
@pytest.mark.parametrize("price", [0, 100])
@pytest.mark.parametrize(("need", "least", "second"), [(3, 0, 1), (3, 0.5, 1), (4, 2, 2)])
def test_tie_goes_to_the_earlier_bid(order, price, need, least, second):
    offers = [offer(name, price, 2, least) for name in order]
    assert bought(auction(station([need], 250), *offers)) == {order[0]: 2, order[1]: second}


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_tie_within_an_exclusive_group_goes_to_the_earlier_bid(order):
    offers = [offer(f"h{t}", 100, 1, 1, first=t, exclusive_group="g") for t in order]
    assert bought(auction(station([1, 1, 1], 250), *offers)) == {f"h{order[0]}": 1}


def test_tie_between_a_block_and_single_bids_goes_to_the_earlier():
    block, singles = offer("block", 100, 1, 1, last=1), hourly([100, 100])
    assert bought(auction(station([1, 1], 250), block, *singles)) == {"block": 1}
    assert bought(auction(station([1, 1], 250), *singles, block)) == {"h0": 1, "h1": 1}


def test_free_bids_are_bought_only_as_far_as_needed():
    offers = offer("a", 0, 9, last=1, impact=0.5), offer("b", 0, 9), offer("c", 0, 9, 9, first=2)
    assert bought(auction(station([2, 1, -1], 250), *offers)) == {"a": 4}


def test_line_limit_caps_a_bid_unless_a_counterflow_makes_room():
    grid = station([5], 2800), station([-1], id="line", protected=True)
    loading = offer("a", 100, 9, impact={"north": 1, "line": -0.5})
    assert bought(auction(grid, loading)) == {"a": 2}
    counter = offer("b", 100, 1, impact={"line": 1})
    assert bought(auction(grid, loading, counter)) == {"a": 4, "b": 1}


def test_rebound_does_not_move_the_congestion_to_the_next_hour():
    # The Finnish pilot's leisure centre: 180 kW less, then 128 kW more.
    centre = offer("centre", 10, 0.18, 0.18, rebound=(128 / 180,))
    feeder = station([0.18, -0.05], 2800, protected=True)
    assert bought(auction(feeder, centre)) == {}
    clearing = clear(auction(feeder, centre, offer("next", 100, 1, first=1)))
    assert clearing.accepted_w == {"centre": 180_000, "next": 78_000}
    assert clearing.excess_w["north"] == (0, 0)


def test_resource_keeps_its_endurance_and_rest():
    pump = Resource(id="pump", endurance_periods=2, rest_periods=2)
    day = auction(station([1] * 6, 250), *hourly([100] * 6, resource="pump"), resources=(pump,))
    assert list(bought(day)) == ["h0", "h1", "h4", "h5"]


def test_run_sold_before_the_auction_counts_towards_endurance():
    pump = Resource(id="pump", endurance_periods=2, sold={-1: Direction.UP})
    day = auction(station([1, 1], 250), *hourly([50, 100], resource="pump"), resources=(pump,))
    assert bought(day) == {"h0": 1}


def test_stored_energy_goes_to_the_dearest_hours():
    store = Resource(id="store", energy_wh=w(3))
    offers = [offer(f"h{t}", 10, 2, first=t, resource="store") for t in range(3)]
    day = auction(station([2, 2, 2], [250, 2800, 560]), *offers, resources=(store,))
    assert bought(day) == {"h1": 2, "h2": 1}


def test_resource_is_not_bought_in_both_directions_at_once():
    grid = station([1], 250), station([1], 900, id="export")
    up = offer("up", 10, 1, resource="r")
    down = offer("down", 10, 1, impact={"export": 1}, resource="r", direction=Direction.DOWN)
    assert bought(auction(grid, up, down, resources=(Resource(id="r"),))) == {"down": 1}


def test_operators_trim_is_priced_or_refused_with_every_reason():
    day = auction(
        station([5], 250),
        offer("a", 100, 4, 2, exclusive_group="g"),
        offer("b", 150, 4, exclusive_group="g"),
    )
    assert evaluate(day, {"a": w(3)}).cost == 300 + 500
    with pytest.raises(Refused) as refused:
        evaluate(day, {"a": w(1), "b": w(1)})
    assert [r.rule for r in refused.value.reasons] == ["auction.quantity", "auction.exclusive"]
    with pytest.raises(Refused, match="bid c: is not a bid"):
        evaluate(day, {"c": 1})
