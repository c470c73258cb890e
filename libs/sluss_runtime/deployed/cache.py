"""What a partition's one writer remembers of its rows, to spare round trips to Redis."""

from collections import Counter, OrderedDict
from collections.abc import Mapping, Sequence
from itertools import islice

from sortedcontainers import SortedSet

from sluss_runtime.deployed.store import RedisRows

_ROW_OVERHEAD = 250  # bytes that Python needs beside a value
_MOST_AHEAD = 200


class CachedRows:
    """Holds the rows used last, and the keys of each table that has at most `most_keys`.

    With the keys at hand, a missing row and an empty range cost nothing.
    """

    def __init__(
        self, rows: RedisRows, most_bytes: int = 16 * 2**20, most_keys: int = 250_000
    ) -> None:
        self._rows = rows
        self._room = most_bytes
        self._most_keys = most_keys
        self._recent: OrderedDict[tuple[str, str], bytes | None] = OrderedDict()
        self._keys: dict[str, SortedSet[str] | None] = {}
        self._misses: Counter[str] = Counter()

    def get(self, table: str, key: str) -> bytes | None:
        if (row := (table, key)) in self._recent:
            self._recent.move_to_end(row)
            return self._recent[row]
        keys = self._keys_of(table)
        if keys is None:
            return self.get_many(table, [key])[0]
        if key not in keys:
            return None
        # Keys start with a time, so a batch that keeps missing is likely to want their neighbours.
        self._misses[table] += 1
        wanted = islice(keys.irange(key), min(self._misses[table], _MOST_AHEAD))
        return self.get_many(table, list(wanted))[0]

    def get_many(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        """In one round trip at most."""
        self._keys_of(table)
        found = {key: self._recent[table, key] for key in keys if (table, key) in self._recent}
        for key in found:
            self._recent.move_to_end((table, key))
        missing = [key for key in keys if key not in found]
        for key, value in zip(missing, self._rows.get_many(table, missing), strict=True):
            found[key] = value
            self._remember(table, key, value)
        return [found[key] for key in keys]

    def scan(
        self, table: str, start: str, stop: str, limit: int | None, reverse: bool
    ) -> list[tuple[str, bytes]]:
        keys = self._keys_of(table)
        if keys is None:
            return self._rows.scan(table, start, stop, limit, reverse)
        wanted = list(islice(keys.irange(start, stop, (True, False), reverse), limit))
        rows = zip(wanted, self.get_many(table, wanted), strict=True) if wanted else ()
        return [(key, value) for key, value in rows if value is not None]

    def absorb(self, changes: Mapping[str, Mapping[str, bytes | None]]) -> None:
        """Follow a commit. Tables that are only ever written take no room."""
        self._misses.clear()
        for table in changes.keys() & self._keys.keys():
            keys = self._keys[table]
            for key, value in changes[table].items():
                self._remember(table, key, value)
                if keys is not None:
                    (keys.discard if value is None else keys.add)(key)
            if keys is not None and len(keys) > self._most_keys:
                self._keys[table] = None

    def _keys_of(self, table: str) -> "SortedSet[str] | None":
        if table not in self._keys:
            keys = self._rows.all_keys(table, self._most_keys)
            self._keys[table] = None if keys is None else SortedSet(keys)
        return self._keys[table]

    def _remember(self, table: str, key: str, value: bytes | None) -> None:
        if (row := (table, key)) in self._recent:
            self._room += _weight(self._recent.pop(row))
        self._recent[row] = value
        self._room -= _weight(value)
        while self._room < 0:
            self._room += _weight(self._recent.popitem(last=False)[1])


def _weight(value: bytes | None) -> int:
    return _ROW_OVERHEAD + len(value or b"")
