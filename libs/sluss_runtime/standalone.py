"""The embedded runtime as a server: a thread works the queue while the event loop stays free."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager, closing
from pathlib import Path

from sluss_core.market import Market
from sluss_runtime.courier import Courier
from sluss_runtime.embedded import Embedded
from sluss_runtime.engine import Watcher
from sluss_runtime.envelope import Envelope, Partition
from sluss_runtime.patience import Patience
from sluss_runtime.port import BusUnavailable, Progress
from sluss_runtime.service import Service
from sluss_runtime.state import State


class Standalone:
    """A `Host`. Make one with `standalone`."""

    def __init__(self, embedded: Embedded) -> None:
        self._embedded = embedded
        self._courier: Courier[Envelope] = Courier(self._enqueue)
        self._has_work = asyncio.Event()
        self._is_idle = asyncio.Event()
        self._is_stopping = False
        self._trouble: str | None = None

    async def submit(self, envelopes: Sequence[Envelope]) -> None:
        await self._courier.send(envelopes)

    async def progress(self) -> list[Progress]:
        return await asyncio.to_thread(self._embedded.progress)

    async def wait_until_idle(self) -> None:
        await self._is_idle.wait()

    def state(self, partition: Partition) -> State:
        return self._embedded.state(partition)

    def works_on(self, partition: Partition) -> bool:
        return True

    async def troubles(self) -> list[str]:
        return [self._trouble] if self._trouble else []

    async def work(self) -> None:
        patience = Patience()
        while not self._is_stopping:
            self._has_work.clear()
            try:
                await asyncio.to_thread(self._drain)
            except Exception as error:  # such as a full disk; a handler's own is a dead letter
                self._trouble = f"the queue cannot be worked: {error!r}"
                await patience.pause_after(error)
                continue
            self._trouble = None
            if not self._has_work.is_set():
                self._is_idle.set()
                await self._has_work.wait()

    def stop(self) -> None:
        """Have `work` return after the batch in hand."""
        self._is_stopping = True
        self._has_work.set()

    async def _enqueue(self, envelopes: Sequence[Envelope]) -> None:
        try:
            await asyncio.to_thread(self._embedded.submit, envelopes)
        except sqlite3.Error as error:
            raise BusUnavailable(str(error)) from error
        self._is_idle.clear()
        self._has_work.set()

    def _drain(self) -> None:
        while not self._is_stopping and self._embedded.step():
            self._trouble = None


@asynccontextmanager
async def standalone(
    market: Market,
    services: Iterable[Service],
    path: Path | None = None,
    *,
    watcher: Watcher | None = None,
) -> AsyncIterator[Standalone]:
    """Run these services on the database at `path`, or on a temporary one."""
    with closing(Embedded(market, services, path, watcher=watcher)) as embedded:
        runtime = Standalone(embedded)
        working = asyncio.create_task(runtime.work())
        try:
            yield runtime
        finally:
            runtime.stop()
            await working
