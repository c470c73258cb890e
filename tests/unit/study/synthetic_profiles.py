"""Makes the bundled cases' synthetic profiles: `python -m tests.unit.study.synthetic_profiles`."""

from datetime import UTC, datetime, timedelta

import numpy as np
from scipy.signal import lfilter

from sluss_series import tables
from sluss_study.reading.folder import case_folder

HOURS = np.arange(8760)
CLOCK, DAY = HOURS % 24, HOURS // 24
WINTER = np.cos(2 * np.pi * (DAY - 20) / 365)
"""1 in late January, -1 in late July."""
NEW_YEAR = datetime(2026, 12, 31, 23, tzinfo=UTC)  # a Friday's midnight in Sweden


def weather(seed, memory_hours):
    """Noise with a standard deviation of one, which changes over about `memory_hours`."""
    kept = np.exp(-1 / memory_hours)
    noise = np.random.RandomState(seed).standard_normal(len(HOURS))
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise)


def load():
    daytime = np.exp(-(((CLOCK - 9) / 3) ** 2)) + 1.1 * np.exp(-(((CLOCK - 17) / 4) ** 2))
    working = np.where(np.isin(DAY % 7, (1, 2)), 0.6, 1)
    level = 1 + 0.25 * WINTER + 0.03 * (1.3 + WINTER) * weather(1, 120) + 0.25 * daytime * working
    return level / level.max()


def wind(gusts):
    return 1 / (1 + np.exp(1.0 - 0.4 * WINTER - 1.3 * gusts))


def solar():
    height = np.cos(2 * np.pi * (CLOCK - 12) / 24) * 0.55 + 0.1 - 0.35 * WINTER
    return np.clip(height, 0, 1)


def year():
    national = weather(2, 30)
    return {
        "load": load(),
        "wind_north": wind(0.7 * national + 0.7 * weather(3, 30)),
        "wind_south": wind(0.7 * national + 0.7 * weather(4, 30)),
        "nuclear": 0.8 + 0.18 * WINTER,
        "imbalance": weather(5, 3),
    }


def rows(profiles):
    return np.round(np.column_stack(list(profiles.values())), 3).tolist()


def sweden():
    profiles = year()
    times = (f"{NEW_YEAR + timedelta(hours=int(hour)):%Y-%m-%dT%H:%MZ}" for hour in HOURS)
    body = ([time, *row] for time, row in zip(times, rows(profiles), strict=True))
    return tables.csv_text(["time", *profiles], body)


def five_bus():
    """The year's peak day, and a weekday in the middle of each season."""
    whole = year()
    profiles = {
        "load": whole["load"],
        "solar": solar(),
        "wind": whole["wind_south"],
        "imbalance": whole["imbalance"],
    }
    peak = int(DAY[whole["load"].argmax()])
    days = [("peak", peak, 10), ("winter", 13, 80), ("spring", 104, 92)]
    days += [("summer", 195, 92), ("autumn", 286, 91)]
    values = rows(profiles)
    body = (
        [name, weight, hour, *values[24 * day + hour]]
        for name, day, weight in days
        for hour in range(24)
    )
    return tables.csv_text(["day", "weight", "hour", *profiles], body)


if __name__ == "__main__":
    for case, text in (("sweden", sweden()), ("five-bus", five_bus())):
        (case_folder(case) / "profiles.csv").write_text(text.replace("\r\n", "\n"))
