"""The state in Redis: each table's rows, and each shard's cursor, which fences every access.

Under `<namespace>:`, a table is the hash `<inbox>/<area>:<table>`, with its keys in order in the
sorted set `<inbox>/<area>:<table>:order`. A cursor is the hash `<inbox>#<shard>`.
"""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self

import msgpack
from cramjam import zstd
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from sluss_core.messages import Inbox
from sluss_core.reasons import Refused
from sluss_runtime import rules
from sluss_runtime.deployed.connections import Connections
from sluss_runtime.deployed.shards import Shard, shard_count, shard_of
from sluss_runtime.engine import SEEN, Clock, Outcome
from sluss_runtime.envelope import Partition
from sluss_runtime.state import StoreUnavailable

FORMAT = 1

# A writer must still hold the lease, at the offset that it knows. Emptying Redis, restoring an
# older copy and another replica's claim all break that. Others may read once the shard is whole.
_FENCE = """
local cursor = redis.call('HMGET', KEYS[1], 'lease', 'offset', 'whole-at')
local offset = tonumber(cursor[2] or 0)
if ARGV[1] == '' then
    if not cursor[3] or offset < tonumber(cursor[3]) then
        return redis.error_reply('BEHIND ' .. KEYS[1] .. ' has not caught up with Kafka')
    end
elseif cursor[1] ~= ARGV[1] or offset ~= tonumber(ARGV[2]) then
    return redis.error_reply('FENCED ' .. KEYS[1] .. ' was emptied, restored or taken over')
end
"""
# Then commands, as one MessagePack value, since the client is slow to send many words.
# The last one's answer is returned.
_RUN = """
local answer = false
for _, command in ipairs(cmsgpack.unpack(ARGV[3])) do
    answer = redis.call(unpack(command))
end
return answer
"""
# Then a table's name, and the command that lists the wanted keys.
_SCAN = """
local rows = {}
for _, key in ipairs(redis.call(unpack(ARGV, 4))) do
    rows[#rows + 1] = key
    rows[#rows + 1] = redis.call('HGET', ARGV[3], key)
end
return rows
"""
_CURSORS = """
local found = {}
for place, cursor in ipairs(KEYS) do
    found[place] = redis.call('HGETALL', cursor)
end
return found
"""
_ROWS_PER_COMMAND = 2000  # Lua unpacks at most 8,000 words at once.
_COMPRESS_FROM = 4096  # bytes
_PLAIN, _COMPRESSED = b"\0", b"\1"

_Command = Sequence[str | bytes | int]


@dataclass(frozen=True, slots=True)
class Cursor:
    """How far a shard has come."""

    offset: int
    """Of the next message to take."""
    checksum: int
    """Of the last message taken."""
    unpublished: int
    is_whole: bool
    """Whether it has taken all that Kafka held when it was claimed."""
    _fields: Mapping[bytes, bytes]

    @classmethod
    def read(cls, fields: Mapping[bytes, bytes]) -> Self:
        offset = int(fields.get(b"offset", 0))
        return cls(
            offset=offset,
            checksum=int(fields.get(b"checksum", 0)),
            unpublished=int(fields.get(b"unpublished", 0)),
            is_whole=b"whole-at" in fields and offset >= int(fields[b"whole-at"]),
            _fields=fields,
        )

    def areas(self) -> list[str]:
        fields = (field.decode().partition(":") for field in self._fields)
        return [key for kind, _, key in fields if kind == "clock"]

    def clock(self, partition: Partition) -> Clock:
        stored = self._fields.get(f"clock:{partition.key}".encode())
        return Clock.decode(stored) if stored else Clock()


class Store:
    """Its calls block, and any thread may make them."""

    def __init__(self, connections: Connections) -> None:
        password, authority = connections.redis_password, connections.redis_ca_file
        self._redis: Any = Redis.from_url(
            connections.redis_url,
            password=password.get_secret_value() if password else None,
            protocol=2,
            socket_connect_timeout=5,
            socket_timeout=30,
            retry=Retry(NoBackoff(), 1),  # for a connection that died while it lay idle
            **({"ssl_ca_certs": str(authority)} if authority else {}),
        )
        self._namespace = connections.namespace
        self._run = self._redis.register_script(_FENCE + _RUN)
        self._scan = self._redis.register_script(_FENCE + _SCAN)
        self._cursors = self._redis.register_script(_CURSORS)

    def name(self, *parts: object) -> str:
        return ":".join(map(str, (self._namespace, *parts)))

    def check_format(self) -> None:
        with _as_outage():
            found = int(self._redis.get(self.name("format")) or FORMAT)
        if found != FORMAT:
            newer = f"has format {found}, and this release reads format {FORMAT}; upgrade Sluss"
            raise Refused(rules.FORMAT.because(newer, subject="the state in Redis"))

    def cursors(self, shards: Sequence[Shard]) -> dict[Shard, Cursor]:
        """All as of one moment."""
        with _as_outage():
            found = self._cursors([self.name(shard) for shard in shards])
        fields = (dict(zip(flat[::2], flat[1::2], strict=True)) for flat in found)
        return dict(zip(shards, map(Cursor.read, fields), strict=True))

    def partitions(self) -> list[Partition]:
        """Those that have taken a message."""
        shards = [Shard(inbox, number) for inbox in Inbox for number in range(shard_count(inbox))]
        cursors = self.cursors(shards)
        return [Partition(shard.inbox, key) for shard in shards for key in cursors[shard].areas()]

    def claim(self, shard: Shard, whole_at: int) -> "Lease":
        """Become the shard's one writer. Whoever was that before can no longer commit."""
        token = secrets.token_hex(8)
        with _as_outage(), self._redis.pipeline() as together:
            together.setnx(self.name("format"), FORMAT)
            together.hset(self.name(shard), mapping={"lease": token, "whole-at": whole_at})
            together.hgetall(self.name(shard))
            cursor = Cursor.read(together.execute()[-1])
        return Lease(self, shard, token, cursor)

    def rows(self, partition: Partition) -> "RedisRows":
        return RedisRows(self, partition, Fence(self.name(shard_of(partition))))

    def run(self, fence: "Fence", *commands: _Command) -> Any:
        packed = msgpack.packb(commands, use_bin_type=False)  # Lua has one type of string.
        with _as_outage():
            return self._run([fence.cursor], [fence.token, fence.offset, packed])

    def scan(self, fence: "Fence", table: str, listing: _Command) -> list[bytes]:
        with _as_outage():
            rows: list[bytes] = self._scan(
                [fence.cursor], [fence.token, fence.offset, table, *listing]
            )
        return rows

    def close(self) -> None:
        self._redis.close()


@dataclass(slots=True)
class Fence:
    """What must hold of a cursor for an access to go through. A mere reader has no token."""

    cursor: str
    token: str = ""
    offset: int = 0


class Lease:
    """The right to write one shard."""

    def __init__(self, store: Store, shard: Shard, token: str, found: Cursor) -> None:
        self._store = store
        self._fence = Fence(store.name(shard), token, found.offset)
        self._outbox = store.name(shard, "outbox")
        self.found = found

    def rows(self, partition: Partition) -> "RedisRows":
        return RedisRows(self._store, partition, self._fence)

    def outbox(self) -> list[bytes]:
        """What the last commit has left to publish."""
        return list(map(_unpack, self._store.run(self._fence, ("LRANGE", self._outbox, 0, -1))))

    def commit(
        self,
        outcomes: Mapping[Partition, Outcome],
        outbox: Sequence[bytes],
        offset: int,
        checksum: int,
    ) -> None:
        """Store all this or nothing. The outbox replaces the last, which must be published."""
        cursor = self._fence.cursor
        commands: list[_Command] = [
            ("HSET", cursor, "offset", offset, "checksum", checksum, "unpublished", len(outbox)),
            ("DEL", self._outbox),
        ]
        for some in _in_portions(outbox):
            commands.append(["RPUSH", self._outbox, *map(_pack, some)])
        for partition, outcome in outcomes.items():
            commands.append(("HSET", cursor, f"clock:{partition.key}", outcome.clock.encode()))
            for table, rows in outcome.changes.items():
                commands += self.rows(partition).writes(table, rows)
        self._store.run(self._fence, *commands)
        self._fence.offset = offset

    def mark_published(self) -> None:
        done = ("HSET", self._fence.cursor, "unpublished", 0)
        self._store.run(self._fence, done, ("DEL", self._outbox))

    def check(self) -> None:
        self._store.run(self._fence)


@dataclass(frozen=True, slots=True)
class RedisRows:
    _store: Store
    _partition: Partition
    _fence: Fence

    def get(self, table: str, key: str) -> bytes | None:
        return self.get_many(table, [key])[0]

    def get_many(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        return [
            value and _unpack(value)
            for some in _in_portions(keys)
            for value in self._store.run(self._fence, ("HMGET", self._name(table), *some))
        ]

    def scan(
        self, table: str, start: str, stop: str, limit: int | None, reverse: bool
    ) -> list[tuple[str, bytes]]:
        order, low, high = self._order(table), f"[{start}", f"({stop}"
        walk = (
            ("ZREVRANGEBYLEX", order, high, low) if reverse else ("ZRANGEBYLEX", order, low, high)
        )
        listing = (*walk, "LIMIT", 0, -1 if limit is None else limit)
        flat = self._store.scan(self._fence, self._name(table), listing)
        return [(k.decode(), _unpack(v)) for k, v in zip(flat[::2], flat[1::2], strict=True)]

    def all_keys(self, table: str, most: int) -> list[str] | None:
        """None if there are more than `most`, or if the table keeps no order."""
        order = self._order(table)
        if not _is_ordered(table) or self._store.run(self._fence, ("ZCARD", order)) > most:
            return None
        return [key.decode() for key in self._store.run(self._fence, ("ZRANGE", order, 0, -1))]

    def writes(self, table: str, rows: Mapping[str, bytes | None]) -> Iterator[_Command]:
        name, order = self._name(table), self._order(table)
        for gone in _in_portions([key for key, value in rows.items() if value is None]):
            yield ("HDEL", name, *gone)
            yield ("ZREM", order, *gone)
        packed = [(key, _pack(value)) for key, value in rows.items() if value is not None]
        for kept in _in_portions(packed):
            yield ("HSET", name, *chain.from_iterable(kept))
            if _is_ordered(table):
                yield ("ZADD", order, *chain.from_iterable(("0", key) for key, _ in kept))

    def _name(self, table: str) -> str:
        return self._store.name(self._partition, table)

    def _order(self, table: str) -> str:
        return self._store.name(self._partition, table, "order")


def _is_ordered(table: str) -> bool:
    """The largest table is never scanned, and an order would more than double it."""
    return table != SEEN.name


def _pack(value: bytes) -> bytes:
    if len(value) < _COMPRESS_FROM:
        return _PLAIN + value
    return _COMPRESSED + bytes(zstd.compress(value, level=1))


def _unpack(stored: bytes) -> bytes:
    return bytes(zstd.decompress(stored[1:])) if stored.startswith(_COMPRESSED) else stored[1:]


def _in_portions(rows: Sequence[Any]) -> Iterator[Sequence[Any]]:
    return (rows[at : at + _ROWS_PER_COMMAND] for at in range(0, len(rows), _ROWS_PER_COMMAND))


@contextmanager
def _as_outage() -> Iterator[None]:
    try:
        yield
    except RedisError as error:
        raise StoreUnavailable(f"Redis: {error}") from error
