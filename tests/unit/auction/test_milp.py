"""The layer over HiGHS, against textbook answers and enumeration."""

from itertools import product

import highspy
import numpy as np
import pytest

from sluss_clearing.milp import Infeasible, Limits, Model, Status, Unsolved


def knapsacks(seed, items, sacks):
    random = np.random.default_rng(seed)
    weight = random.integers(10, 100, (sacks, items))
    worth = weight.mean(axis=0) + random.uniform(0, 5, items)
    model = Model()
    taken = model.binaries(items, cost=-worth)
    model.add(model.rows(sacks, upper=weight.sum(axis=1) / 2)[:, None], taken, weight)
    return model.program(), weight, worth


def test_dual_of_demand_is_the_marginal_units_price():
    model = Model()
    output = model.variables(3, cost=[10, 20, 30], upper=5)
    demand = model.row(output, lower=7, upper=7)
    solution = model.solve()
    assert solution.values.tolist() == [5, 2, 0]
    assert (solution.cost, solution.duals[demand], solution.gap) == (90, 20, 0)


@pytest.mark.parametrize("seed", range(5))
def test_integer_optimum_equals_enumeration(seed):
    program, weight, worth = knapsacks(seed, 10, 2)
    fits = (x for x in product((0, 1), repeat=10) if all(weight @ x <= weight.sum(axis=1) / 2))
    assert program.solve().cost == pytest.approx(-max(worth @ x for x in fits))


def test_repeated_terms_add_up():
    model = Model()
    (x,) = model.variables(1, cost=1)
    model.row([x, x], [1, 3], lower=8)
    assert model.solve().values[x] == 2


def test_program_without_variables_is_solved():
    assert Model().solve().cost == 0


def test_contradiction_is_infeasible():
    model = Model()
    model.row(model.binaries(2), lower=3)
    with pytest.raises(Infeasible):
        model.solve()


def test_work_limit_stops_each_replay_at_the_same_place_and_reports_the_gap():
    program, *_ = knapsacks(1, 40, 5)
    first, second = (program.solve(Limits(nodes=3), np.zeros(40)) for _ in range(2))
    assert first.status is Status.WORK_LIMIT
    assert first.gap > 0
    assert first.values.tolist() == second.values.tolist()


def test_time_limit_gives_the_start_and_never_unchecked_zeros():
    model = Model()
    model.row(model.binaries(30, cost=np.arange(30) + 50), np.arange(30) + 40, lower=333)
    assert model.program().admits(model.solve(Limits(seconds=0), np.ones(30)).values)
    with pytest.raises(Unsolved):
        model.solve(Limits(seconds=0))


def test_another_callers_thread_pool_does_not_stop_a_solve():
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 2)
    other.minimize(other.addVariable())
    assert knapsacks(0, 8, 1)[0].solve().status is Status.OPTIMAL
