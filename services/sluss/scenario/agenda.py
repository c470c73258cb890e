"""What the simulated parties mean to send, and when."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime

from sluss_core.messages import Command
from sluss_esmp import Document

Sendable = Command | Document | bytes


@dataclass(frozen=True, order=True)
class Intent:
    at: datetime
    name: str
    """Orders the intents of one moment, whatever order the news that caused them came in."""
    party: str = field(compare=False)
    compose: Callable[[], Iterable[Sendable]] = field(compare=False)
    """Called when the time has come, so it sees what has happened until then."""


class Agenda:
    def __init__(self) -> None:
        self._intents: list[Intent] = []

    def add(self, intent: Intent) -> None:
        heapq.heappush(self._intents, intent)

    @property
    def next_at(self) -> datetime | None:
        return self._intents[0].at if self._intents else None

    def pop_due(self, now: datetime) -> Intent | None:
        due = self._intents and self._intents[0].at <= now
        return heapq.heappop(self._intents) if due else None
