"""Congestion selection: its rules one by one, and against brute force."""

from itertools import product
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog

from sluss_clearing.balancing import select_relief
from sluss_core.power import KW, MW
from tests.unit.balancing.books import bid, block, by_mrid, groups_hold, random_bids
from tests.unit.balancing.plain import UNMET_COST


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


def test_ties_go_to_the_earlier_submission():
    effects = {block("z", 3, 5): 0.5, block("y", 3, 5): 0.5, block("x", 3, 5): 0.5}
    assert by_mrid(relieve(dict(reversed(effects.items())), 2).accepted_w) == {"z": 3, "y": 3}


def test_rounding_to_steps_neither_falls_short_nor_upsets_the_balance():
    result = relieve({bid("up", 50, 60): 0.3, bid("down", -50, 35): 0.0}, 1, balance_w=0)
    assert (by_mrid(result.accepted_w), result.unmet_w) == ({"up": 3.334, "down": 3.334}, 0)


def brute_force(bids, effects, need, balanced):
    """Tries each set of bids that the groups allow, with a linear program for its volumes."""
    best = np.inf
    for running in product([False, True], repeat=len(bids)):
        on = [one for one, runs in zip(bids, running, strict=True) if runs]
        if not groups_hold({one: one.power_w // MW * (one in on) for one in bids}):
            continue
        bounds = []
        for one in on:
            name = one.multipart_group
            full = name and any(o.multipart_group == name and o.cost > one.cost for o in on)
            bounds.append(
                ((one.power_w if full else max(one.minimum_w, KW)) / MW, one.power_w / MW)
            )
        solved = linprog(
            [*(float(one.cost) for one in on), UNMET_COST],
            A_ub=[[*(-effects[one] for one in on), -1]],
            b_ub=[-need],
            A_eq=[[*(one.direction.sign * balanced for one in on), 0]],
            b_eq=[0],
            bounds=[*bounds, (0, need)],
        )
        best = min(best, solved.fun if solved.success else np.inf)
    return best


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize(
    "batch", [0, *(pytest.param(n, marks=pytest.mark.soak) for n in range(1, 9))]
)
def test_relief_is_as_cheap_as_brute_force(balanced, batch):
    for seed in range(batch * 20, batch * 20 + 20):
        random = Random(seed)
        bids = random_bids(random, 4, prices=range(1, 9), signs=(1,))
        # Its price is negative, so that every activation costs the buyer money.
        bids.append(bid("down", -6, -random.randint(1, 9), least=random.randint(0, 6)))
        effects = {one: random.choice([-0.25, 0, 0.3, 0.5, 1]) for one in bids}
        need = random.randint(1, 5)

        result = relieve(effects, need, balance_w=0 if balanced else None)

        volumes = {one: result.accepted_w.get(one.key, 0) / MW for one in bids}
        assert groups_hold(volumes)
        assert (
            not balanced
            or sum(b.direction.sign * result.accepted_w.get(b.key, 0) for b in bids) == 0
        )
        ours = (
            sum(float(b.cost) * mw for b, mw in volumes.items()) + UNMET_COST * result.unmet_w / MW
        )
        assert ours == pytest.approx(brute_force(bids, effects, need, balanced), abs=0.05), seed


def test_two_providers_groups_of_one_name_can_run_against_each_other():
    up, down = bid("up", 5, 60, group="pumps"), bid("down", -5, 30, group="pumps", provider="beta")
    assert by_mrid(relieve({up: 1.0, down: 0.0}, 4, balance_w=0).accepted_w) == {"up": 4, "down": 4}
