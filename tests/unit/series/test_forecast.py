"""The forecast looks no further than its gate, beats the four-week rule, and stands bad data."""

import json
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sluss_core.intervals import HOUR, QUARTER, STOCKHOLM, Interval
from sluss_series import tables
from sluss_series.forecast import History, Method, backtest, forecast, read_history
from tests.unit.series.synthetic import region

WINTER = region(days=90)


def local_series(first, days, value):
    """`value(local time)` for each hour of `days` days."""
    start = Interval.day(first, STOCKHOLM).start
    hours = (start + n * HOUR for n in range(24 * days))
    return History.of({hour: value(hour.astimezone(STOCKHOLM)) for hour in hours})


def test_on_temperature_driven_load_the_error_is_under_half_the_four_week_rules():
    result = backtest(WINTER, 14)
    assert result.mape_percent < min(result.four_week_mape_percent / 2, 2.5)
    assert 80 < result.covered_percent < 99


def test_load_after_the_gate_changes_nothing_and_load_before_it_does():
    gate = WINTER.hour(datetime(2026, 12, 28, 9, tzinfo=STOCKHOLM))

    def last_day(doubled_from):
        load = WINTER.load.copy()
        load[doubled_from:] *= 1.02
        result = backtest(replace(WINTER, load=load), 1)
        assert result.last_day == date(2026, 12, 29)
        return result.forecasts[0].expected.tolist()

    assert last_day(len(WINTER.load)) == last_day(gate) != last_day(gate - 1)


def test_the_four_week_rule_is_the_mean_of_four_weeks_plus_the_last_change():
    by_week = {0: 10, 1: 20, 2: 40, 3: 30, 4: 50}
    result = backtest(local_series(date(2027, 1, 1), 29, lambda t: by_week[(t.day - 1) // 7]), 1)
    assert set(result.four_weeks) == {(10 + 20 + 40 + 30) / 4 + (30 - 40)}
    assert result.four_week_mape_percent == pytest.approx(70)


def test_a_short_history_falls_back_on_the_rule_with_the_weeks_that_it_has():
    history = local_series(date(2027, 2, 1), 14, lambda t: 10 if t.day <= 7 else 10.5)
    result = forecast(history, Interval.day(date(2027, 2, 15), STOCKHOLM))
    assert (result.method, set(result.expected)) == (Method.FOUR_WEEKS, {10.25 + 0.5})


@pytest.mark.parametrize(("day", "hours"), [(date(2027, 3, 28), 23), (date(2026, 10, 25), 25)])
@pytest.mark.parametrize("days_known", [2, 14, 42])
def test_the_morning_peak_keeps_its_clock_time_over_a_clock_change(day, hours, days_known):
    first = date.fromordinal(day.toordinal() - days_known)
    history = local_series(first, days_known, lambda t: 15 if t.hour == 8 else 10)
    result = forecast(history, Interval.day(day, STOCKHOLM))
    peak = result.start + int(result.expected.argmax()) * HOUR
    assert (len(result.expected), peak.astimezone(STOCKHOLM).hour) == (hours, 8)
    assert result.expected.max() == pytest.approx(15, abs=0.1)


def test_a_holiday_on_a_weekday_is_forecast_as_a_day_off():
    history = local_series(date(2027, 4, 1), 35, lambda t: 20 if t.weekday() < 5 else 10)
    ascension = Interval.day(date(2027, 5, 6), STOCKHOLM)
    assert forecast(history, ascension).expected == pytest.approx(10, abs=0.5)


def test_gaps_spikes_and_dropouts_hardly_move_the_forecast():
    random, load, outdoor = (
        np.random.default_rng(5),
        WINTER.load.copy(),
        WINTER.temperature_c.copy(),
    )
    for values, share, fault in ((load, 0.1, np.nan), (load, 0.005, 9999), (outdoor, 0.05, -999)):
        values[random.random(len(values)) < share] = fault
    load[600:800], load[-300:-240], load[-64] = np.nan, 0, 1500
    damaged = backtest(History(WINTER.start, load, outdoor), 4).forecasts
    for day, clean in zip(damaged, backtest(WINTER, 4).forecasts, strict=True):
        assert day.expected == pytest.approx(clean.expected, rel=0.025)


def test_a_new_customer_is_followed_within_days():
    load = WINTER.load.copy()
    load[-24 * 8 :] += 40
    assert backtest(replace(WINTER, load=load), 2).mape_percent < 4


def test_a_day_colder_than_any_before_is_forecast_above_any_load_before():
    autumn = region(
        date(2026, 10, 1), 45, daily_means_c=[*np.resize([2, 5, 8, 6, 3], 42), *[-15] * 3]
    )
    day = Interval.day(date(2026, 11, 14), STOCKHOLM)
    result = forecast(autumn, day, known_until=autumn.start + 41 * 24 * HOUR)
    assert result.expected.max() > 1.2 * autumn.load[: 41 * 24].max()


def test_a_real_building_is_forecast_better_than_by_the_rule(reference):
    zone = ZoneInfo("America/Los_Angeles")
    time, value = tables.time("time", zone=zone), tables.number("value").or_empty()

    def readings(name):
        table = tables.read_table(
            reference / "data/building_load" / name, [time, value], headerless=True
        )
        return {row[time]: row[value] for row in table if row[value] is not None}

    celsius = {t: (f - 32) / 1.8 for t, f in readings("lbnl_test_temp.csv").items()}
    result = backtest(History.of(readings("lbnl_test_kw.csv"), celsius), 21, zone=zone)
    assert result.mape_percent < 0.7 * result.four_week_mape_percent


def test_finer_readings_are_averaged_by_the_hour():
    rows = [(WINTER.start + n * QUARTER, n) for n in range(8)]
    history = read_history(tables.csv_text(["time", "load_mw"], rows[::-1]).encode())
    assert history.load.tolist() == [1.5, 5.5]


@pytest.fixture
def load_file(tmp_path):
    rows = zip(WINTER.load[: 24 * 30 + 1], WINTER.temperature_c, strict=False)
    rows = ((WINTER.start + n * HOUR, float(mw), float(c)) for n, (mw, c) in enumerate(rows))
    tables.write_csv(tmp_path / "load.csv", ["time", "load_mw", "temperature_c"], rows)
    return tmp_path / "load.csv"


def test_the_command_reports_both_errors(sluss, load_file):
    answer = json.loads(sluss("forecast", load_file, "--backtest-days", 2, "--json").stdout)
    assert 0 < answer["mape_percent"] < answer["four_week_mape_percent"]
    assert (answer["last_day"], answer["hours"]) == ("2026-10-30", 48)


def test_without_a_backtest_the_command_forecasts_the_next_day(sluss, load_file):
    hours = json.loads(sluss("forecast", load_file, "--json").stdout)["hours"]
    assert (hours[0]["time"], len(hours)) == ("2026-10-30T23:00:00Z", 24)
    assert all(hour["lower_mw"] < hour["load_mw"] < hour["upper_mw"] for hour in hours)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "holds no load"),
        (
            "2027-01-14T08:00Z,1\n2027-01-14 09:00,2\n",
            "line 3: 2027-01-14T08:00:00Z has other values",
        ),
        ("2027-01-14T08:00Z,1\n", "needs a week more"),
    ],
)
def test_the_command_names_file_and_cause(sluss, tmp_path, rows, cause):
    (tmp_path / "load.csv").write_text(f"time,load_mw\n{rows}")
    result = sluss("forecast", tmp_path / "load.csv", "--backtest-days", 7)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "load.csv" in result.stderr
    assert cause in result.stderr
