"""Reads where a simulated clock is to go, as a person types it."""

from datetime import datetime
from typing import cast
from zoneinfo import ZoneInfo

from sluss.client.client import Client
from sluss.scenario.plot import in_utc
from sluss_core.intervals import Moment
from sluss_core.reasons import Refused
from sluss_core.settings.base import Duration
from sluss_core.validation import adapter
from sluss_gateway import rules


def destination(client: Client, text: str) -> datetime:
    """A local time, a time with its offset, `+` and a duration, or `next` for the next timer."""
    clock = client.clock()
    if text == "next":
        start = client.status(wait=60).next_timer
    elif text.startswith("+"):
        start = clock.now
    else:
        return _moment(text, ZoneInfo(clock.timezone))
    if start is None:
        raise Refused(rules.CLOCK.because(f"{text} means nothing yet; give a date and time"))
    try:
        return start if text == "next" else start + adapter(Duration).validate_python(text[1:])
    except (ValueError, OverflowError):
        raise _unreadable(text) from None


def _moment(text: str, zone: ZoneInfo) -> datetime:
    try:
        return cast(
            datetime, adapter(Moment).validate_python(in_utc(datetime.fromisoformat(text), zone))
        )
    except (ValueError, OverflowError):
        raise _unreadable(text) from None


def _unreadable(text: str) -> Refused:
    forms = '"2027-01-13 09:30", 2027-01-13T08:30Z, +15min, +2h, +1d or next'
    return Refused(rules.CLOCK.because(f"{text!r} is no time; write it like {forms}"))
