"""Carries the adapter's messages to the exchange and back, over a connection that it keeps up."""

import asyncio
import random
import time
from collections.abc import AsyncIterable, Awaitable, Callable, Iterator
from typing import TypeAlias

import structlog

from sluss_core.messages import Command
from sluss_core.messages.exchange import AskOutcome, GroupsListed, PlaceOrder, ReportOutage
from sluss_intraday.access import Access
from sluss_intraday.desk import ALL_TOPICS, OUTCOME_TOPICS, Desk, asset_request
from sluss_intraday.login import Disconnected
from sluss_intraday.protocol import topics
from sluss_intraday.protocol.topics import Update
from sluss_intraday.session import Session, open_session

Submit: TypeAlias = Callable[[Command], Awaitable[object]]

_log = structlog.get_logger(__name__)


class Connector:
    """`submit` hands a command to the adapter in the exchange's name. If it raises, `run` ends."""

    def __init__(self, access: Access, submit: Submit) -> None:
        self._access = access
        self._submit = submit
        self._desk = Desk(access.portfolio or access.user)
        self._session: Session | None = None
        self._reconnected = asyncio.Condition()

    @property
    def is_connected(self) -> bool:
        return self._session is not None

    async def run(self, mailbox: AsyncIterable[object]) -> None:
        """Serve the exchange's mailbox until it ends, taking one message when the last is done.

        Messages may come again, even all from the start. Other kinds are passed over.
        """
        tasks = [asyncio.create_task(d) for d in (self._stay_connected(), self._serve(mailbox))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _serve(self, mailbox: AsyncIterable[object]) -> None:
        broken = None
        async for message in mailbox:
            while isinstance(message, PlaceOrder | AskOutcome | GroupsListed):
                session = await self._session_after(broken)
                try:
                    await self._carry(message, session)
                    break
                except Disconnected:
                    broken = session

    async def _session_after(self, broken: Session | None) -> Session:
        async with self._reconnected:
            while self._session is None or self._session is broken:
                await self._reconnected.wait()
            return self._session

    async def _carry(
        self, message: PlaceOrder | AskOutcome | GroupsListed, session: Session
    ) -> None:
        if isinstance(message, GroupsListed):
            await session.send(asset_request(message))
            await session.subscribe(topics.AREAS)  # its snapshot proves that the list has arrived
            return
        order = message.order
        if self._desk.is_history(order):  # Asking about a long replay would hold up new orders.
            if outcome := self._desk.recall(order):
                await self._submit(outcome)
            return
        session.time = message.at
        self._desk.watch(order)
        await session.subscribe(*OUTCOME_TOPICS)
        if isinstance(message, PlaceOrder) and (entry := self._desk.entry(order)):
            await session.send(entry)
            await session.wait_for(lambda: not self._desk.is_watching(order))

    async def _hear(self, update: Update) -> None:
        for command in self._desk.hear(update):
            await self._submit(command)

    async def _stay_connected(self) -> None:
        pauses = retry_pauses(self._access)
        lost_at: float | None = time.monotonic()
        while True:
            began = time.monotonic()
            try:
                await self._hold_session()
            except Disconnected as error:
                cause = str(error)
            if self._session is not None:
                self._session, lost_at = None, time.monotonic()
                if lost_at - began > self._access.longest_retry_seconds:
                    pauses = retry_pauses(self._access)
            if lost_at is not None and time.monotonic() - lost_at >= self._access.outage_seconds:
                await self._submit(ReportOutage(cause=cause[:500]))
                lost_at = None
            pause = next(pauses)
            _log.warning("exchange out of reach", cause=cause, retry_seconds=round(pause, 2))
            await asyncio.sleep(pause)

    async def _hold_session(self) -> None:
        async with open_session(self._access, self._hear) as session:
            await session.subscribe(*ALL_TOPICS)
            async with self._reconnected:
                self._session = session
                self._reconnected.notify_all()
            _log.info("exchange connected")
            await session.wait_until_broken()


def retry_pauses(access: Access) -> Iterator[float]:
    """Seconds that double up to a limit, with jitter so that members do not return all at once."""
    pause = access.first_retry_seconds
    while True:
        yield pause * random.uniform(0.5, 1)
        pause = min(2 * pause, access.longest_retry_seconds)
