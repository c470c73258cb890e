"""Tables of power over time, with a column for each substation or metering point."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from sluss import rules
from sluss_core.curves import Curve
from sluss_core.intervals import HOUR, Interval
from sluss_core.power import MW, Watts, watts
from sluss_core.reasons import Refused, refuse_if_any
from sluss_core.settings.areas import Area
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

    def find(self, name: str) -> str | None:
        """The column of that name, or else of that name in another case."""
        return name if name in self.columns else self._by_folded_name.get(name.casefold())

    @cached_property
    def _by_folded_name(self) -> dict[str, str]:
        return {name.casefold(): name for name in self.columns}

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


def read_loads(path: Path, areas: Iterable[Area], zone: tzinfo) -> Profiles:
    """A table in MW, whose columns must be substations of `areas` and are named by their ids."""
    loads = read_profiles(path, MW, zone)
    ids = [substation.id for area in areas for substation in area.substations]
    id_of = {loads.find(each): each for each in ids} | {each: each for each in ids}
    refuse_if_any(
        rules.NAME.because(f"{name} is no substation; use {', '.join(ids)}", file=str(path))
        for name in loads.columns
        if name not in id_of
    )
    return replace(loads, columns={id_of[name]: values for name, values in loads.columns.items()})
