"""Posts each party's mail to the address that the operator has set: signed, and in order."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass

import httpx
import structlog

from sluss_core.messages.access import WebhookDelivered
from sluss_gateway.access import WEBHOOKS, Webhook
from sluss_gateway.gateway import Gateway
from sluss_gateway.journal import Entry, Journal
from sluss_gateway.signing import signed_headers
from sluss_gateway.wire import Item, WebhookStatus
from sluss_runtime.patience import OUTAGES

_LOOK_SECONDS = 0.25
_ANSWER_SECONDS = 10
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 60
_RUN = 20
"""Deliveries between two records of the cursor: the most that a crash can repeat."""

_log = structlog.get_logger(__name__)


@dataclass(slots=True)
class _Line:
    """One webhook at work."""

    hook: Webhook
    delivered: int
    failure: str | None = None


class Webhooks:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._lines: dict[str, _Line] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}

    async def statuses(self) -> list[WebhookStatus]:
        return [
            WebhookStatus(
                party=hook.party,
                url=hook.url,
                delivered=hook.delivered,
                failure=line.failure if (line := self._lines.get(hook.party)) else None,
            )
            for hook in await self._stored()
        ]

    async def run(self) -> None:
        # No proxy and no redirect: mail goes to the address that was set, or nowhere.
        client = httpx.AsyncClient(
            follow_redirects=False,
            trust_env=False,
            timeout=None,
            limits=httpx.Limits(max_connections=None),
        )
        async with client, asyncio.TaskGroup() as group:
            while True:
                with suppress(*OUTAGES):
                    for line in self._new_lines(await self._stored()):
                        self._tasks[line.hook.party] = group.create_task(self._serve(line, client))
                await asyncio.sleep(_LOOK_SECONDS)

    async def _stored(self) -> list[Webhook]:
        return await self._gateway.read(lambda state: state[WEBHOOKS].values())

    def _new_lines(self, stored: list[Webhook]) -> list[_Line]:
        """Close the lines of webhooks that are gone or set anew, and open those that lack one."""
        secrets = {hook.party: hook.secret for hook in stored}
        for party, line in list(self._lines.items()):
            if secrets.get(party) != line.hook.secret:
                del self._lines[party]
                self._tasks.pop(party).cancel()
        new = {h.party: _Line(h, h.delivered) for h in stored if h.party not in self._lines}
        self._lines |= new
        return list(new.values())

    async def _serve(self, line: _Line, client: httpx.AsyncClient) -> None:
        party, recorded, pause = line.hook.party, line.delivered, _FIRST_PAUSE
        while True:
            try:
                await self._deliver_next(line, client)
                if line.delivered > recorded:
                    await self._gateway.note(WebhookDelivered(party=party, number=line.delivered))
                    recorded, pause = line.delivered, _FIRST_PAUSE
            except OUTAGES:
                await asyncio.sleep(_FIRST_PAUSE)
            if line.failure:
                _log.warning("webhook failed", party=party, cause=line.failure, retry_seconds=pause)
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)

    async def _deliver_next(self, line: _Line, client: httpx.AsyncClient) -> None:
        mail = await self._gateway.watch(
            lambda state: Journal(state).mailbox(line.hook.party, line.delivered, _RUN),
            _LONGEST_PAUSE,
        )
        for entry in mail:
            line.failure = await _post(client, line.hook, entry)
            if line.failure:
                return
            line.delivered = entry.number


async def _post(client: httpx.AsyncClient, hook: Webhook, entry: Entry) -> str | None:
    """Why the delivery failed, if it did. The answer's body is never read."""
    body = Item.of(entry, hook.party).model_dump_json().encode()
    headers = signed_headers(hook.secret, entry.envelope.id, int(time.time()), body)
    headers["content-type"] = "application/json"
    try:
        async with (
            asyncio.timeout(_ANSWER_SECONDS),
            client.stream("POST", hook.url, content=body, headers=headers) as response,
        ):
            return None if response.is_success else f"it answered {response.status_code}"
    except TimeoutError:
        return f"it did not answer within {_ANSWER_SECONDS} s"
    except Exception as error:  # whatever one party's address does, the others' mail goes on
        return f"{type(error).__name__}: {error}"
