"""Scheduled selection: its rules one by one, and against brute force."""

from collections import Counter
from functools import cache
from itertools import combinations, pairwise, permutations
from random import Random

import pytest

from sluss_clearing.balancing import Border, select_balance
from sluss_core.power import KW, MW
from tests.unit.balancing.books import (
    ZONES,
    bid,
    block,
    by_mrid,
    chosen,
    cost,
    every_selection,
    random_bids,
)
from tests.unit.balancing.plain import UNMET_COST, plain_milp

SUBSETS = [set(zones) for size in range(5) for zones in combinations(ZONES, size)]


def accepted(bids, need_mw, **options):
    return by_mrid(select_balance(bids, {"SE3": need_mw * MW}, **options).accepted_w)


def test_up_takes_the_lowest_price_and_down_the_highest():
    bids = [bid("a", 10, 30), bid("b", 10, 20), bid("c", -10, 5), bid("d", -10, 15)]
    assert accepted(bids, 14) == {"b": 10, "a": 4}
    assert accepted(bids, -14) == {"d": 10, "c": 4}


def test_opposite_needs_cancel_as_far_as_the_border_allows():
    bids = [bid("up", 50, 10, "SE3"), bid("down", -50, 90, "SE2")]
    needs = {"SE2": -30 * MW, "SE3": 40 * MW}
    wide = select_balance(bids, needs, [Border("SE2", "SE3", 100 * MW)])
    assert by_mrid(wide.accepted_w) == {"up": 10}
    narrow = select_balance(bids, needs, [Border("SE2", "SE3", 20 * MW)])
    assert by_mrid(narrow.accepted_w) == {"up": 20, "down": 10}
    assert narrow.flows == (Border("SE2", "SE3", 20 * MW),)


def test_need_that_no_bid_fits_is_left_unmet():
    result = select_balance([block("big", 27, 5), bid("small", 3, 9)], {"SE3": 20 * MW + 400 * KW})
    assert by_mrid(result.accepted_w) == {"small": 3}
    assert result.unmet_w == {"SE3": 17 * MW + 400 * KW}
    assert select_balance([], {"SE1": -5 * MW}).unmet_w == {"SE1": -5 * MW}


@pytest.mark.parametrize("make", [bid, block])
def test_ties_go_to_the_earlier_submission_whatever_the_order_of_the_list(make):
    bids = [block("too-big", 25, 1), make("z", 10, 7), make("y", 10, 7), make("x", 10, 7)]
    for shuffled in permutations(bids):
        assert accepted(shuffled, 20) == {"z": 10, "y": 10}


def test_groups_of_different_providers_may_share_a_name():
    bids = [bid(name, 5, 1, provider=name, exclusive_group="g") for name in "ab"]
    assert accepted(bids, 10) == {"a": 5, "b": 5}


def test_group_across_zones_is_an_error():
    bids = [bid(zone, 5, 1, zone, exclusive_group="g") for zone in ("SE2", "SE3")]
    with pytest.raises(ValueError, match="more than one zone"):
        select_balance(bids, {"SE2": MW, "SE3": MW})


def random_borders(random, largest):
    pairs = [*pairwise(ZONES), *([("SE1", "SE4")] if random.random() < 0.3 else [])]
    both_ways = [*pairs, *(pair[::-1] for pair in pairs)]
    return [Border(a, b, random.randint(0, largest) * MW) for a, b in both_ways]


def least_unmet(injected, needs, borders):
    """By the max-flow min-cut theorem; None if the injections cannot all reach a need."""
    inward = [
        sum(b.power_w // MW for b in borders if b.source not in zones and b.target in zones)
        for zones in SUBSETS
    ]
    outward = inward[::-1]  # the complement of each subset stands at the mirrored place
    short = surplus = 0
    for zones, into, out in zip(SUBSETS, inward, outward, strict=True):
        given = sum(injected[zone] for zone in zones)
        wanted = [needs[zone] for zone in zones]
        if (
            not sum(min(n, 0) for n in wanted) - into
            <= given
            <= sum(max(n, 0) for n in wanted) + out
        ):
            return None
        short = max(short, sum(wanted) - given - into)
        surplus = max(surplus, given - sum(wanted) - out)
    return short + surplus


def brute_force(bids, needs, borders):
    """The least (unmet, cost), over selections in which every megawatt meets a netted need."""
    netted = least_unmet(Counter(), needs, borders)
    unmet_with = cache(lambda *mw: least_unmet(dict(zip(ZONES, mw, strict=True)), needs, borders))
    scores = []
    for volumes in every_selection(bids):
        injected = Counter()
        for one, mw in volumes.items():
            injected[one.zone] += mw * one.direction.sign
        unmet = unmet_with(*(injected[zone] for zone in ZONES))
        if unmet == netted - sum(volumes.values()):
            scores.append((unmet, cost(volumes)))
    return min(scores)


@pytest.mark.parametrize(
    "batch", [0, *(pytest.param(n, marks=pytest.mark.soak) for n in range(1, 9))]
)
def test_selection_is_as_good_as_brute_force(batch):
    for seed in range(batch * 100, batch * 100 + 100):
        random = Random(seed)
        sign = random.choice([1, -1])
        bids = random_bids(random, 6, largest=3, signs=(sign, sign, sign, -sign))
        needs = {zone: sign * random.randint(-2, 4) for zone in ZONES}
        borders = random_borders(random, 5)
        needs_w = {zone: mw * MW for zone, mw in needs.items()}

        result = select_balance(bids, needs_w, borders)

        volumes = chosen(bids, result)
        unmet = sum(map(abs, result.unmet_w.values())) // MW
        assert (unmet, cost(volumes)) == brute_force(bids, needs, borders), seed
        assert_flows_balance(bids, needs_w, borders, result)
        for one in bids:
            assert result.paid.get(one.key, one.price) * one.direction.sign >= one.cost


def assert_flows_balance(bids, needs_w, borders, result):
    left = Counter(needs_w)
    for one in bids:
        left[one.zone] -= result.accepted_w.get(one.key, 0) * one.direction.sign
    capacity = {(border.source, border.target): border.power_w for border in borders}
    for flow in result.flows:
        assert flow.power_w <= capacity[flow.source, flow.target]
        left[flow.source] += flow.power_w
        left[flow.target] -= flow.power_w
    assert {zone: power for zone, power in left.items() if power} == result.unmet_w


@pytest.mark.parametrize(
    "batch", [0, *(pytest.param(n, marks=pytest.mark.soak) for n in range(1, 9))]
)
def test_settling_offers_far_from_the_margin_loses_nothing_against_the_whole_milp(batch):
    for seed in range(batch * 20, batch * 20 + 20):
        random = Random(seed)
        sign = random.choice([1, -1])
        bids = random_bids(random, 80, largest=40, prices=range(-20, 90), signs=(sign,))
        needs_w = {zone: sign * random.randint(0, 400) * MW for zone in ZONES}
        borders = random_borders(random, 150)
        peer = plain_milp(bids, needs_w, borders)
        peer.setOptionValue("mip_rel_gap", 0.0)
        peer.run()

        result = select_balance(bids, needs_w, borders)

        unmet = sum(map(abs, result.unmet_w.values())) / MW
        ours = float(cost(chosen(bids, result))) + UNMET_COST * unmet
        assert ours == pytest.approx(peer.getObjectiveValue(), abs=0.3), seed
