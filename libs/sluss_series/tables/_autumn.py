"""Tells the two passes of the repeated autumn hour apart by the order of a series' rows."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from datetime import date, datetime
from itertools import pairwise

from sluss_series.tables._notation import Repeated


def settle(times: list[object], series: Sequence[Hashable], *, lone_is_first: bool) -> None:
    """Replace each `Repeated` in `times` by a moment, where its series shows which."""
    nights: dict[tuple[Hashable, date], dict[int, Repeated]] = defaultdict(dict)
    first: dict[Hashable, datetime] = {}
    last: dict[Hashable, datetime] = {}
    for row, (time, key) in enumerate(zip(times, series, strict=True)):
        if isinstance(time, Repeated):
            nights[key, time.first.date()][row] = time
            time = time.first
        if isinstance(time, datetime):
            first.setdefault(key, time)
            last[key] = time
    for (key, _), night in nights.items():
        rows = sorted(night, reverse=last[key] < first[key])
        passes = _second_passes([night[row].first for row in rows], lone_is_first)
        for row, is_second in zip(rows, passes, strict=False):
            times[row] = night[row].second if is_second else night[row].first


def _second_passes(clocks: list[datetime], lone_is_first: bool) -> list[bool]:
    """For each reading, oldest first, whether it is of the second pass. Empty if unknown."""
    restarts = [i for i, (a, b) in enumerate(pairwise(clocks), start=1) if b <= a]
    if len(restarts) == 1:
        return [i >= restarts[0] for i in range(len(clocks))]
    if set(Counter(clocks).values()) == {2}:  # sorted by the clock, so each time twice in a row
        return [clock in clocks[:i] for i, clock in enumerate(clocks)]
    return [False] * len(clocks) if lone_is_first and not restarts else []
