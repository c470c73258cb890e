"""The pricing rule, case by case."""

from itertools import pairwise
from random import Random

import pytest

from sluss_clearing.balancing import Border, select_balance
from sluss_core.power import MW
from tests.unit.balancing.books import ZONES, bid, block, by_mrid, chosen, cost


def line(se1_se2=999, se2_se3=999, se3_se4=999):
    capacities = zip(pairwise(ZONES), (se1_se2, se2_se3, se3_se4), strict=True)
    return [Border(*ends, mw * MW) for pair, mw in capacities for ends in (pair, pair[::-1])]


def priced(bids, borders, **needs_mw):
    result = select_balance(bids, {zone: mw * MW for zone, mw in needs_mw.items()}, borders)
    return {zone: price.price for zone, price in result.prices.items()}, by_mrid(result.paid, 1)


def test_zones_share_one_price_until_a_border_is_full():
    bids = [bid("north", 80, 20, "SE1"), bid("south", 80, 50, "SE4")]
    assert priced(bids, line(), SE3=100) == (dict.fromkeys(ZONES, 50), {"north": 50, "south": 50})
    prices, paid = priced(bids, line(se2_se3=60), SE3=100)
    assert prices == {"SE1": 20, "SE2": 20, "SE3": 50, "SE4": 50}
    assert paid == {"north": 20, "south": 50}


def test_down_price_is_the_lowest_accepted():
    prices, paid = priced([bid("a", -10, 30), bid("b", -10, -5)], [], SE3=-15)
    assert (prices, paid) == ({"SE3": -5}, {"a": -5, "b": -5})


def test_indivisible_bid_that_empties_a_border_does_not_send_its_price_across():
    """The case of 2025: the block displaces cheap imports, so the border no longer looks full."""
    bids = [bid("hydro", 200, 30, "SE2"), block("turbine", 90, 5000, "SE3")]
    prices, paid = priced(bids, line(se2_se3=60), SE2=20, SE3=100)
    assert prices == {"SE1": 30, "SE2": 30, "SE3": 5000, "SE4": 30}
    assert paid == {"hydro": 30, "turbine": 5000}


def test_zone_that_imports_from_a_block_but_had_cheaper_bids_keeps_their_price():
    bids = [bid("hydro", 95, 30, "SE2"), block("turbine", 50, 5000, "SE3")]
    prices, _ = priced(bids, line(), SE2=60, SE3=40)
    assert (prices["SE2"], prices["SE3"]) == (30, 5000)


def test_block_in_a_zone_that_did_not_need_it_is_paid_its_own_price_alone():
    bids = [bid("hydro", 95, 30, "SE1"), block("turbine", 50, 5000, "SE1")]
    prices, paid = priced(bids, line(), SE3=100)
    assert (prices["SE1"], prices["SE3"]) == (30, 5000)
    assert paid == {"hydro": 30, "turbine": 5000}


def test_cheap_block_that_does_not_fit_leaves_the_price_to_the_one_that_does():
    bids = [block("huge", 100, 10), block("fits", 20, 50)]
    assert priced(bids, [], SE3=20) == ({"SE3": 50}, {"fits": 50})


def test_block_below_the_margin_earns_the_marginal_price():
    bids = [block("cheap", 10, 5, "SE1"), bid("dear", 10, 40, "SE4")]
    assert priced(bids, line(), SE3=15)[1] == {"cheap": 40, "dear": 40}


def test_needs_that_cancel_give_no_price():
    assert priced([bid("idle", 10, 40)], line(), SE1=-5, SE4=5) == ({}, {})


@pytest.mark.parametrize("seed", range(25))
def test_with_divisible_bids_a_price_is_what_the_last_megawatt_of_need_cost(seed):
    random = Random(seed)
    bids = [bid(f"b{n}", 20, random.randint(1, 99), ZONES[n % 4]) for n in range(12)]
    needs_w = {zone: random.randint(1, 50) * MW for zone in ZONES}
    borders = line(*(random.randint(0, 25) for _ in range(3)))
    result = select_balance(bids, needs_w, borders)
    for zone in ZONES:
        less = select_balance(bids, needs_w | {zone: needs_w[zone] - MW}, borders)
        assert result.prices[zone].price == cost(chosen(bids, result)) - cost(chosen(bids, less))
