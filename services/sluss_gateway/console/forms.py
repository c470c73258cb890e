"""Reads a form's or a query's fields into typed values, and refuses all its faults at once."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import TypeVar
from zoneinfo import ZoneInfo

from sluss_core import rules
from sluss_core.intervals import DAY, EPOCH, HOUR, Interval
from sluss_core.power import MW, Watts, watts
from sluss_core.reasons import Reason, refuse_if_any
from sluss_core.validation import validated

T = TypeVar("T")
E = TypeVar("E", bound=StrEnum)

_NUMBER = re.compile(r"-?([0-9]{1,9}(\.[0-9]{0,6})?|\.[0-9]{1,6})")
_YEARS = range(2000, 2200)
_LONGEST = 366 * DAY


@dataclass(frozen=True, slots=True)
class Upload:
    name: str
    data: bytes


class Form:
    """A faulty field reads as a stand-in. `check` or `make` then refuses, before it is used."""

    def __init__(self, fields: Mapping[str, str | Upload], zone: ZoneInfo) -> None:
        self._fields = fields
        self._zone = zone
        self._faults: list[Reason] = []

    def fault(self, name: str, text: str) -> None:
        self._faults.append(rules.FIELD.because(text, subject=name.replace("_", " ")))

    def check(self) -> None:
        refuse_if_any(self._faults)

    def make(self, kind: type[T], **fields: object) -> T:
        self.check()
        return validated(kind, fields)

    def names(self, prefix: str) -> list[str]:
        return [name for name in self._fields if name.startswith(prefix)]

    def optional(self, name: str) -> str:
        value = self._fields.get(name, "")
        return value.strip() if isinstance(value, str) else ""

    def text(self, name: str) -> str:
        return self._read(name, str, "", "")

    def number(self, name: str) -> Decimal:
        return self._read(name, _number, "must be a number such as 2.5", Decimal(0))

    def megawatts(self, name: str) -> Watts:
        return watts(self.number(name), MW)

    def choice(self, name: str, of: type[E]) -> E:
        return self._read(name, of, f"must be one of {', '.join(of)}", next(iter(of)))

    def day(self, name: str) -> date:
        return self._read(name, _day, "must be a date such as 2027-01-14", EPOCH.date())

    def moment(self, name: str) -> datetime:
        """Without an offset, it is on the market's clocks."""
        at = self._read(name, _moment, "must be a time such as 2027-01-14 08:00", EPOCH)
        if at.tzinfo is None:
            at = at.replace(tzinfo=self._zone)
            if at.utcoffset() != at.replace(fold=1).utcoffset():
                changing = f"the clocks change at {at:%Y-%m-%d %H:%M}; add its offset, as in +01:00"
                self.fault(name, changing)
        return at.astimezone(UTC)

    def interval(self, start: str = "start", end: str = "end") -> Interval:
        first, last = self.moment(start), self.moment(end)
        if EPOCH not in (first, last):
            if first < last <= first + _LONGEST:
                return Interval(first, last)
            self.fault(end, f"must come after the {start}, by a year at most")
        return Interval.of(EPOCH, HOUR)

    def upload(self, name: str = "file") -> Upload:
        upload = self._fields.get(name)
        if isinstance(upload, Upload) and upload.data:
            return upload
        self.fault(name, "choose a file that is not empty")
        return Upload("", b"")

    def _read(self, name: str, parse: Callable[[str], T], wanted: str, stand_in: T) -> T:
        if text := self.optional(name):
            with suppress(ValueError):
                return parse(text)
        self.fault(name, f"{wanted}, but is {text[:60]!r}" if text else "is missing")
        return stand_in


def _number(text: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return Decimal(text)


def _day(text: str) -> date:
    return _moment(text).date()


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    if moment.year not in _YEARS:
        raise ValueError(text)
    return moment
