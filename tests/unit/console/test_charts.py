"""The charts that the console and the report share."""

import json
from decimal import Decimal

from sluss_core.intervals import HOUR, STOCKHOLM, Interval
from sluss_core.messages.dso import PeriodNeed
from sluss_core.power import MW
from sluss_gateway.console import charts
from tests.harness import utc

START = utc("2027-01-14T07:00")


def period(hour, load_mw, relief_mw=0, *, start=START, measured=True):
    """`load_mw` is after the relief, against a subscription of 100 MW."""
    return PeriodNeed(
        interval=Interval.of(start + hour * HOUR, HOUR),
        forecast_w=(load_mw + relief_mw) * MW,
        subscription_w=100 * MW,
        temporary_w=0,
        relief_w=relief_mw * MW,
        need_w=(load_mw - 100) * MW,
        measured_w=load_mw * MW if measured else None,
    )


def traces(chart):
    return {trace.get("name"): trace for trace in json.loads(chart.json)["data"]}


def test_load_is_drawn_before_and_after_relief_in_local_time():
    periods = [period(0, 99, 5), period(1, 98, 3, measured=False)]
    drawn = traces(charts.load_chart("town", periods, STOCKHOLM))

    assert drawn["Without flexibility"]["y"] == [104, 101, 101]
    assert drawn["Measured"]["x"] == ["2027-01-14 08:00", "2027-01-14 09:00"]
    assert (drawn["Measured"]["y"], drawn["Expected"]["y"]) == ([99, 99], [98, 98])


def test_no_line_bridges_an_unknown_period():
    drawn = traces(charts.load_chart("town", [period(0, 90), period(2, 95)], STOCKHOLM))
    assert drawn["Measured"]["y"] == [90, 90, None, 95, 95]


def test_the_repeated_autumn_hour_is_drawn_twice():
    periods = [period(hour, 90, start=utc("2026-10-24T22:00")) for hour in range(25)]
    chart = charts.load_chart("town", periods, STOCKHOLM)

    assert len(set(traces(chart)["Measured"]["x"])) == 26
    assert chart.layout["xaxis"]["title"]["text"] == "Time, CEST"


def test_a_winters_duration_curve_is_small_and_true_at_every_point():
    loads = [hour * 7919 % 3120 for hour in range(3120)]
    chart = charts.duration_chart("town", [period(hour, mw) for hour, mw in enumerate(loads)])
    curve = traces(chart)["With flexibility"]

    assert len(curve["x"]) <= 401
    assert curve["x"] == [sum(load >= level for load in loads) for level in curve["y"]]
    assert (curve["y"][0], curve["y"][-1]) == (3119, 0)


def test_a_merit_order_stacks_its_offers_and_keeps_their_names_as_text():
    offers = [charts.Offer("<b>a", 3 * MW, Decimal(20), MW), charts.Offer("b", 2 * MW, Decimal(50))]
    drawn = traces(charts.merit_chart("SE3", offers, "EUR"))

    assert [drawn["Offered"][key] for key in ("x", "width", "y")] == [[0, 3], [3, 2], [20, 50]]
    assert drawn["Bought"]["width"] == [1]
    assert drawn["Offered"]["hovertext"][0].startswith("&lt;b&gt;a")


def test_a_merit_order_starts_at_zero_and_shows_a_free_bid_and_an_unmet_need():
    offers = [charts.Offer("a", 30 * MW, Decimal(0)), charts.Offer("b", 20 * MW, Decimal(50))]
    chart = charts.merit_chart("SE3", offers, "EUR", need_w=100 * MW)

    assert (chart.traces[-1]["x"], chart.traces[-1]["y"]) == ([0, 30, 50], [0, 50, 50])
    least, most = chart.layout["xaxis"]["range"]
    assert least == 0 and most > 100


def test_a_long_merit_order_keeps_its_volume_in_few_bars():
    offers = [charts.Offer(str(n), MW, Decimal(n)) for n in range(5001)]
    offered = traces(charts.merit_chart("SE3", offers, "EUR"))["Offered"]
    assert len(offered["x"]) <= 200
    assert (sum(offered["width"]), offered["y"][-1]) == (5001, 5000)
