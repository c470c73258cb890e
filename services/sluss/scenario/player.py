"""Plays a scenario: moves the clock from one event to the next, and lets the parties act."""

from collections.abc import Callable, Iterable
from datetime import datetime

import sluss_esmp
from sluss.scenario.agenda import Agenda, Sendable
from sluss.scenario.folder import Scenario
from sluss.scenario.operators import plan_load_reports
from sluss.scenario.providers import SimulatedProviders
from sluss.scenario.trading_floor import TradingFloor
from sluss.scenario.venue import Venue
from sluss.scenario.world import World
from sluss_core.messages import Command
from sluss_gateway.intake import write_command
from sluss_runtime.envelope import Envelope

Listener = Callable[[Envelope], None]


class Player:
    """`listeners` hear every entry of the journal, as the simulated parties do."""

    def __init__(
        self, scenario: Scenario, venue: Venue, listeners: Iterable[Listener] = ()
    ) -> None:
        self._scenario = scenario
        self._venue = venue
        self._agenda = Agenda()
        self.now = scenario.interval.start
        for intent in scenario.script:
            self._agenda.add(intent)
        world = World(scenario.loads, scenario.meters)
        plan_load_reports(scenario, world, self._agenda)
        self._listeners = [
            SimulatedProviders(scenario, world, self._agenda).hear,
            TradingFloor(scenario, venue.exchange, self._agenda).hear,
            *listeners,
        ]

    def next_event(self) -> datetime | None:
        return min(filter(None, [self._agenda.next_at, self._venue.next_timer()]), default=None)

    def play(self, until: datetime, on_step: Callable[[datetime], None] | None = None) -> None:
        """Play everything up to and including `until`."""
        self._step(self.now)
        while self.now < until:
            self._step(max(self.now, min(self.next_event() or until, until)))
            if on_step:
                on_step(self.now)

    def _step(self, to: datetime) -> None:
        self.now = to
        self._venue.advance(to)
        self._spread_news()
        while intent := self._agenda.pop_due(to):
            for content in intent.compose():
                self._venue.submit(intent.party, _as_bytes(content))
                self._spread_news()

    def _spread_news(self) -> None:
        for envelope in self._venue.news():
            for listener in self._listeners:
                listener(envelope)


def _as_bytes(content: Sendable) -> bytes:
    if isinstance(content, bytes):
        return content
    return write_command(content) if isinstance(content, Command) else sluss_esmp.write(content)
