"""A scenario that is played on a live gateway, as far as its visitors step the clock."""

import asyncio
from collections.abc import Coroutine, Iterator
from datetime import datetime
from typing import Any, TypeVar

from sluss.scenario.folder import Scenario
from sluss.scenario.player import Player
from sluss_core.bids import Product
from sluss_core.intervals import HOUR, MINUTE, floor
from sluss_core.messages.common import BidsProgressed
from sluss_core.reasons import Refused
from sluss_gateway import rules
from sluss_gateway.clock import next_timer
from sluss_gateway.console.timetable import Gate
from sluss_gateway.gateway import Gateway
from sluss_gateway.journal import Journal
from sluss_intraday.in_process import InProcessExchange
from sluss_runtime.envelope import Envelope

T = TypeVar("T")

_MOMENT = 5 * MINUTE
"""Enough for a simulated provider to answer an order."""


class PlayedStage:
    """The console's `Stage`. Make it on the gateway's event loop."""

    def __init__(self, scenario: Scenario, gateway: Gateway) -> None:
        self._scenario = scenario
        self._player = Player(scenario, _GatewayVenue(gateway), [self._hear])
        self._hours: frozenset[datetime] = frozenset()
        """Those in which a bid starts."""
        self._playing = asyncio.Lock()

    def stops(self) -> list[Gate]:
        now, end = self._player.now, self._scenario.plot.end
        gates = {gate.at: gate for gate in [Gate(end, "the end"), *self._gates()]}
        coming = sorted(gate for at, gate in gates.items() if now < at <= end)
        if coming and now + _MOMENT < coming[0].at:
            coming.insert(1, Gate(now + _MOMENT, "just five minutes"))
        return coming

    async def play(self, until: datetime) -> None:
        """A time that has passed, as on another visitor's page, moves nothing."""
        if until > self._scenario.plot.end:
            end = self._scenario.market.calendar.show(self._scenario.plot.end)
            raise Refused(rules.CLOCK.because(f"the scenario ends at {end}"))
        async with self._playing:
            await asyncio.to_thread(self._player.play, until)

    def _hear(self, envelope: Envelope) -> None:
        if envelope.kind == BidsProgressed.kind:
            steps = BidsProgressed.model_validate_json(envelope.body).steps
            self._hours |= {floor(step.bid.interval.start, HOUR) for step in steps if step.bid}

    def _gates(self) -> Iterator[Gate]:
        """Only those with bids behind them: most of a day's gates close on nothing."""
        market = self._scenario.market
        calendar = market.calendar
        for hour in sorted(self._hours):
            name = f"{hour.astimezone(market.timezone):%H:%M}"
            yield Gate(calendar.gate_closure(Product.DAY_AHEAD, hour), "day-ahead gate")
            yield Gate(calendar.opening(Product.INTRADAY, hour), "intraday opens")
            yield Gate(calendar.gate_closure(Product.INTRADAY, hour), f"intraday gate for {name}")
            yield Gate(hour - market.gates.merit_order, f"mFRR merit order for {name}")
            yield Gate(calendar.settlement_run(calendar.day_of(hour)), "settlement")


class _GatewayVenue:
    """The player's thread asks the gateway's event loop, and waits."""

    def __init__(self, gateway: Gateway) -> None:
        self.exchange = InProcessExchange(gateway.market)
        self._gateway = gateway
        self._loop = asyncio.get_running_loop()
        self._read = 0

    def advance(self, to: datetime) -> None:
        self._wait(self._gateway.clock.advance(to))

    def submit(self, party: str, data: bytes) -> None:
        self._wait(self._submit(party, data))

    def next_timer(self) -> datetime | None:
        return next_timer(self._wait(self._gateway.progress()))

    def news(self) -> list[Envelope]:
        """Without the mail of parties that a visitor has added, whom nobody simulates."""
        entries = self._wait(self._gateway.read(lambda state: Journal(state).after(self._read)))
        self._read += len(entries)
        simulated = self._gateway.market.party_by_id.keys()
        return [entry.envelope for entry in entries if simulated >= set(entry.envelope.audience)]

    def close(self) -> None:
        """The gateway is not ours to close."""

    async def _submit(self, party: str, data: bytes) -> None:
        await self._gateway.submit(self._gateway.market.party_by_id.get(party, party), data)
        await self._gateway.runtime.wait_until_idle()

    def _wait(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()
