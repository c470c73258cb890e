"""Runs the exchange connector as a party of the gateway, which alone gives stamps."""

import asyncio
from collections.abc import AsyncIterator, Callable
from typing import Any
from uuid import uuid4

import httpx
import structlog

from sluss.serving.settings import GatewayLogin
from sluss_core.messages import Command
from sluss_gateway.intake import write_command
from sluss_gateway.wire import Page
from sluss_intraday.access import Access
from sluss_intraday.connector import Connector
from sluss_runtime.patience import Patience
from sluss_runtime.port import BusUnavailable

_POLL_SECONDS = 3
_LOOK_SECONDS = 0.5

_log = structlog.get_logger(__name__)


async def link_exchange(access: Access, login: GatewayLogin, is_ours: Callable[[], bool]) -> None:
    """Keep the connector up while `is_ours`, so that of several replicas only one trades."""
    patience = Patience(part="exchange connector")
    while True:
        if not is_ours():
            await asyncio.sleep(_LOOK_SECONDS)
            continue
        connector = asyncio.create_task(_connect(access, login))
        try:
            while is_ours() and not connector.done():
                await asyncio.wait([connector], timeout=_LOOK_SECONDS)
        finally:
            connector.cancel()
            (ending,) = await asyncio.gather(connector, return_exceptions=True)
        if isinstance(ending, Exception):
            await patience.pause_after(ending)


async def _connect(access: Access, login: GatewayLogin) -> None:
    bearer = {"Authorization": f"Bearer {login.exchange_token.get_secret_value()}"}
    async with httpx.AsyncClient(
        base_url=str(login.url), headers=bearer, timeout=60, trust_env=False
    ) as http:
        gateway = _Gateway(http)
        await Connector(access, gateway.submit).run(gateway.mailbox())


class _Gateway:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http

    async def submit(self, command: Command) -> None:
        answer = await self._ask(
            "POST",
            "/v1/messages?wait=0",
            content=write_command(command),
            headers={"Idempotency-Key": str(uuid4())},
        )
        if answer.is_error:
            _log.error("refused by the gateway", kind=command.kind, cause=answer.text[:1000])

    async def mailbox(self) -> AsyncIterator[object]:
        """From its start: the connector knows which orders the exchange has had."""
        after = 0
        while True:
            wanted = {"after": after, "limit": 1000, "wait": _POLL_SECONDS}
            answer = await self._ask("GET", "/v1/mailbox", params=wanted)
            page = Page.model_validate_json(answer.raise_for_status().content)
            for item in page.items:
                yield item.envelope().content()
            after = page.next

    async def _ask(self, method: str, path: str, **request: Any) -> httpx.Response:
        """Wait out all that is not the request's own fault."""
        patience = Patience(part="exchange connector")
        while True:
            try:
                answer = await self._http.request(method, path, **request)
                if answer.status_code not in (401, 429) and not answer.is_server_error:
                    return answer
                cause = answer.text[:1000]
            except httpx.TransportError as error:
                cause = repr(error)
            await patience.pause_after(BusUnavailable(f"the gateway: {cause}"))
