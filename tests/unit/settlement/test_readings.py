"""Readings against a minute-by-minute dictionary, which is slow but plainly right."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sluss_settlement.archive import pack, unpack
from sluss_settlement.readings import Readings, net, seconds
from tests.unit.settlement.meters import EIGHT, meter, minutes

batches = st.tuples(
    st.integers(0, 120),
    st.sampled_from([1, 5, 15, 60]),
    st.lists(st.none() | st.integers(-500, 500), max_size=8),
)


def by_minute(start, step, kilowatts):
    return {
        start + i * step + m: kw * 1000
        for i, kw in enumerate(kilowatts)
        for m in range(step)
        if kw is not None
    }


def spelled_out(readings):
    return {
        (second - seconds(EIGHT)) // 60: watts
        for start, end, watts in zip(readings.starts, readings.ends, readings.watts, strict=True)
        for second in range(start, end, 60)
    }


@given(st.lists(batches, max_size=5))
def test_the_latest_reading_of_each_minute_holds(sent):
    readings, expected = Readings.of(), {}
    for batch in sent:
        readings = readings.corrected(meter(*batch))
        expected |= by_minute(*batch)
    assert spelled_out(readings) == expected
    assert (readings.starts[1:] >= readings.ends[:-1]).all()


@given(batches, batches)
def test_the_net_has_a_gap_wherever_a_point_has_one(first, second):
    a, b = by_minute(*first), by_minute(*second)
    assert spelled_out(net([meter(*first), meter(*second)])) == {
        m: a[m] + b[m] for m in a.keys() & b
    }


@given(batches, st.integers(-10, 200), st.integers(1, 200))
def test_energy_and_gaps_of_any_interval(batch, start, length):
    known, readings = by_minute(*batch), meter(*batch)
    span = range(start, start + length)
    interval = minutes(start, start + length)
    edges = np.array([seconds(interval.start)]), np.array([seconds(interval.end)])

    assert readings.energy(*edges) == [60 * sum(known.get(m, 0) for m in span)]
    gaps = readings.gaps(interval)
    lacking = [m for m in span if any(gap.covers(minutes(m, m + 1)) for gap in gaps)]
    assert lacking == [m for m in span if m not in known]


def test_an_hourly_correction_replaces_the_minutes_as_one_reading():
    corrected = meter(0, 1, [5] * 60).corrected(meter(0, 60, [7]))
    assert list(corrected.ends - corrected.starts) == [3600]


@given(st.lists(batches, max_size=4), st.sampled_from([1, 9_000_000]))
def test_stored_readings_come_back_whole(sent, kw):
    readings = meter(0, 5, [kw])
    for batch in sent:
        readings = readings.corrected(meter(*batch))
    stored = unpack(pack(readings))
    for column in ("starts", "ends", "watts"):
        assert list(getattr(stored, column)) == list(getattr(readings, column))


def test_the_stored_form_stays_as_released():
    words = np.array([1, 4, seconds(EIGHT), 900, 2], "<i8").tobytes()
    stored = unpack(words + np.array([5000, -7000], "<i4").tobytes())
    assert spelled_out(stored) == by_minute(0, 15, [5, -7])
