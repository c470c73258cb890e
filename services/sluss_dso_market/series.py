"""Keeps a substation's time series, one row for each UTC day."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from enum import StrEnum

from sluss_core.curves import Curve
from sluss_core.intervals import DAY, MINUTE, QUARTER, Interval, floor, iso
from sluss_core.messages.dso import MOST_W
from sluss_core.power import show_power
from sluss_core.reasons import Reason
from sluss_dso_market import rules
from sluss_runtime.context import Context
from sluss_runtime.state import Table

KEPT = 400 * DAY
"""Long enough for a forecast to have seen the same season before."""
_REACH = 3 * KEPT

_ROWS: Table[list[int | None]] = Table("series", list[int | None])


class Kind(StrEnum):
    """All are in watts, except temperature, which is in thousandths of a degree."""

    MEASURED = "measured"
    TEMPERATURE = "temperature"
    PLAN = "plan"
    EXPECTED = "expected"
    UPPER = "upper"
    LOWER = "lower"
    SUPPLIED = "supplied"
    IMPORT_NEED = "import-need"
    EXPORT_NEED = "export-need"
    RELIEF = "relief"
    TEMPORARY = "temporary"


def slot_length(ctx: Context) -> timedelta:
    """A quarter hour, or less if the market's periods need that."""
    second = timedelta(seconds=1)
    return math.gcd(QUARTER // second, ctx.market.flexibility.period // second) * second


def curve_faults(ctx: Context, curve: Curve) -> Iterator[Reason]:
    slot = slot_length(ctx)
    if abs(curve.start - ctx.now) > _REACH or curve.step > _REACH / len(curve.values_w):
        yield rules.CURVE.because(f"a curve starts within, and lasts at most, {_REACH.days} days")
    elif (curve.step % slot and slot % curve.step) or any(
        floor(moment, slot) != moment for moment in (curve.start, curve.interval.end)
    ):
        yield rules.CURVE.because(
            f"{curve.interval} in steps of {curve.step / MINUTE:g} minutes must fill whole "
            f"periods of {slot / MINUTE:g} minutes"
        )
    if any(abs(value) > MOST_W for value in curve.values_w if value):
        yield rules.CURVE.because(f"values are in watts, and at most {show_power(MOST_W)}")


class Series:
    def __init__(self, ctx: Context, kind: Kind, substation: str, customer: str = "") -> None:
        self._rows = ctx.state[_ROWS]
        self._prefix = f"{kind}|{substation}|{customer}|"
        self._oldest = floor(ctx.now - KEPT, DAY)
        self.slot = slot_length(ctx)

    @property
    def start(self) -> datetime | None:
        """The start of its first row."""
        return next((self._day(key) for key, _ in self._rows.items(self._prefix, limit=1)), None)

    def slots(self, interval: Interval) -> list[int | None]:
        """The value of each slot in `interval`, which starts and ends on slots."""
        values: list[int | None] = [None] * (interval.length // self.slot)
        rows = self._rows.between(self._key(floor(interval.start, DAY)), self._key(interval.end))
        for key, row in rows:
            first = (self._day(key) - interval.start) // self.slot
            part = row[max(-first, 0) : len(values) - first]
            values[max(first, 0) : max(first, 0) + len(part)] = part
        return values

    def means(self, interval: Interval, step: timedelta) -> list[int | None]:
        """The mean over each `step`, where all of it is known."""
        parts = _chunks(self.slots(interval), step // self.slot)
        return [None if None in part else _mean(part) for part in parts]

    def amounts(self, interval: Interval, step: timedelta) -> list[int]:
        """The mean over each `step`, of a series that is zero where nothing was added."""
        parts = _chunks(self.slots(interval), step // self.slot)
        return [round(sum(filter(None, part)) / len(part)) for part in parts]

    def put(self, curve: Curve, *, keep_known: bool = False) -> None:
        """Store `curve`. Its gaps erase what was there, unless `keep_known`."""
        if curve.step >= self.slot:
            values = [value for value in curve.values_w for _ in range(curve.step // self.slot)]
        else:
            values = [_mean(part) for part in _chunks(curve.values_w, self.slot // curve.step)]
        if keep_known:
            known = self.slots(curve.interval)
            values = [old if new is None else new for new, old in zip(values, known, strict=True)]
        self._store(curve.start, values)

    def add(self, interval: Interval, amount: int) -> None:
        """Add `amount` during `interval`. Adding its negative undoes that exactly."""
        slots = list(interval.periods(self.slot))
        known = self.slots(Interval(slots[0].start, slots[-1].end))
        shares = (
            (min(slot.end, interval.end) - max(slot.start, interval.start)) / self.slot
            for slot in slots
        )
        values = [(old or 0) + round(amount * s) for old, s in zip(known, shares, strict=True)]
        self._store(slots[0].start, values)

    def _store(self, start: datetime, values: Sequence[int | None]) -> None:
        days = list(Interval.of(start, self.slot * len(values)).periods(DAY))
        merged = self.slots(Interval(days[0].start, days[-1].end))
        offset = (start - days[0].start) // self.slot
        merged[offset : offset + len(values)] = values
        for day, row in zip(days, _chunks(merged, DAY // self.slot), strict=True):
            self._rows[self._key(day.start)] = list(row)
        for key, _ in self._rows.between(self._prefix, self._key(self._oldest)):
            self._rows.discard(key)

    def _key(self, moment: datetime) -> str:
        return self._prefix + iso(moment)

    def _day(self, key: str) -> datetime:
        return datetime.fromisoformat(key.removeprefix(self._prefix))


def _chunks(values: Sequence[int | None], size: int) -> Iterator[Sequence[int | None]]:
    return (values[first : first + size] for first in range(0, len(values), size))


def _mean(values: Sequence[int | None]) -> int | None:
    known = [value for value in values if value is not None]
    return round(sum(known) / len(known)) if known else None
