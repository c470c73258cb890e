"""Appends stamped envelopes to the inboxes in the order of their stamps."""

import asyncio
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sluss_runtime.envelope import Envelope
from sluss_runtime.port import Runtime


@dataclass(frozen=True, slots=True)
class _Batch:
    second: datetime
    envelopes: list[Envelope]
    stored: list[asyncio.Future[None]]


class Appender:
    """Stores one batch at a time, and gathers the next meanwhile.

    The inboxes of one batch are written side by side, so a service could pass one envelope's stamp
    on before an earlier envelope has landed. Gates fall on whole seconds and no batch spans one,
    so all that was stamped before a gate is in the log before anything stamped after it.
    """

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._batches: deque[_Batch] = deque()
        self._writer: asyncio.Task[None] | None = None

    async def append(self, envelopes: Sequence[Envelope]) -> None:
        """Return once they are durable. They share a stamp, taken with no `await` since."""
        second = envelopes[0].at.replace(microsecond=0)
        if not self._batches or self._batches[-1].second != second:
            self._batches.append(_Batch(second, [], []))
        stored = asyncio.get_running_loop().create_future()
        self._batches[-1].envelopes.extend(envelopes)
        self._batches[-1].stored.append(stored)
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        await stored

    async def _write(self) -> None:
        while self._batches:
            batch = self._batches.popleft()
            try:
                await self._runtime.submit(batch.envelopes)
            except Exception as error:
                # Those behind it fail too, or each would wait out the outage in its turn.
                for failed in (batch, *self._batches):
                    _settle(failed, error)
                self._batches.clear()
            else:
                _settle(batch, None)


def _settle(batch: _Batch, error: Exception | None) -> None:
    for stored in batch.stored:
        if stored.cancelled():
            continue
        if error:
            stored.set_exception(error)
        else:
            stored.set_result(None)
