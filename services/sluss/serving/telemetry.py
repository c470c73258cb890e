"""Counts, times and logs what the services do."""

import threading
import time
from collections.abc import Iterable

import structlog
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from sluss_core.messages import PUBLISHED, Inbox
from sluss_runtime.envelope import DOCUMENT, Envelope
from sluss_runtime.port import Progress

_NO_ALARMS = {DOCUMENT, *PUBLISHED}
_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.5, 1, 2.5, 10, 30, 120, 600)

_log = structlog.get_logger(__name__)


class Telemetry:
    """A `Watcher`. Lateness is counted only where stamps are the time of day."""

    def __init__(self, *, real_time: bool) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._real_time = real_time
        self._began = threading.local()
        self._lag = Gauge(
            "sluss_lag_messages",
            "Messages that a partition has yet to take or publish.",
            ["inbox", "area"],
            registry=registry,
        )
        self._handling = Histogram(
            "sluss_handling_seconds",
            "Time in the handler of one message.",
            ["inbox", "kind"],
            buckets=_SECONDS,
            registry=registry,
        )
        self._lateness = Histogram(
            "sluss_gate_lateness_seconds",
            "From when a gate or another timer was due until it was handled.",
            ["inbox", "kind"],
            buckets=_SECONDS,
            registry=registry,
        )
        self._dead = Counter(
            "sluss_dead_letters", "Messages whose handler crashed.", ["inbox"], registry=registry
        )
        self._commits = Counter("sluss_commits", "Batches stored.", ["inbox"], registry=registry)

    def began(self, message: Envelope) -> None:
        self._began.at = time.perf_counter()

    def ended(self, message: Envelope, error: str | None) -> None:
        seconds = time.perf_counter() - self._began.at
        self._handling.labels(message.inbox, message.kind).observe(seconds)
        is_timer = message.sender == message.inbox and message.kind not in _NO_ALARMS
        if is_timer and self._real_time:
            late = time.time() - message.at.timestamp()
            self._lateness.labels(message.inbox, message.kind).observe(max(0, late))
        if error:
            self._dead.labels(message.inbox).inc()
            _log.error("dead letter", exception=error, **_about(message))
        elif is_timer or message.external:
            _log.info("handled", seconds=round(seconds, 6), **_about(message))
        else:
            _log.debug("handled", seconds=round(seconds, 6), **_about(message))

    def committed(self, inbox: Inbox) -> None:
        self._commits.labels(inbox).inc()

    def note_progress(self, progress: Iterable[Progress]) -> None:
        """Replace the lags. One that is unknown is better missing than old."""
        self._lag.clear()
        for entry in progress:
            self._lag.labels(*entry.partition).set(entry.waiting)
            self._dead.labels(entry.partition.inbox)  # so that the first one shows as a rise


def _about(message: Envelope) -> dict[str, str]:
    return {
        "inbox": message.inbox,
        "area": message.key,
        "kind": message.kind,
        "message": message.id,
        "correlation": message.correlation,
        "sender": message.sender,
    }
