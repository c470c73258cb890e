"""Delivers what many callers hand in, in the order handed in, and much at a time."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar

T = TypeVar("T")


class Courier(Generic[T]):
    """One delivery is under way at a time, so none can overtake one that fails."""

    def __init__(self, deliver: Callable[[list[T]], Awaitable[None]]) -> None:
        self._deliver = deliver
        self._waiting: dict[asyncio.Future[None], Sequence[T]] = {}
        self._round: asyncio.Task[None] | None = None

    def send(self, items: Sequence[T]) -> asyncio.Future[None]:
        """Cancelling the answer withdraws the items, unless they are under way."""
        delivered = asyncio.get_running_loop().create_future()
        self._waiting[delivered] = items
        if self._round is None or self._round.done():
            self._round = asyncio.create_task(self._deliver_all())
        return delivered

    def stop(self) -> None:
        if self._round:
            self._round.cancel()

    async def _deliver_all(self) -> None:
        while self._waiting:
            load = {answer: items for answer, items in self._waiting.items() if not answer.done()}
            self._waiting = {}
            try:
                await self._deliver([item for items in load.values() for item in items])
            except Exception as error:
                for answer in load:
                    if not answer.done():
                        answer.set_exception(error)
            for answer in load:
                if not answer.done():
                    answer.set_result(None)
