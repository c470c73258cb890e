"""Acts as a scenario's members on a running `sluss exchange`."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime

from sluss_core.power import Watts
from sluss_intraday import member
from sluss_intraday.access import Access
from sluss_intraday.login import Disconnected
from sluss_intraday.member import Member, MemberOrder, OrderRequest
from sluss_intraday.protocol import frames
from sluss_intraday.protocol.topics import Update
from sluss_intraday.session import Session, open_session


@dataclass(frozen=True, slots=True)
class RemoteExchange:
    """The members' actions of `InProcessExchange`. Each logs in with `access`'s password.

    A call returns when the exchange has answered. The adapter hears through its connector.
    `at` moves a simulated clock.
    """

    access: Access

    async def place(self, order: MemberOrder, *, at: datetime | None = None) -> None:
        async with self._log_in(order.member, at) as (trader, session):
            await _send(trader, session, trader.place(order), order.name)

    async def cancel(self, owner: str, name: str, *, at: datetime | None = None) -> None:
        async with self._log_in(owner, at) as (trader, session):
            await _send(trader, session, trader.cancel(name), name)

    async def take(
        self,
        owner: str,
        name: str,
        *,
        at: datetime | None = None,
        power_w: Watts | None = None,
        delay_report: bool = False,
    ) -> None:
        async with self._log_in(owner, at) as (trader, _):
            request = trader.counter_order(name, power_w)
        async with self._log_in(member.THIRD_PARTY, at) as (taker, session):
            await _send(taker, session, request, name, delay_report)

    @asynccontextmanager
    async def _log_in(
        self, name: str, at: datetime | None
    ) -> AsyncIterator[tuple[Member, Session]]:
        trader = Member(name)

        async def hear(update: Update) -> None:
            trader.hear(update)

        async with open_session(self.access.model_copy(update={"user": name}), hear) as session:
            session.time = at
            await session.subscribe(*member.TOPICS)
            yield trader, session


async def _send(
    trader: Member, session: Session, request: OrderRequest, name: str, delay_report: bool = False
) -> None:
    await session.send(request, {frames.DELAY_REPORT: "true"} if delay_report else None)
    if not await session.wait_for(lambda: trader.has_answer(request)):
        raise Disconnected(f"the exchange did not answer about {name}")
    trader.check_answer(request, name)
