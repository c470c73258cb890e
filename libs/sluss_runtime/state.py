"""A service's state: typed tables of ordered keys, changed only in a draft until committed."""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import merge
from itertools import islice
from typing import Generic, Protocol, TypeVar, cast

from sortedcontainers import SortedList

from sluss_core.validation import adapter

V = TypeVar("V")

LAST = "\U0010ffff"
"""Sorts after every key."""


class StoreUnavailable(Exception):
    """The store did not answer. The message is tried again, and never dead-lettered."""


class Reader(Protocol):
    """The raw rows of one partition. Keys sort by code point."""

    def get(self, table: str, key: str) -> bytes | None: ...

    def scan(
        self, table: str, start: str, stop: str, limit: int | None, reverse: bool
    ) -> list[tuple[str, bytes]]:
        """Rows with `start <= key < stop`."""


class Draft:
    """Changes on top of a reader, which sees none of them. None marks a deleted row."""

    def __init__(self, base: Reader) -> None:
        self._base = base
        self.changes: dict[str, dict[str, bytes | None]] = {}
        self._orders: dict[str, SortedList[str]] = {}
        """The changed keys of the tables that have been scanned. Most never are."""

    def get(self, table: str, key: str) -> bytes | None:
        changed = self.changes.get(table)
        if changed is not None and key in changed:
            return changed[key]
        return self._base.get(table, key)

    def scan(
        self, table: str, start: str, stop: str, limit: int | None, reverse: bool
    ) -> list[tuple[str, bytes]]:
        changed = self.changes.get(table)
        if not changed:
            return self._base.scan(table, start, stop, limit, reverse)
        if table not in self._orders:
            self._orders[table] = SortedList(changed)
        ours: list[tuple[str, bytes]] = []
        deleted = 0
        for key in self._orders[table].irange(start, stop, (True, False), reverse):
            if len(ours) == limit:
                break
            if (value := changed[key]) is None:
                deleted += 1
            else:
                ours.append((key, value))
        wanted = None if limit is None else limit + deleted
        theirs = self._base.scan(table, start, stop, wanted, reverse)
        rows = merge(ours, (row for row in theirs if row[0] not in changed), reverse=reverse)
        return list(islice(rows, limit))

    def put(self, table: str, key: str, value: bytes | None) -> None:
        changed = self.changes.setdefault(table, {})
        if table in self._orders and key not in changed:
            self._orders[table].add(key)
        changed[key] = value

    def absorb(self, later: "Draft") -> None:
        for table, rows in later.changes.items():
            changed = self.changes.setdefault(table, {})
            if table in self._orders:
                self._orders[table].update(key for key in rows if key not in changed)
            changed.update(rows)


@dataclass(frozen=True, slots=True)
class Table(Generic[V]):
    """Declares a table. Its values are stored as JSON, except `bytes`, which stay as they are."""

    name: str
    kind: type[V]

    def encode(self, value: V) -> bytes:
        if self.kind is bytes:
            return cast(bytes, value)
        return adapter(self.kind).serializer.to_json(value)

    def decode(self, data: bytes) -> V:
        if self.kind is bytes:
            return cast(V, data)
        return cast(V, adapter(self.kind).validator.validate_json(data))


@dataclass(slots=True)
class Rows(Generic[V]):
    """One table of one partition. Every read decodes anew, so write a changed value back."""

    _table: Table[V]
    _draft: Draft

    def get(self, key: str) -> V | None:
        data = self._draft.get(self._table.name, key)
        return None if data is None else self._table.decode(data)

    def __getitem__(self, key: str) -> V:
        data = self._draft.get(self._table.name, key)
        if data is None:
            raise KeyError(f"{self._table.name} has no row {key}")
        return self._table.decode(data)

    def __contains__(self, key: str) -> bool:
        return self._draft.get(self._table.name, key) is not None

    def __setitem__(self, key: str, value: V) -> None:
        self._draft.put(self._table.name, key, self._table.encode(value))

    def discard(self, key: str) -> None:
        self._draft.put(self._table.name, key, None)

    def between(
        self, start: str, stop: str, *, limit: int | None = None, reverse: bool = False
    ) -> Iterator[tuple[str, V]]:
        """Rows with `start <= key < stop`, as they are now: the table may change meanwhile."""
        rows = self._draft.scan(self._table.name, start, stop, limit, reverse)
        return ((key, self._table.decode(data)) for key, data in rows)

    def items(
        self, prefix: str = "", *, limit: int | None = None, reverse: bool = False
    ) -> Iterator[tuple[str, V]]:
        return self.between(prefix, prefix + LAST, limit=limit, reverse=reverse)

    def values(
        self, prefix: str = "", *, limit: int | None = None, reverse: bool = False
    ) -> list[V]:
        return [value for _, value in self.items(prefix, limit=limit, reverse=reverse)]


class State:
    """All tables of one partition: `state[BOOK][key]`."""

    def __init__(self, base: Reader) -> None:
        self.draft = Draft(base)

    def __getitem__(self, table: Table[V]) -> Rows[V]:
        return Rows(table, self.draft)
