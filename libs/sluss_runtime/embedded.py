"""Runs all services in one process, with the queue and their state in one SQLite file."""

from collections.abc import Iterable
from pathlib import Path

from sluss_core.market import Market
from sluss_core.reasons import Refused
from sluss_runtime.continuity import require_stored_areas
from sluss_runtime.database import Database, SqliteRows
from sluss_runtime.engine import Clock, Watcher, process
from sluss_runtime.envelope import Envelope, Partition, partitions
from sluss_runtime.port import Progress
from sluss_runtime.service import Service
from sluss_runtime.state import State

_BATCH = 500


class Embedded:
    """Without a path, the database is temporary and goes with `close`.

    One thread works the queue, while any may submit and read.
    """

    def __init__(
        self,
        market: Market,
        services: Iterable[Service],
        path: Path | None = None,
        *,
        watcher: Watcher | None = None,
    ) -> None:
        self._market = market
        self._services = {service.inbox: service for service in services}
        self._database = Database(path)
        self._watcher = watcher
        try:
            require_stored_areas(market, self._database.partitions())
        except Refused:
            self.close()
            raise

    def submit(self, envelopes: Iterable[Envelope]) -> None:
        self._database.enqueue(envelopes)

    def run_until_idle(self) -> None:
        while self.step():
            pass

    def step(self) -> bool:
        """Take the next batch, if there is one."""
        head = self._database.head(_BATCH)
        if head is None:
            return False
        partition = head.messages[0].partition
        outcome = None
        if service := self._services.get(partition.inbox):
            rows = SqliteRows(self._database, str(partition))
            clock = self.clock(partition)
            outcome = process(service, self._market, rows, clock, head.messages, self._watcher)
        self._database.commit(head, outcome)
        if self._watcher:
            self._watcher.committed(partition.inbox)
        return True

    def state(self, partition: Partition) -> State:
        return State(SqliteRows(self._database, str(partition)))

    def clock(self, partition: Partition) -> Clock:
        return self._database.clock(partition)

    def progress(self) -> list[Progress]:
        waiting = self._database.waiting()
        return [
            Progress(partition, self.clock(partition), waiting.get(str(partition), 0))
            for partition in partitions(self._market)
        ]

    def close(self) -> None:
        self._database.close()
