"""Where a scenario is played: the market as the player sees it."""

from datetime import datetime
from typing import Protocol

from sluss.scenario.trading_floor import Exchange
from sluss.wiring import all_services
from sluss_core.market import Market
from sluss_gateway import intake
from sluss_gateway.journal import Journal
from sluss_intraday.in_process import InProcessExchange
from sluss_runtime.context import find_party
from sluss_runtime.embedded import Embedded
from sluss_runtime.envelope import JOURNAL_PARTITION, Envelope, partitions


class Venue(Protocol):
    """Each call returns only when all services are idle, so every runtime plays alike."""

    @property
    def exchange(self) -> Exchange: ...

    def advance(self, to: datetime) -> None:
        """Move the clock, and wake each partition that has a timer due, in the chain's order."""

    def submit(self, party: str, data: bytes) -> None: ...

    def next_timer(self) -> datetime | None: ...

    def news(self) -> list[Envelope]:
        """What the journal has gained since the last call."""

    def close(self) -> None: ...


class EmbeddedVenue:
    def __init__(self, market: Market, start: datetime) -> None:
        self._market = market
        self._runtime = Embedded(market, all_services())
        self._partitions = partitions(market)
        self.exchange = InProcessExchange(market)
        self._now = start
        self._read = 0

    def advance(self, to: datetime) -> None:
        self._now = to
        for partition in self._partitions:
            if intake.needs_waking(self._runtime.clock(partition), to):
                self._run(intake.tick(partition, to))

    def submit(self, party: str, data: bytes) -> None:
        known = find_party(self._market, self._runtime.state(JOURNAL_PARTITION), party)
        self._run(intake.admit(self._market, known or party, data, self._now))

    def next_timer(self) -> datetime | None:
        timers = (self._runtime.clock(partition).next_timer for partition in self._partitions)
        return min(filter(None, timers), default=None)

    def news(self) -> list[Envelope]:
        entries = Journal(self._runtime.state(JOURNAL_PARTITION)).after(self._read)
        self._read += len(entries)
        return [entry.envelope for entry in entries]

    def close(self) -> None:
        self._runtime.close()

    def _run(self, envelope: Envelope) -> None:
        self._runtime.submit([envelope])
        self._runtime.run_until_idle()
