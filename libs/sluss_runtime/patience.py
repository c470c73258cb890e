"""Waits out an outage: pauses that grow, and a line in the log when the cause changes."""

import asyncio
import time

import structlog

from sluss_runtime.port import BusUnavailable
from sluss_runtime.state import StoreUnavailable

OUTAGES = (BusUnavailable, StoreUnavailable)

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0  # seconds
_REMINDER_SECONDS = 60

_log = structlog.get_logger(__name__)


class Patience:
    def __init__(self, **who: str) -> None:
        self._who = who
        self._logged_at = 0.0
        self.reset()

    def reset(self) -> None:
        self._pause = _FIRST_PAUSE
        self._cause: str | None = None

    async def pause_after(self, error: Exception) -> None:
        cause, now = str(error), time.monotonic()
        if cause != self._cause or now - self._logged_at > _REMINDER_SECONDS:
            self._cause, self._logged_at = cause, now
            if isinstance(error, OUTAGES):
                _log.warning("retrying", cause=cause, **self._who)
            else:
                _log.error("retrying", cause=cause, exc_info=error, **self._who)
        await asyncio.sleep(self._pause)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
