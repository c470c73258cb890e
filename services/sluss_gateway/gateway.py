"""A running market as a party meets it. The HTTP API and the console both stand on this."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import TypeVar
from uuid import uuid4

from sluss_core.intervals import EPOCH
from sluss_core.market import Market
from sluss_core.messages import Message
from sluss_core.messages.common import Receipt
from sluss_core.parties import Party, Role
from sluss_core.reasons import Refused
from sluss_gateway import access, intake, rules
from sluss_gateway.clock import MarketClock, wall_clock
from sluss_gateway.journal import Journal
from sluss_gateway.limits import RateLimit, check_size
from sluss_gateway.settings import GatewaySettings
from sluss_gateway.stamps import Appender
from sluss_runtime.context import PARTIES, find_party
from sluss_runtime.envelope import JOURNAL_PARTITION, Envelope
from sluss_runtime.port import Progress, Runtime
from sluss_runtime.state import State

T = TypeVar("T")

_TRUST_SECONDS = 1
"""How long a token that was looked up is taken on trust."""
_INLINE_BYTES = 50_000
"""Anything larger is read off the event loop."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.004, 0.2


class Gateway:
    """Methods raise `Refused`, or one of `OUTAGES`. `clock.run()` must be running."""

    def __init__(
        self,
        market: Market,
        runtime: Runtime,
        settings: GatewaySettings,
        wall: Callable[[], datetime] = wall_clock,
    ) -> None:
        self.market = market
        self.runtime = runtime
        self.settings = settings
        self._appender = Appender(runtime)
        self.clock = MarketClock(
            runtime, self._appender, wall if settings.clock == "real" else None
        )
        self._rate = RateLimit(settings.rate_limit)
        self._configured = _configured_tokens(market, settings)
        self._trusted: dict[str, tuple[Party, float]] = {}

    async def authenticate(self, token: str) -> Party:
        """The token's party. Each call counts as a request against that party's rate limit."""
        party = await self.identify(token)
        if party.role is not Role.OPERATOR:
            self._rate.count(party.id)
        return party

    async def identify(self, token: str) -> Party:
        """The token's party, without counting a request."""
        digest = access.digest_of(token)
        return self._configured.get(digest) or await self._bearer(digest)

    async def submit(self, party: Party | str, data: bytes, key: str | None = None) -> Envelope:
        """Stamp a party's XML or JSON, and return once it is durable.

        The same data under the same `key` counts once. A bare id stands for a stranger.
        """
        check_size(len(data), self.settings.max_body_bytes)
        await self.clock.recovered()
        if self.now() is None:
            unset = "the simulated clock has not been set; the operator sets it with `sluss clock`"
            raise Refused(rules.CLOCK.because(unset))
        arguments = (self.market, party, data, EPOCH, key or str(uuid4()))
        if len(data) <= _INLINE_BYTES:
            return await self._append(intake.admit(*arguments))
        return await self._append(await asyncio.to_thread(intake.admit, *arguments))

    async def note(self, message: Message) -> Envelope:
        """Send a message of the gateway's own to its service."""
        await self.clock.recovered()
        return await self._append(
            intake.own_envelope(message, JOURNAL_PARTITION, EPOCH, str(uuid4()))
        )

    async def receipt(
        self, message: str, seconds: float = 10, reader: Party | None = None
    ) -> Receipt | None:
        """The answer to a submission, if it comes within that many seconds."""
        return await self.watch(lambda state: Journal(state).receipt_for(message, reader), seconds)

    async def read(self, look: Callable[[State], T]) -> T:
        """What `look` finds in the gateway's state, which is read off the event loop."""
        return await asyncio.to_thread(lambda: look(self.runtime.state(JOURNAL_PARTITION)))

    async def watch(self, look: Callable[[State], T], seconds: float) -> T:
        """Read until something is found, or the time is up."""
        deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE
        while not (found := await self.read(look)) and (left := deadline - time.monotonic()) > 0:
            await asyncio.sleep(min(pause, left))
            pause = min(1.5 * pause, _LONGEST_PAUSE)
        return found

    def now(self) -> datetime | None:
        """None on a simulated clock that has not been set."""
        return self.clock.now()

    async def progress(self) -> list[Progress]:
        return await self.runtime.progress()

    async def parties(self) -> list[Party]:
        added = await self.read(lambda state: state[PARTIES].values())
        return [*self.market.parties, *(p for p in added if p.id not in self.market.party_by_id)]

    async def party(self, party: str) -> Party | None:
        return await self.read(lambda state: find_party(self.market, state, party))

    def distrust_tokens(self) -> None:
        """Have every token looked up again."""
        self._trusted = {}

    async def _append(self, envelope: Envelope) -> Envelope:
        stamped = replace(envelope, at=self.clock.stamp())
        await self._appender.append([stamped])
        return stamped

    async def _bearer(self, digest: str) -> Party:
        def look_up(state: State) -> Party | None:
            token = state[access.TOKENS].get(digest)
            return find_party(self.market, state, token.party) if token else None

        trusted = self._trusted  # A look-up that a revocation overtakes lands in the old one.
        party, until = trusted.get(digest, (None, 0.0))
        if party is None or until < time.monotonic():
            party = await self.read(look_up)
            if party is None:
                raise Refused(rules.TOKEN.because("the token is unknown, or has been revoked"))
            trusted[digest] = party, time.monotonic() + _TRUST_SECONDS
        return party


def require_operator(party: Party) -> None:
    if party.role is not Role.OPERATOR:
        raise Refused(rules.ROLE.because(f"this is for the operator; {party.id} is {party.role}"))


def _configured_tokens(market: Market, settings: GatewaySettings) -> dict[str, Party]:
    exchange = next((party for party in market.parties if party.role is Role.EXCHANGE), None)
    holders = (
        (settings.operator_token, market.party_by_id[market.operator]),
        (settings.exchange_token, exchange),
    )
    return {
        access.digest_of(token.get_secret_value()): party
        for token, party in holders
        if token and party
    }
