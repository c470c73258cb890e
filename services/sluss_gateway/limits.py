"""How large and how frequent a party's requests may be."""

import math
import time
from collections.abc import Callable

from sluss_core.reasons import Refused
from sluss_gateway import rules

_WINDOW_SECONDS = 60


class TooFast(Refused):
    retry_seconds = 1


def check_size(size: int, most: int) -> None:
    if size > most:
        raise Refused(rules.SIZE.because(f"it is larger than {most:,} bytes; send it in parts"))


class RateLimit:
    """A bucket for each party, which holds a minute's requests and refills evenly."""

    def __init__(self, per_minute: int, timer: Callable[[], float] = time.monotonic) -> None:
        self._per_minute = per_minute
        self._timer = timer
        self._full_at: dict[str, float] = {}

    def count(self, party: str) -> None:
        now = self._timer()
        owed = max(self._full_at.get(party, now) - now, 0) + _WINDOW_SECONDS / self._per_minute
        if (early := round(owed - _WINDOW_SECONDS, 6)) > 0:
            seconds = math.ceil(early)
            text = f"{party} may make {self._per_minute} requests a minute; wait {seconds} s"
            refused = TooFast(rules.RATE.because(text))
            refused.retry_seconds = seconds
            raise refused
        self._full_at[party] = now + owed
