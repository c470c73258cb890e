"""Reads a case's profiles as weighted days, picking representative ones from a time series."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from sluss_clearing.milp import Floats
from sluss_core.intervals import DAY, HOUR, STOCKHOLM, iso
from sluss_core.reasons import Refused, refuse_if_any
from sluss_series import tables
from sluss_study import rules
from sluss_study.case import Day
from sluss_study.reading.sources import Sources

TIME = tables.time("time", "timestamp", series=[]).optional()
DAY_NAME = tables.text("day").optional()
HOUR_NUMBER = tables.integer("hour", least=0).optional()
WEIGHT = tables.number("weight", least=0.001).optional()

_HOURS = 24


def read_days(sources: Sources) -> tuple[tuple[Day, ...], bool]:
    """Every day in the profiles, and whether they are a time series to pick days from."""
    table = sources.table("profiles", [TIME, DAY_NAME, HOUR_NUMBER, WEIGHT], tables.number)
    refuse_if_any(sources.faults)
    if table is None:
        return (Day("snapshot", 1.0, 1, {}),), False
    if not len(table) or table.has(TIME) == table.has(HOUR_NUMBER):
        cause = "needs rows, and either a time column or an hour column"
        raise Refused(rules.DAYS.because(cause, file=table.file))
    if table.has(TIME):
        return _from_series(table, sources.notes), True
    return _from_hours(table), False


def _from_hours(table: tables.Table) -> tuple[Day, ...]:
    by_day = defaultdict(list)
    for row in table:
        by_day[row[DAY_NAME] or "day"].append(row)
    days, faults = [], []
    for name, rows in by_day.items():
        rows.sort(key=lambda row: row[HOUR_NUMBER] or 0)
        weights = {weight for row in rows if (weight := row[WEIGHT]) is not None}
        if len(weights) > 1:
            faults.append(rows[0].fault(rules.DAYS, "has more than one weight", name))
        faults += [
            later.fault(rules.DAYS, f"hour {later[HOUR_NUMBER]} follows {row[HOUR_NUMBER]}", name)
            for row, later in pairwise(rows)
            if later[HOUR_NUMBER] != (row[HOUR_NUMBER] or 0) + 1
        ]
        profiles = {c.name: np.array([row[c] for row in rows]) for c in table.others}
        days.append(Day(name, max(weights, default=1.0), len(rows), profiles))
    refuse_if_any(faults)
    return tuple(days)


def _from_series(table: tables.Table, notes: list[str]) -> tuple[Day, ...]:
    """A day is 24 hours from the first row's time of day, so summer time makes none shorter."""
    refuse_if_any(row.fault(rules.DAYS, "has no time") for row in table if row[TIME] is None)
    times: list[datetime] = [time for time in table[TIME] if time]
    order = sorted(range(len(times)), key=times.__getitem__)
    steps = [times[later] - times[earlier] for earlier, later in pairwise(order)]
    step = sorted(steps)[len(steps) // 2] if steps else HOUR
    if not step or HOUR % step:
        cause = f"its rows are {step} apart; they must be an hour or a whole part of one"
        raise Refused(rules.DAYS.because(cause, file=table.file))
    refuse_if_any(
        rules.DAYS.because(
            f"{iso(times[later])} comes {gap} after the time before it, and not {step}",
            file=table.file,
            line=table.lines[later],
        )
        for later, gap in zip(order[1:], steps, strict=True)
        if gap != step
    )
    rows_a_day = DAY // step
    if len(order) < rows_a_day:
        cause = f"has {len(order)} rows, and a day takes {rows_a_day}"
        raise Refused(rules.DAYS.because(cause, file=table.file))
    if left_over := len(order) % rows_a_day:
        since = iso(times[order[-left_over]])
        notes.append(f"The profiles from {since} on are less than a day, and are left out.")
        order = order[:-left_over]
    hourly = {
        c.name: np.array(table[c])[order].reshape(-1, _HOURS, HOUR // step).mean(axis=2)
        for c in table.others
    }
    noons = [(times[first] + DAY / 2).astimezone(STOCKHOLM) for first in order[::rows_a_day]]
    return tuple(
        Day(str(noon.date()), 1.0, _HOURS, {name: days[at] for name, days in hourly.items()})
        for at, noon in enumerate(noons)
    )


def representative(days: Sequence[Day], count: int, profiles: Collection[str]) -> tuple[Day, ...]:
    """At most `count` days, by k-means over `profiles`, weighted by the days that they stand for.

    Each is the real day nearest its cluster's centre: the centre itself would be too smooth.
    """
    if len(days) <= count:
        return tuple(days)
    from sklearn.cluster import KMeans

    points = np.hstack([np.zeros((len(days), 1)), *(_scaled(days, p) for p in sorted(profiles))])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        clusters = KMeans(count, n_init=10, random_state=0).fit(points)
    distances = np.linalg.norm(points - clusters.cluster_centers_[clusters.labels_], axis=1)
    weights = {}
    for label in set(clusters.labels_):
        members = np.flatnonzero(clusters.labels_ == label)
        weights[int(members[distances[members].argmin()])] = sum(
            days[at].weight for at in members.tolist()
        )
    return tuple(
        Day(days[at].name, weights[at], days[at].hours, days[at].profiles) for at in sorted(weights)
    )


def _scaled(days: Sequence[Day], profile: str) -> Floats:
    """Every profile counts the same, whatever its unit."""
    values = np.array([day.profiles[profile] for day in days])
    return values / (float(values.std()) or 1.0)
