"""Congestion selection: its rules one by one, and against brute force."""

from random import Random

import pytest

from sluss_clearing.balancing import select_relief
from sluss_core.power import MW
from tests.unit.balancing.books import (
    bid,
    block,
    by_mrid,
    chosen,
    cost,
    every_selection,
    random_bids,
)


def relieve(effects, need_mw, **options):
    by_key = {one.key: effect for one, effect in effects.items()}
    return select_relief(effects, by_key, round(need_mw * MW), **options)


def test_bids_are_ranked_by_cost_per_megawatt_of_relief():
    effects = {bid("weak", 10, 20): 0.1, bid("strong", 5, 60): 0.8, bid("harmful", 9, 1): -0.3}
    assert by_mrid(relieve(effects, 4.5).accepted_w) == {"strong": 5, "weak": 5}


def test_block_may_overshoot_and_a_shortage_is_reported():
    assert relieve({block("a", 10, 20): 1.0}, 4).relief_w == 10 * MW
    assert relieve({block("a", 10, 20): 0.5}, 8).unmet_w == 3 * MW
    assert relieve({}, 8).unmet_w == 8 * MW


def test_down_bids_that_pay_the_buyer_are_not_bought_beyond_the_need():
    effects = {bid("a", -10, 40): 1.0, bid("b", -10, 30, least=5): 1.0}
    assert by_mrid(relieve(effects, 12).accepted_w) == {"a": 7, "b": 5}


def test_counter_activation_keeps_the_balance_and_its_own_effect_counts():
    effects = {bid("up", 50, 60): 0.6, bid("near", -50, 35): -0.5, bid("far", -50, 30): 0.2}
    result = relieve(effects, 8, balance_w=0)
    assert by_mrid(result.accepted_w) == {"up": 10, "far": 10}


def test_a_lost_counter_activation_is_replaced_without_any_need_for_relief():
    effects = {bid("harmful", -50, 35): -0.5, bid("neutral", -6, 30): 0.0}
    assert by_mrid(relieve(effects, 0, balance_w=-10 * MW).accepted_w) == {"neutral": 6}


def test_a_group_is_never_its_own_counter_activation():
    up, down = bid("up", 10, 5, group="g"), bid("down", -10, 5, group="g")
    result = relieve({up: 1.0, down: 0.0, bid("other", -10, 1): 0.0}, 4, balance_w=0)
    assert by_mrid(result.accepted_w) == {"up": 4, "other": 4}


@pytest.mark.parametrize("balanced", [False, True])
def test_relief_is_as_cheap_as_brute_force(balanced):
    for seed in range(60):
        random = Random(seed)
        # Down prices are negative, so that every activation costs the buyer money.
        bids = random_bids(random, 3, prices=range(1, 9), signs=(1,))
        bids += [
            bid(f"d{n}", -3, -random.randint(1, 9), least=random.randint(0, 3)) for n in (1, 2)
        ]
        effects = {one: random.choice([-0.25, 0, 0.25, 0.5, 1]) for one in bids}
        need = random.randint(1, 5)

        result = relieve(effects, need, balance_w=0 if balanced else None, step_w=MW)

        scores = {
            tuple(volumes.values()): (
                max(need - sum(effects[one] * mw for one, mw in volumes.items()), 0),
                cost(volumes),
            )
            for volumes in every_selection(bids)
            if not (balanced and sum(one.direction.sign * mw for one, mw in volumes.items()))
        }
        assert scores[tuple(chosen(bids, result).values())] == min(scores.values()), seed
        assert result.unmet_w == min(scores.values())[0] * MW
