"""Runs all services in one process, with the queue and their state in one SQLite file."""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sluss_core.market import Market
from sluss_core.validation import adapter
from sluss_runtime.engine import Clock, Outcome, process
from sluss_runtime.envelope import Envelope, Partition
from sluss_runtime.service import Service
from sluss_runtime.state import State

_SCHEMA = """
CREATE TABLE IF NOT EXISTS queue (position INTEGER PRIMARY KEY AUTOINCREMENT, envelope BLOB);
CREATE TABLE IF NOT EXISTS clocks (partition TEXT PRIMARY KEY, clock BLOB);
CREATE TABLE IF NOT EXISTS rows (
    partition TEXT, name TEXT, key TEXT, value BLOB, PRIMARY KEY (partition, name, key)
);
"""


@dataclass(frozen=True, slots=True)
class _SqliteRows:
    database: sqlite3.Connection
    partition: str

    def get(self, table: str, key: str) -> bytes | None:
        row = self.database.execute(
            "SELECT value FROM rows WHERE partition = ? AND name = ? AND key = ?",
            (self.partition, table, key),
        ).fetchone()
        return row[0] if row else None

    def scan(
        self, table: str, start: str, stop: str, limit: int | None, reverse: bool
    ) -> list[tuple[str, bytes]]:
        return self.database.execute(
            "SELECT key, value FROM rows WHERE partition = ? AND name = ? AND key >= ? AND key < ? "
            f"ORDER BY key {'DESC' if reverse else 'ASC'} LIMIT ?",
            (self.partition, table, start, stop, -1 if limit is None else limit),
        ).fetchall()


class Embedded:
    """Without a path, the database is temporary and goes with `close`."""

    def __init__(self, market: Market, services: Iterable[Service], path: Path | None = None):
        self._market = market
        self._services = {service.inbox: service for service in services}
        self._database = sqlite3.connect(path or "")
        self._database.executescript(_SCHEMA)

    def submit(self, envelopes: Iterable[Envelope]) -> None:
        with self._database:
            self._enqueue(envelopes)

    def run_until_idle(self) -> None:
        while row := self._database.execute(
            "SELECT position, envelope FROM queue ORDER BY position LIMIT 1"
        ).fetchone():
            message = Envelope.decode(row[1])
            with self._database:
                self._database.execute("DELETE FROM queue WHERE position = ?", row[:1])
                if service := self._services.get(message.inbox):
                    self._take(service, message)

    def state(self, partition: Partition) -> State:
        return State(_SqliteRows(self._database, str(partition)))

    def clock(self, partition: Partition) -> Clock:
        row = self._database.execute(
            "SELECT clock FROM clocks WHERE partition = ?", (str(partition),)
        ).fetchone()
        return adapter(Clock).validate_json(row[0]) if row else Clock()

    def close(self) -> None:
        self._database.close()

    def _take(self, service: Service, message: Envelope) -> None:
        partition = message.partition
        rows = _SqliteRows(self._database, str(partition))
        outcome = process(service, self._market, rows, self.clock(partition), [message])
        self._store(str(partition), outcome)
        self._enqueue(outcome.outbox)

    def _store(self, partition: str, outcome: Outcome) -> None:
        for table, rows in outcome.changes.items():
            self._database.executemany(
                "DELETE FROM rows WHERE partition = ? AND name = ? AND key = ?",
                ((partition, table, key) for key, value in rows.items() if value is None),
            )
            self._database.executemany(
                "INSERT OR REPLACE INTO rows VALUES (?, ?, ?, ?)",
                ((partition, table, k, value) for k, value in rows.items() if value is not None),
            )
        self._database.execute(
            "INSERT OR REPLACE INTO clocks VALUES (?, ?)",
            (partition, adapter(Clock).dump_json(outcome.clock)),
        )

    def _enqueue(self, envelopes: Iterable[Envelope]) -> None:
        self._database.executemany(
            "INSERT INTO queue (envelope) VALUES (?)", ((e.encode(),) for e in envelopes)
        )
