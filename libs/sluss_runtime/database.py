"""The embedded runtime's SQLite file: one queue, and every partition's rows and clock."""

import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from threading import Lock
from typing import Any

from sluss_core.reasons import Refused
from sluss_runtime import rules
from sluss_runtime.engine import Clock, Outcome
from sluss_runtime.envelope import Envelope, Partition
from sluss_runtime.state import StoreUnavailable

FORMAT = 1

_APPLICATION = int.from_bytes(b"SLUS")
_SCHEMA = f"""
BEGIN;
CREATE TABLE queue (position INTEGER PRIMARY KEY, partition TEXT, envelope BLOB);
CREATE TABLE clocks (partition TEXT PRIMARY KEY, clock BLOB);
CREATE TABLE rows (
    partition TEXT, name TEXT, key TEXT, value BLOB, PRIMARY KEY (partition, name, key)
);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


@dataclass(frozen=True, slots=True)
class Head:
    """The messages at the front of the queue that are for one partition."""

    messages: list[Envelope]
    last_position: int


class Database:
    """Any thread may use it. Without a path it is temporary, and goes with `close`."""

    def __init__(self, path: Path | None) -> None:
        self._turn = Lock()
        self._claim = _claim(path) if path else None
        self._connection = sqlite3.connect(path or "", check_same_thread=False)
        try:
            self._prepare(path)
        except Refused:
            self.close()
            raise

    def enqueue(self, envelopes: Iterable[Envelope]) -> None:
        with self._turn, self._connection:
            self._append(envelopes)

    def head(self, most: int) -> Head | None:
        with self._turn:
            rows = self._connection.execute(
                "SELECT partition, position, envelope FROM queue ORDER BY position LIMIT ?", (most,)
            )
            if (first := rows.fetchone()) is None:
                return None
            run = [first, *takewhile(lambda row: row[0] == first[0], rows)]
            rows.close()
        return Head([Envelope.decode(row[2]) for row in run], run[-1][1])

    def commit(self, head: Head, outcome: Outcome | None) -> None:
        """Take these messages off the queue, and store what came of them, all or nothing."""
        with self._turn, self._connection:
            self._connection.execute("DELETE FROM queue WHERE position <= ?", (head.last_position,))
            if outcome:
                self._store(str(head.messages[0].partition), outcome)
                self._append(outcome.outbox)

    def waiting(self) -> dict[str, int]:
        return dict(self.query("SELECT partition, count(*) FROM queue GROUP BY partition"))

    def partitions(self) -> list[Partition]:
        """Those that have taken a message."""
        return [Partition.parse(name) for (name,) in self.query("SELECT partition FROM clocks")]

    def clock(self, partition: Partition) -> Clock:
        rows = self.query("SELECT clock FROM clocks WHERE partition = ?", str(partition))
        return Clock.decode(rows[0][0]) if rows else Clock()

    def query(self, statement: str, *values: object) -> list[Any]:
        try:
            with self._turn:
                return self._connection.execute(statement, values).fetchall()
        except sqlite3.DatabaseError as error:
            raise StoreUnavailable(str(error)) from error

    def close(self) -> None:
        with self._turn:
            self._connection.close()
        if self._claim:
            self._claim.close()

    def _prepare(self, path: Path | None) -> None:
        try:
            [(application,)] = self.query("PRAGMA application_id")
            [(found,)] = self.query("PRAGMA user_version")
            is_new = not self.query("SELECT 1 FROM sqlite_master")
        except StoreUnavailable as error:
            raise Refused(rules.FORMAT.because(str(error), file=str(path))) from None
        if is_new:
            self._connection.executescript(_SCHEMA)
        elif application != _APPLICATION:
            raise Refused(rules.FORMAT.because("is another program's database", file=str(path)))
        elif found != FORMAT:
            newer = f"has format {found}, and this release reads format {FORMAT}; upgrade Sluss"
            raise Refused(rules.FORMAT.because(newer, file=str(path)))
        if path:
            self._connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        else:
            self._connection.execute("PRAGMA journal_mode = MEMORY")

    def _store(self, partition: str, outcome: Outcome) -> None:
        for table, rows in outcome.changes.items():
            self._connection.executemany(
                "DELETE FROM rows WHERE partition = ? AND name = ? AND key = ?",
                ((partition, table, key) for key, value in rows.items() if value is None),
            )
            self._connection.executemany(
                "INSERT OR REPLACE INTO rows VALUES (?, ?, ?, ?)",
                ((partition, table, k, value) for k, value in rows.items() if value is not None),
            )
        self._connection.execute(
            "INSERT OR REPLACE INTO clocks VALUES (?, ?)", (partition, outcome.clock.encode())
        )

    def _append(self, envelopes: Iterable[Envelope]) -> None:
        self._connection.executemany(
            "INSERT INTO queue (partition, envelope) VALUES (?, ?)",
            ((str(envelope.partition), envelope.encode()) for envelope in envelopes),
        )


@dataclass(frozen=True, slots=True)
class SqliteRows:
    database: Database
    partition: str

    def get(self, table: str, key: str) -> bytes | None:
        rows = self.database.query(
            "SELECT value FROM rows WHERE partition = ? AND name = ? AND key = ?",
            *(self.partition, table, key),
        )
        return rows[0][0] if rows else None

    def scan(
        self, table: str, start: str, stop: str, limit: int | None, reverse: bool
    ) -> list[tuple[str, bytes]]:
        return self.database.query(
            "SELECT key, value FROM rows WHERE partition = ? AND name = ? AND key >= ? AND key < ? "
            f"ORDER BY key {'DESC' if reverse else 'ASC'} LIMIT ?",
            *(self.partition, table, start, stop, -1 if limit is None else limit),
        )


def _claim(path: Path) -> sqlite3.Connection:
    """Lock a file beside the database, which so stays open to backups. Death frees the lock."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.is_file():
        path.open("ab").close()  # Unlike SQLite, this says why a file cannot be made.
    claim = sqlite3.connect(f"{path}-lock", timeout=0, check_same_thread=False)
    try:
        claim.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        claim.close()
        raise Refused(rules.IN_USE.because("is open in another process", file=str(path))) from None
    return claim
