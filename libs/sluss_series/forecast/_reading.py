"""Reads a load history from a table."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from sluss_core.intervals import STOCKHOLM, iso
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_series import rules, tables
from sluss_series.files import Source
from sluss_series.forecast._history import History

_LOAD = tables.number("load_mw", "last_mw").or_empty()
_TEMPERATURE = tables.number("temperature_c", "temperature", "temp_c", "temperatur").optional()
_PLAN = tables.number("plan_mw").optional()
_MOST_REASONS = 100


def read_history(source: Source, *, name: str | None = None, zone: ZoneInfo = STOCKHOLM) -> History:
    """A table of `time` and `load_mw`, and perhaps `temperature_c` and `plan_mw`."""
    # One hour of load in the wrong half of the autumn night does not move a forecast.
    time = tables.time("time", "timestamp", "tid", zone=zone, series=[], lone_is_first=True)
    table = tables.read_table(source, [time, _LOAD, _TEMPERATURE, _PLAN], name=name)
    refuse_if_any(list(_contradictions(table, time))[:_MOST_REASONS])
    load, temperature, plan = (
        {t: value for t, value in zip(table[time], table[column], strict=True) if value is not None}
        for column in (_LOAD, _TEMPERATURE, _PLAN)
    )
    if not load:
        raise Refused(rules.HISTORY.because("holds no load", file=table.file))
    return History.of(load, temperature, [plan] if plan else [])


def _contradictions(table: tables.Table, time: tables.Column[datetime]) -> Iterator[Reason]:
    first: dict[datetime, tables.Row] = {}
    for row in table:
        earlier = first.setdefault(row[time], row)
        if any(row[column] != earlier[column] for column in (_LOAD, _TEMPERATURE, _PLAN)):
            cause = f"{iso(row[time])} has other values on line {earlier.line}; keep one row"
            yield row.fault(rules.READINGS, cause)
