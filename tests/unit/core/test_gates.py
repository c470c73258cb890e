"""Expected moments are worked out from the EU's clock changes: 01:00 UTC on the last Sundays."""

from datetime import date, time

import pytest

from sluss_core.bids import Product
from sluss_core.gates import Gates
from sluss_core.intervals import HOUR, MINUTE, QUARTER
from sluss_core.reasons import Refused
from sluss_core.validation import validated
from tests.harness import small_market, utc

CALENDAR = small_market().calendar
SPRING, AUTUMN = date(2027, 3, 28), date(2027, 10, 31)


@pytest.mark.parametrize(
    ("day", "quarters"), [(SPRING, 92), (date(2027, 1, 14), 96), (AUTUMN, 100)]
)
def test_a_day_has_the_quarter_hours_of_its_clocks(day, quarters):
    assert len(list(CALENDAR.day(day).periods(QUARTER))) == quarters


@pytest.mark.parametrize(
    ("day", "day_ahead", "intraday_opens", "settlement"),
    [
        (date(2027, 1, 14), "2027-01-13T08:30", "2027-01-13T14:00", "2027-01-15T05:00"),
        (date(2027, 3, 27), "2027-03-26T08:30", "2027-03-26T14:00", "2027-03-28T04:00"),
        (SPRING, "2027-03-27T08:30", "2027-03-27T14:00", "2027-03-29T04:00"),
        (date(2027, 3, 29), "2027-03-28T07:30", "2027-03-28T13:00", "2027-03-30T04:00"),
        (AUTUMN, "2027-10-30T07:30", "2027-10-30T13:00", "2027-11-01T05:00"),
        (date(2027, 11, 1), "2027-10-31T08:30", "2027-10-31T14:00", "2027-11-02T05:00"),
    ],
)
def test_daily_gates_follow_the_local_clock(day, day_ahead, intraday_opens, settlement):
    for hour in CALENDAR.day(day).periods(HOUR):
        assert CALENDAR.gate_closure(Product.DAY_AHEAD, hour.start) == utc(day_ahead)
        assert CALENDAR.opening(Product.INTRADAY, hour.start) == utc(intraday_opens)
    assert CALENDAR.settlement_run(day) == utc(settlement)


@pytest.mark.parametrize(
    ("delivery", "intraday", "mfrr"),
    [
        ("2027-03-28T01:00", "2027-03-28 00:00 CET", "2027-03-28 01:15 CET"),
        ("2027-10-31T00:00", "2027-10-31 00:00 CEST", "2027-10-31 01:15 CEST"),
        ("2027-10-31T01:00", "2027-10-31 01:00 CEST", "2027-10-31 02:15 CEST"),
        ("2027-10-31T02:00", "2027-10-31 02:00 CEST", "2027-10-31 02:15 CET"),
    ],
)
def test_rolling_gates_count_real_hours_across_a_clock_change(delivery, intraday, mfrr):
    assert CALENDAR.show(CALENDAR.gate_closure(Product.INTRADAY, utc(delivery))) == intraday
    assert CALENDAR.show(CALENDAR.gate_closure(Product.MFRR, utc(delivery))) == mfrr


def test_what_follows_a_gate_moves_with_it():
    gates = validated(Gates, {"mfrr_closes": "25 min", "day_ahead_closes": time(11)})
    assert (gates.merit_order, gates.day_ahead_bought) == (20 * MINUTE, time(12))


@pytest.mark.parametrize(
    ("gates", "cause"),
    [
        ({"merit_order": "50 min"}, "must come in this order"),
        ({"scheduled_activation": "41 min"}, "must come in this order"),
        ({"day_ahead_bought": time(9)}, "must not come before"),
        ({"settlement": "06:00Z"}, "leave out the offset"),
        ({"intraday_closes": "900000 d"}, "at most 10,000 days"),
    ],
)
def test_gates_that_cannot_work_are_refused(gates, cause):
    with pytest.raises(Refused, match=cause) as caught:
        validated(Gates, gates)
    assert len(caught.value.reasons) == 1
