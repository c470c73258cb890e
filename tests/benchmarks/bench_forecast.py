"""The forecast's error beside the four-week rule and plain boosted trees, and the table reader.

The load is synthetic, and follows Uppsala's measured daily temperatures (SMHI) where
SLUSS_REFERENCE_DIR is set. Four weeks of the winter of 2024 are forecast from their day-ahead
gates. The trees are scikit-learn's at its defaults, fitted once on all earlier load, with hour,
weekday, temperature and the load 48 and 168 hours before. The reader takes a million meter
readings, beside Python's `csv` module with the same conversions and no checks.
"""

import csv
import io
import os
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from sluss_core.intervals import HOUR, QUARTER, STOCKHOLM, iso
from sluss_series import tables
from sluss_series.forecast import backtest
from tests.benchmarks.measure import cpu_seconds, report
from tests.unit.series.synthetic import region

FIRST, DAYS, SCORED_DAYS = date(2023, 1, 1), 396, 28


def uppsala():
    if not (folder := os.environ.get("SLUSS_REFERENCE_DIR")):
        return None
    day, celsius = tables.text("date"), tables.number("temp_c")
    table = tables.read_table(
        Path(folder, "data/temperature/uppsala_daily_mean.csv"), [day, celsius]
    )
    return [row[celsius] for row in table if row[day] >= str(FIRST)][:DAYS]


def trees_mape_percent(history):
    local = [(history.start + n * HOUR).astimezone(STOCKHOLM) for n in range(len(history.load))]
    columns = [[t.hour for t in local], [t.weekday() for t in local], history.temperature_c]
    columns += [np.roll(history.load, lag) for lag in (48, 168)]
    inputs, scored = np.column_stack(columns), -24 * SCORED_DAYS
    trees = HistGradientBoostingRegressor(random_state=0)
    trees.fit(inputs[168:scored], history.load[168:scored])
    return 100 * np.mean(np.abs(trees.predict(inputs[scored:]) / history.load[scored:] - 1))


def errors():
    history = region(FIRST, DAYS, daily_means_c=uppsala())
    result = backtest(history, SCORED_DAYS)
    ours, rule = result.mape_percent, result.four_week_mape_percent
    trees = trees_mape_percent(history)
    report(
        "Error / the four-week rule's",
        ours / rule,
        at_most=0.5,
        detail=f"{ours:.2f}% / {rule:.2f}%",
    )
    report("Error / plain boosted trees'", ours / trees, detail=f"{ours:.2f}% / {trees:.2f}%")
    report("Hours under the 90% quantile", result.covered_percent, "%")


def reading():
    start, random = datetime(2027, 1, 1, tzinfo=STOCKHOLM), np.random.default_rng(1)
    times = [iso(start + n * QUARTER) for n in range(1000)]
    rows = (f"{t},point-{p},{100 * random.random():.3f}\n" for p in range(1000) for t in times)
    content = ("time,metering_point,kw\n" + "".join(rows)).encode()
    columns = [tables.time("time"), tables.text("metering_point"), tables.decimal("kw")]

    def plain():
        next(lines := csv.reader(io.StringIO(content.decode())))
        return [(datetime.fromisoformat(t), point, Decimal(kw)) for t, point, kw in lines]

    ours, peer = cpu_seconds(lambda: tables.read_table(content, columns), 2), cpu_seconds(plain, 2)
    report(
        "A million rows: time / unchecked csv's", ours / peer, detail=f"{ours:.1f} s / {peer:.1f} s"
    )


if __name__ == "__main__":
    errors()
    reading()
