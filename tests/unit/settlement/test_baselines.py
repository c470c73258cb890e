"""Each baseline method on loads whose answer can be worked out by hand."""

from datetime import UTC, datetime
from decimal import Decimal

from sluss_core.intervals import DAY, HOUR, STOCKHOLM, Interval
from sluss_core.power import KW, Direction
from sluss_settlement.baselines import BeforeAfter, ComparableDays, Plan, Zero
from sluss_settlement.delivery import Order
from sluss_settlement.readings import Readings
from tests.unit.settlement.meters import delivered_kwh, deliveries, meter, minutes, order

HOUR_AT_EIGHT = [order(0, 60, 50)]


def comparable(x, y, cap=0):
    return ComparableDays(
        x=x,
        y=y,
        adjustment_cap=Decimal(cap),
        zone=STOCKHOLM,
        is_working_day=lambda day: day.weekday() < 5,
    )


def days(*levels, lead_up=100, during=0):
    """Flat days up to Wednesday, then Thursday until the end of the activation."""
    earlier = [kw for kw in levels for _ in range(24)]
    return meter(-60 * (8 + len(earlier)), 60, [*earlier, *[lead_up] * 8, during])


def test_previous_hour_gathers_sixty_quiet_minutes_around_other_activations():
    load = meter(-90, 30, [120, 0, 80, 30, 30])
    [delivery] = deliveries(HOUR_AT_EIGHT, also=[minutes(-60, -30)], a=load)
    assert delivery.delivered_wh == 70_000
    assert delivery.references == (minutes(-90, -60), minutes(-30, 0))


def test_before_after_steps_over_the_next_activation():
    load = meter(-15, 15, [100, 50, 0, 120])
    assert delivered_kwh([order(0, 15, 50)], BeforeAfter(), [minutes(15, 30)], a=load) == [15]


def test_before_after_waits_for_the_reading_after():
    [delivery] = deliveries([order(0, 15, 50)], BeforeAfter(), a=meter(-15, 15, [100, 50]))
    assert delivery.delivered_wh is None
    assert [m.interval for m in delivery.missing] == [minutes(15, 30)]


def test_against_zero_all_generation_is_delivery():
    assert delivered_kwh(HOUR_AT_EIGHT, Zero(), a=meter(0, 60, [-48])) == [48]


def test_a_plan_that_stops_early_is_named_as_missing():
    plan = Plan(lambda _: meter(0, 30, [100]))
    [delivery] = deliveries(HOUR_AT_EIGHT, plan, a=meter(0, 30, [50, 50]))
    assert delivery.delivered_wh == 25_000
    assert [(m.what, m.interval) for m in delivery.missing] == [(plan.needs, minutes(30, 60))]


def test_x_of_y_takes_the_highest_working_days():
    #           Wed  Thu  Fri  Sat  Sun  Mon Tue  Wed
    load = days(900, 110, 130, 999, 999, 90, 120, 80)
    assert delivered_kwh(HOUR_AT_EIGHT, comparable(3, 5), a=load) == [120]


def test_x_of_y_passes_over_activated_days_and_days_with_gaps():
    load = days(70, 999, 999, 90, None, 10)
    assert delivered_kwh(HOUR_AT_EIGHT, comparable(2, 2), [minutes(-1440, -1425)], a=load) == [80]


def test_x_of_y_without_enough_days_says_so():
    [delivery] = deliveries(HOUR_AT_EIGHT, comparable(5, 5), a=days(100, 100))
    assert delivery.delivered_wh is None
    assert "5 comparable days" in delivery.missing[0].what


def test_the_same_day_adjustment_follows_the_morning_up_to_its_cap():
    baseline = comparable(2, 2, cap="0.2")
    found = [
        delivered_kwh(HOUR_AT_EIGHT, baseline, a=days(100, 100, lead_up=kw))
        for kw in (110, 300, 10)
    ]
    assert found == [[110], [120], [80]]


def test_comparable_days_follow_the_wall_clock_over_a_clock_change():
    friday = datetime(2027, 3, 26, tzinfo=UTC)
    hours = [friday + i * HOUR for i in range(96)]
    load = [100 * KW if hour.astimezone(STOCKHOLM).hour == 9 else 0 for hour in hours[:72]]
    readings = Readings.regular(friday, HOUR, load + [0] * 24)
    monday_at_nine = Interval.of(friday + 3 * DAY + 7 * HOUR, HOUR)
    orders = [Order(monday_at_nine, Direction.UP, 100 * KW)]
    assert delivered_kwh(orders, comparable(1, 1), a=readings) == [100]
