"""Delivery: the pilots' cases, short and overlapping orders, and gaps."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sluss_core.power import Direction
from sluss_settlement.baselines import Plan, Zero
from tests.unit.settlement.meters import delivered_kwh, deliveries, meter, minutes, order


@pytest.mark.parametrize(
    ("ordered_kw", "length", "before_kw", "during_kw", "kwh"),
    [(50, 60, 120, 89, 31), (100, 30, 120, 159, -19.5), (10_000, 60, 12_000, 7_500, 4_500)],
)
def test_the_finnish_pilot(ordered_kw, length, before_kw, during_kw, kwh):
    """INTERRFACE D5.5, Table 12, scenarios 1 to 3."""
    load = meter(-60, 1, [before_kw] * 60 + [during_kw] * length)
    assert delivered_kwh([order(0, length, ordered_kw)], a=load) == [kwh]


def test_a_point_that_moves_the_wrong_way_counts_against_the_group():
    right, wrong = meter(-60, 60, [100, 40]), meter(-60, 15, [10] * 4 + [35] * 4)
    assert delivered_kwh([order(0, 60, 60)], a=right, b=wrong) == [35]


def test_less_generation_is_delivery_downwards():
    solar = meter(-60, 60, [-100, -30])
    assert delivered_kwh([order(0, 60, 70, Direction.DOWN)], a=solar) == [70]


def test_two_activated_hours_in_a_row_share_the_hour_before_both():
    load = meter(-60, 60, [100, 50, 60])
    assert delivered_kwh([order(0, 60, 50), order(60, 120, 50)], a=load) == [50, 40]
    assert delivered_kwh([order(60, 120, 50)], also=[minutes(0, 60)], a=load) == [40]


def test_a_short_activation_gets_all_the_energy_of_its_reading():
    assert delivered_kwh([order(20, 50, 40)], a=meter(-60, 60, [100, 80])) == [20]


def test_a_reading_that_an_activation_touched_feeds_no_baseline():
    load = meter(-120, 60, [100, 90, 60])
    assert delivered_kwh([order(0, 60, 40)], also=[minutes(-50, -35)], a=load) == [40]


def test_a_slow_meter_does_not_pull_a_fast_meters_rebound_into_the_result():
    fast, slow = meter(-60, 15, [100] * 4 + [60, 140, 100, 100]), meter(-60, 60, [20, 18])
    assert delivered_kwh([order(0, 15, 48)], a=fast, b=slow) == [12]


def test_a_plan_is_compared_over_the_slowest_meters_period():
    fast, slow = meter(0, 15, [60, 100, 100, 100]), meter(0, 60, [18])
    plan = Plan(lambda _: meter(0, 60, [120]))
    assert delivered_kwh([order(0, 15, 48)], plan, a=fast, b=slow) == [12]


def test_overlapping_orders_share_in_proportion_to_their_power():
    load = meter(-60, 30, [100, 100, 70, 60])
    assert delivered_kwh([order(0, 60, 30), order(30, 60, 90)], a=load) == [15 + 5, 15]


def test_opposite_orders_within_one_reading_do_not_cancel_each_other():
    orders = [order(0, 15, 40), order(30, 45, 40, Direction.DOWN)]
    assert delivered_kwh(orders, a=meter(-60, 60, [100, 100])) == [10, 10]


orders = st.builds(
    lambda start, length, kw, direction: order(start, start + length, kw, direction),
    st.integers(0, 60),
    st.integers(1, 60),
    st.integers(1, 900),
    st.sampled_from(Direction),
)


@given(
    st.lists(orders, min_size=1, max_size=4),
    st.lists(st.sampled_from([1, 5, 15, 60]), min_size=1, max_size=3),
    st.randoms(use_true_random=True),
)
def test_each_watt_hour_is_credited_once(orders, steps, random):
    loads = [[random.randint(-500, 500) for _ in range(120 // step)] for step in steps]
    injected_kwh = -sum(
        Decimal(kw * step) / 60
        for step, load in zip(steps, loads, strict=True)
        for i, kw in enumerate(load)
        if any(o.interval.overlaps(minutes(i * step, (i + 1) * step)) for o in orders)
    )
    meters = {f"p{i}": meter(0, step, loads[i]) for i, step in enumerate(steps)}
    credited = delivered_kwh(orders, Zero(), **meters)
    signed = sum(o.direction.sign * kwh for o, kwh in zip(orders, credited, strict=True))
    assert signed == pytest.approx(float(injected_kwh), abs=0.00051 * len(orders))


def test_a_gap_earns_nothing_and_is_named():
    whole, gappy = meter(-60, 30, [50] * 4), meter(-60, 30, [100, 100, 80, None])
    [delivery] = deliveries([order(0, 60, 20)], a=whole, b=gappy)
    assert delivery.delivered_wh == 10_000
    assert [(m.points, m.interval) for m in delivery.missing] == [(("b",), minutes(30, 60))]


def test_a_gap_in_the_hour_before_does_not_lower_the_baseline():
    [delivery] = deliveries([order(0, 60, 20)], a=meter(-60, 30, [None, 100, 80, 80]))
    assert delivery.delivered_wh == 20_000
    assert [m.interval for m in delivery.missing] == [minutes(-60, -30)]


def test_a_gap_holds_up_only_the_order_it_falls_in():
    load = meter(-60, 60, [100, 50, None])
    first, second = deliveries([order(0, 60, 50), order(60, 120, 50)], a=load)
    assert (first.delivered_wh, first.missing) == (50_000, ())
    assert (second.delivered_wh, len(second.missing)) == (None, 1)


def test_a_silent_point_keeps_the_result_provisional():
    [delivery] = deliveries([order(0, 60, 50)], a=meter(-60, 60, [100, 50]), b=meter(0, 1, []))
    assert {m.points for m in delivery.missing} == {("b",)}
