"""Tables of power over time, with a column for each substation or metering point."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path

from sluss import rules
from sluss_core.curves import Curve
from sluss_core.intervals import HOUR, Interval
from sluss_core.power import Watts, watts
from sluss_core.reasons import Refused, refuse_if_any
from sluss_series import tables


@dataclass(frozen=True)
class Profiles:
    """Evenly spaced rows. Each holds until the next."""

    starts: list[datetime]
    step: timedelta
    columns: dict[str, list[Watts]]

    @property
    def interval(self) -> Interval:
        return Interval(self.starts[0], self.starts[-1] + self.step)

    def mean_w(self, column: str, period: Interval) -> float:
        """Before the first row the first holds, and after the last the last."""
        first = max(0, bisect_right(self.starts, period.start) - 1)
        changes = self.starts[first + 1 : bisect_left(self.starts, period.end)]
        values, edges = self.columns[column], [period.start, *changes, period.end]
        return sum(
            values[row] * ((end - start) / period.length)
            for row, (start, end) in enumerate(pairwise(edges), first)
        )

    def curve(self, column: str) -> Curve:
        return Curve(self.starts[0], self.step, tuple(self.columns[column]))


def read_profiles(path: Path, unit: Watts, zone: tzinfo) -> Profiles:
    time = tables.time("time", zone=zone, series=[])
    table = tables.read_table(path, [time], others=tables.decimal)
    starts = table[time]
    if not starts or not table.others:
        raise Refused(rules.PROFILE.because("has no values beside its times", file=str(path)))
    step = starts[1] - starts[0] if len(starts) > 1 else HOUR
    refuse_if_any(
        after.fault(rules.PROFILE, "the rows must follow each other at one even step")
        for before, after in pairwise(table)
        if after[time] - before[time] != step or step <= timedelta(0)
    )
    columns = {column.name: [watts(v, unit) for v in table[column]] for column in table.others}
    return Profiles(starts, step, columns)
