"""The simulated exchange in a scenario: its members' orders, and its answers to the adapter."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Protocol

from sluss.scenario.agenda import Agenda, Intent
from sluss.scenario.folder import Scenario
from sluss.scenario.plot import ExchangeStep, Place, Take
from sluss_core.intervals import Interval
from sluss_core.messages import Command
from sluss_core.reasons import Refused
from sluss_intraday.member import MemberOrder
from sluss_intraday.parties import exchange_party
from sluss_runtime.envelope import Envelope


class Exchange(Protocol):
    """Each call returns what the player must submit in the exchange's name."""

    def place(self, order: MemberOrder, *, at: datetime) -> Sequence[Command]: ...

    def cancel(self, owner: str, name: str, *, at: datetime) -> Sequence[Command]: ...

    def take(
        self, owner: str, name: str, *, at: datetime, delay_report: bool
    ) -> Sequence[Command]: ...

    def handle(self, message: object) -> Sequence[Command]: ...


class TradingFloor:
    def __init__(self, scenario: Scenario, exchange: Exchange, agenda: Agenda) -> None:
        self._scenario = scenario
        self._exchange = exchange
        self._agenda = agenda
        self._party = exchange_party(scenario.market) or ""
        self._heard = 0
        for number, step in enumerate(scenario.plot.exchange):
            agenda.add(Intent(step.at, f"trade {number:06}", self._party, partial(self._act, step)))

    def hear(self, envelope: Envelope) -> None:
        if self._party in envelope.audience:
            self._heard += 1
            handle = partial(self._exchange.handle, envelope.content())
            self._agenda.add(Intent(envelope.at, f"exchange {self._heard:09}", self._party, handle))

    def _act(self, step: ExchangeStep) -> Sequence[Command]:
        try:
            if isinstance(step, Place):
                return self._exchange.place(_order(step), at=step.at)
            if isinstance(step, Take):
                return self._exchange.take(step.member, step.order, at=step.at, delay_report=True)
            return self._exchange.cancel(step.member, step.order, at=step.at)
        except Refused as refused:
            raise refused.in_file(self._scenario.plot_file) from None


def _order(step: Place) -> MemberOrder:
    return MemberOrder(
        name=step.order,
        member=step.member,
        group=step.group,
        zone=step.zone,
        direction=step.direction,
        interval=Interval.of(step.start, step.length),
        power_w=step.power_w,
        price=step.price,
    )
