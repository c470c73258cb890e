"""`sluss settle` and `sluss baseline`, on files as users have them."""

import json
import math
from dataclasses import replace

import pytest

import sluss_esmp
from sluss_core.intervals import MINUTE, STOCKHOLM, iso
from sluss_core.power import KW, Direction
from sluss_core.reasons import Refused
from sluss_esmp import Activation, ActivationSeries, curve, span
from sluss_settlement.meter_tables import read_series
from tests.harness import SE3
from tests.unit.settlement.market import header, readings
from tests.unit.settlement.meters import EIGHT, minutes


def bid(name, *steps, status="A10"):
    periods = curve((minutes(start, end), kw * KW) for start, end, kw in steps)
    return ActivationSeries(
        mrid=name, provider="alfa", direction=Direction.UP, zone=SE3, periods=periods, status=status
    )


def activation(*series, revision=1):
    return Activation(
        **header("local", None),
        interval=span(one.interval for one in series),
        order="order-1",
        order_revision=revision,
        series=series,
    )


def table(*rows):
    """Rows of minutes after eight, metering point and kW."""
    lines = (f"{iso(EIGHT + minute * MINUTE)},{point},{kw}" for minute, point, kw in rows)
    return "\n".join(["time,metering_point,kw", *lines])


def every(step, kilowatts, start=-60, point="a"):
    return [(start + i * step, point, kw) for i, kw in enumerate(kilowatts)]


ONE_HOUR = activation(bid("b1", (0, 60, 50)))


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / f"file-{len(list(tmp_path.iterdir()))}"
        path.write_bytes(
            content.encode() if isinstance(content, str) else sluss_esmp.write(content)
        )
        return path

    return save


@pytest.fixture
def settle(sluss, saved):
    def run(meter, *documents, options=()):
        orders = map(saved, documents or [ONE_HOUR])
        result = sluss("settle", *orders, "--meter", saved(meter), "--json", *options)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)["orders"]

    return run


def outcome(orders):
    return [(o["bid"], o["ordered_mwh"], o["delivered_mwh"], o["status"]) for o in orders]


def test_a_rise_in_load_is_a_negative_delivery(settle):
    meter = table(*every(1, [200] * 60 + [239] * 30 + [200] * 30))
    found = settle(meter, activation(bid("b1", (0, 30, 100))))
    assert outcome(found) == [("b1", 0.05, -0.0195, "final")]


def test_a_measurement_document_settles_like_a_table(settle):
    document = readings(step=15, a=[120] * 4 + [89] * 4)
    assert settle(document) == settle(table(*every(15, [120] * 4 + [89] * 4)))
    assert outcome(settle(document)) == [("b1", 0.05, 0.031, "final")]


def test_a_series_of_production_counts_against_its_points_consumption(settle):
    document = readings(a=[100, 90], sun=[10, 40])
    load, sun = document.series
    sun = replace(sun, metering_point="a", business_type="A01")
    assert outcome(settle(replace(document, series=(load, sun)))) == [("b1", 0.05, 0.04, "final")]


def test_rows_come_in_any_order_and_at_any_resolution(settle):
    rows = every(60, [100, 70]) + every(5, [-10] * 12 + [-16] * 12, point="b")
    assert outcome(settle(table(*reversed(rows)))) == [("b1", 0.05, 0.036, "final")]


def test_a_reading_holds_until_the_next_however_irregular(settle):
    rows = [(-60, "a", 100), (0, "a", 40), (20, "a", 70), (60, "a", 100)]
    assert outcome(settle(table(*rows))) == [("b1", 0.05, 0.04, "final")]


def test_a_result_that_bridges_absent_rows_is_provisional(settle):
    rows = every(15, [100] * 4 + [50] * 5)
    del rows[5]
    [found] = settle(table(*rows), options=["--price", 100])
    assert (found["delivered_mwh"], found["status"], found["amount"]) == (0.05, "provisional", None)
    assert [(m["metering_points"], m["start"]) for m in found["missing"]] == [
        (["a"], "2027-01-14T08:15:00Z")
    ]


def test_an_empty_cell_is_not_a_zero(settle):
    found = settle(table(*every(30, [100, 100, 50, ""])))
    assert outcome(found) == [("b1", 0.05, 0.025, "provisional")]


def test_without_the_hour_before_there_is_no_figure(settle):
    found = settle(table(*every(30, [50, 50], start=0)))
    assert outcome(found) == [("b1", 0.05, None, "provisional")]


def test_a_later_row_corrects_an_earlier_one_and_says_so(sluss, saved):
    meter = saved(table(*every(60, [100, 90]), (0, "a", 60)))
    result = sluss("settle", saved(ONE_HOUR), "--meter", meter, "--json")
    assert json.loads(result.stdout)["orders"][0]["delivered_mwh"] == 0.04
    assert "a later row corrects a at 2027-01-14T08:00:00Z" in result.stderr


def test_consecutive_hours_as_two_bids_or_as_one(settle):
    meter = table(*every(60, [100, 50, 70]))
    two = activation(bid("b1", (0, 60, 50)), bid("b2", (60, 120, 40)))
    one = activation(bid("b1", (0, 60, 50), (60, 120, 40)))
    assert outcome(settle(meter, two)) == [("b1", 0.05, 0.05, "final"), ("b2", 0.04, 0.03, "final")]
    assert outcome(settle(meter, one)) == [("b1", 0.09, 0.08, "final")]


def test_the_latest_revision_holds_and_a_declined_bid_orders_nothing(settle):
    revised = activation(bid("b1", (0, 30, 50)), bid("b2", (0, 30, 10)), revision=2)
    response = replace(activation(bid("b2", (0, 30, 10), status="A11"), revision=2), type="A41")
    found = settle(table(*every(30, [100, 100, 60, 100])), response, revised, ONE_HOUR)
    assert outcome(found) == [("b1", 0.025, 0.02, "final"), ("b2", 0, 0, "final")]


def test_a_plan_and_terms_give_an_amount(settle, saved):
    plan = saved(table(*every(60, [90], start=0)))
    options = ["--baseline", "plan", "--plan", plan, "--price", 200.1, "--penalty", 50]
    [found] = settle(table(*every(60, [60], start=0)), options=options)
    assert found["amount"] == 5  # 0.03 MWh for 6.00, less 0.02 MWh for 1.00


def test_svenska_kraftnats_direct_order_of_21_minutes(sluss, saved, reference):
    order = reference / "esmp/examples/SVK_Activation_MarketDocument_Direct_Request.xml"
    quarters = ["12:15", "12:30", "12:45", "13:00", "13:15", "13:30"]
    loads = [12_000] * 4 + [8_000, 2_000]  # 10 MW less from 13:24
    rows = [f"2022-02-04T{time}Z,a,{kw}" for time, kw in zip(quarters, loads, strict=True)]
    result = sluss("settle", order, "--meter", saved("\n".join(rows)), "--json")
    assert outcome(json.loads(result.stdout)["orders"])[0][1:] == (3.5, 3.5, "final")


def test_svenska_kraftnats_two_scheduled_bids_share_one_delivery(sluss, saved, reference):
    documents = (reference / "esmp/examples").glob("SVK_Activation_*_Scheduled_*.xml")
    meter = saved("2021-11-22T21:45Z,a,80000\n2021-11-22T22:45Z,a,44000\n2021-11-22T23:00Z,a,0")
    found = json.loads(sluss("settle", *documents, "--meter", meter, "--json").stdout)["orders"]
    assert [o[1:] for o in outcome(found)] == [(3.75, 1.875, "final"), (14.25, 7.125, "final")]


@pytest.mark.parametrize(
    ("meter", "cause"),
    [
        (table((0, "a", "many")), "line 2"),
        (table((0, "a", "1e12")), "line 2"),
        (table(), "holds no readings"),
        ("time,metering_point,mw\n2027-01-14T08:00Z,a,1", "kw"),
        ("time,kw\n2027-01-14T08:00Z,1\n2027-01-14T08:00Z,2", "metering_point"),
        (ONE_HOUR, "MeasurementValue is needed"),
    ],
)
def test_a_faulty_meter_file_is_named_with_its_cause(sluss, saved, meter, cause):
    path = saved(meter)
    result = sluss("settle", saved(ONE_HOUR), "--meter", path, "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert str(path) in result.stderr
    assert cause in result.stderr


def test_a_long_table_is_read_in_pieces_without_losing_a_row_or_a_line_number(saved):
    rows = every(1, range(40)) + every(5, range(20), point="b")
    a, b = read_series(saved("Meter export\n" + table(*rows)), STOCKHOLM, piece_bytes=200)
    assert (list(a.stated.watts), len(b.stated)) == (list(range(0, 40 * KW, KW)), 20)

    with pytest.raises(Refused) as refused:
        list(read_series(saved(table(*rows, (0, "c", "many"))), STOCKHOLM, piece_bytes=200))
    assert [reason.line for reason in refused.value.reasons] == [62]


def test_a_negative_order_is_refused(sluss, saved):
    order, meter = activation(bid("b1", (0, 60, -50))), table(*every(60, [100, 50]))
    result = sluss("settle", saved(order), "--meter", saved(meter))
    assert result.exit_code == 1
    assert "b1: must order between 0 and" in result.stderr


@pytest.mark.parametrize("method", ["yesterday", "6-of-5", "plan"])
def test_a_baseline_that_cannot_be_used_is_wrong_usage(sluss, method):
    assert sluss("settle", "a.xml", "--meter", "b.csv", "--baseline", method).exit_code == 2


def scores(sluss, *arguments):
    found = json.loads(sluss("baseline", *arguments, "--json").stdout)
    return {score["method"]: score for score in found["methods"]}, found["events"]


def test_the_backtest_shows_the_lag_of_previous_hour_on_a_daily_ramp(sluss, saved):
    """The load is 100 kW plus 10 kW for each hour of the UTC day."""
    ramp = every(60, [100 + 10 * (hour % 24) for hour in range(24 * 21)], start=-480)
    methods, _ = scores(sluss, saved(table(*ramp)), "--at", "11:00")
    assert (methods["previous-hour"]["bias_kw"], methods["previous-hour"]["bias_percent"]) == (
        -10,
        -5,
    )
    assert methods["before-after"]["error_kw"] == methods["5-of-5"]["error_kw"] == 0
    assert methods["zero"]["error_percent"] == 100
    assert len({score["windows"] for score in methods.values()}) == 1


def test_a_short_history_still_scores_the_methods_that_fit(sluss, saved):
    methods, _ = scores(sluss, saved(table(*every(60, [100] * 24))))
    assert (methods["previous-hour"]["windows"], methods["5-of-5"]["windows"]) == (3, 0)


def test_a_real_buildings_event_by_the_previous_hour(sluss, reference):
    folder = reference / "data/building_load"
    meter, events = folder / "lbnl_test_kw.csv", folder / "lbnl_test_dr_days.csv"
    load = dict(line.split(",") for line in meter.read_text().splitlines())

    def mean(*hours):
        values = [kw for time, kw in load.items() if time[:13] in hours]
        return math.fsum(map(float, values)) / len(values)

    place = ["--timezone", "America/Los_Angeles", "--country", "US", "--at", "14:00"]
    _, (real, beyond_the_data) = scores(sluss, meter, "--events", events, *place)
    expected = mean("2013-09-23 13") - mean("2013-09-23 14", "2013-09-23 15")
    assert real["reduction_kw"]["previous-hour"] == pytest.approx(expected, abs=0.001)
    assert set(beyond_the_data["reduction_kw"].values()) == {None}
