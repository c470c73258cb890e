"""`clear` against enumeration and against the plain cvxpy model, on seeded auctions."""

from dataclasses import replace

import pytest

from sluss_clearing.auction import Limits, Status, clear, evaluate, explain
from sluss_clearing.auction.reference import reference_cost
from tests.benchmarks.bench_auction import Shape, synthetic
from tests.unit.auction import brute_force
from tests.unit.auction.books import random_auction

# Whole watts, and the few watts that use up a step of a falling ladder, cost this much at most.
ROUNDING = 0.05


def seeds(quick, thorough):
    slow = (pytest.param(seed, marks=pytest.mark.soak) for seed in range(quick, thorough))
    return [*range(quick), *slow]


def assert_optimal(auction, optimum):
    clearing = clear(auction)
    assert float(clearing.cost) == pytest.approx(optimum, abs=ROUNDING)
    assert brute_force.cost(auction, clearing.accepted_w) == pytest.approx(optimum, abs=ROUNDING)
    assert clearing.status is Status.OPTIMAL
    left_out = explain(auction, clearing)
    assert sorted([*left_out, *clearing.accepted_w]) == sorted(o.id for o in auction.offers)


@pytest.mark.parametrize("seed", seeds(50, 1000))
def test_indivisible_book_costs_the_least_of_all_its_subsets(seed):
    auction = random_auction(seed, offers=7, periods=5)
    auction = replace(auction, offers=tuple(replace(o, min_w=o.max_w) for o in auction.offers))
    assert_optimal(auction, brute_force.indivisible_optimum(auction))


@pytest.mark.parametrize("seed", seeds(12, 100))
def test_divisible_book_costs_the_least_of_all_subsets_and_overrun_hours(seed):
    auction = random_auction(seed, offers=4, periods=3, odd=False)
    assert_optimal(auction, brute_force.divisible_optimum(auction))


@pytest.mark.parametrize("seed", seeds(16, 300))
def test_book_too_large_to_enumerate_agrees_with_the_reference_model(seed):
    auction = random_auction(seed, offers=16, periods=6, resources=seed % 2)
    assert_optimal(auction, reference_cost(auction))


@pytest.mark.parametrize(
    "shape",
    [
        Shape(bids=300, stations=2, minutes=60, indivisible=0.6),
        Shape(bids=300, stations=2, minutes=30, exclusive=0.3, tick=50),
        Shape(bids=900, stations=1, mesh=1, minutes=60, ladder=True, with_minimum=0.1),
    ],
)
def test_hundreds_of_bids_agree_with_the_reference_model(shape):
    auction = synthetic(shape)
    assert float(clear(auction).cost) == pytest.approx(reference_cost(auction), rel=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_dropping_any_bought_bid_saves_nothing(seed):
    auction = random_auction(seed, offers=14, periods=6)
    clearing = clear(auction)
    for name in clearing.accepted_w:
        others = {**clearing.accepted_w, name: 0}
        assert brute_force.cost(auction, others) >= float(clearing.cost) - ROUNDING


@pytest.mark.parametrize("ladder", [False, True])
@pytest.mark.parametrize(
    ("limits", "status"),
    [(Limits(nodes=1), Status.WORK_LIMIT), (Limits(seconds=0), Status.TIME_LIMIT)],
)
def test_search_stopped_by_a_limit_still_buys_and_its_gap_covers_the_loss(limits, status, ladder):
    auction = synthetic(Shape(bids=300, stations=2, minutes=60, indivisible=1, ladder=ladder))
    stopped, best = clear(auction, limits), clear(auction, Limits(gap=0.05))
    assert stopped.status is status
    assert stopped.cost == evaluate(auction, stopped.accepted_w).cost < evaluate(auction, {}).cost
    assert stopped.gap > 0
    assert float(stopped.cost) * (1 - stopped.gap) <= best.cost


def test_replay_under_a_work_limit_gives_the_same_clearing():
    auction = synthetic(Shape(bids=600, stations=2, indivisible=0.9))
    assert clear(auction, Limits(nodes=40)) == clear(auction, Limits(nodes=40))
