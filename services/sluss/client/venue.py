"""A running deployment as the venue of a scenario."""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from sluss.client import rules
from sluss.client.client import Client
from sluss_core.intervals import iso
from sluss_core.market import Market
from sluss_core.messages.access import AccessChanged
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_gateway.rules import NOT_FOUND
from sluss_gateway.wire import NewToken, Status
from sluss_intraday.in_process import InProcessExchange
from sluss_runtime.envelope import Envelope

_OUTAGE_SECONDS = 180
_STALL_SECONDS = 600
_WAIT_SECONDS = 20


class RemoteVenue:
    """Plays with the operator's token, and issues the parties theirs until it is closed.

    The scenario brings its own exchange, so the deployment must run no exchange connector.
    """

    def __init__(
        self, market: Market, start: datetime, url: str, token: str, *, patience: float = 30
    ) -> None:
        """`patience` is for how many seconds a deployment may take to answer the first time."""
        self.exchange = InProcessExchange(market)
        self._now = start
        self._read = 0
        self._tokens: dict[str, NewToken] = {}
        self._operator = Client(url, token, patience=patience)
        try:
            refuse_if_any(self._stage_faults(market, start))
        except Refused:
            self._operator.close()
            raise
        self._operator.patience = _OUTAGE_SECONDS
        self._status = self._settle()

    def advance(self, to: datetime) -> None:
        self._now = to
        self._operator.move_clock(to)
        self._status = self._settle()

    def submit(self, party: str, data: bytes) -> None:
        # Under this key the message gets the id that it has in an embedded run.
        key = self._now.isoformat()
        if token := self._token_of(party):
            self._operator.with_token(token.token).send(data, wait=0, key=key)
        else:
            self._operator.send(data, wait=0, key=key, stranger=party)
        self._status = self._settle()

    def next_timer(self) -> datetime | None:
        return self._status.next_timer

    def news(self) -> list[Envelope]:
        news: list[Envelope] = []
        while self._read < self._status.journal:
            page = self._operator.journal(self._read, wait=_WAIT_SECONDS)
            news += (item.envelope() for item in page.items if item.kind != AccessChanged.kind)
            self._read = page.next
        return news

    def close(self) -> None:
        self._operator.patience = 0
        for token in self._tokens.values():
            with suppress(Refused):  # Nobody knows a token that stays behind.
                self._operator.revoke_token(token.id)
        self._operator.close()

    def _token_of(self, party: str) -> NewToken | None:
        if party not in self._tokens:
            try:
                self._tokens[party] = self._operator.issue_token(party, "scenario")
            except Refused as refused:
                if refused.reasons[0].rule != NOT_FOUND.key:
                    raise
        return self._tokens.get(party)

    def _settle(self) -> Status:
        deadline = time.monotonic() + _STALL_SECONDS
        while not (status := self._operator.status(wait=_WAIT_SECONDS)).idle:
            if time.monotonic() > deadline:
                behind = ", ".join(p.partition for p in status.partitions if p.waiting)
                stall = f"{behind or 'a service'} has not caught up in {_STALL_SECONDS} s"
                raise Refused(rules.UNREACHABLE.because(stall))
        return status

    def _stage_faults(self, market: Market, start: datetime) -> Iterator[Reason]:
        theirs, clock = self._operator.market(), self._operator.clock()
        ours = market.model_dump(mode="json")
        if other := [section for section in ours if ours[section] != theirs.get(section)]:
            yield rules.STAGE.because(
                f"the deployment's market differs from the scenario's in {', '.join(other)};"
                " start it with the scenario's market.toml"
            )
        if not clock.simulated:
            yield rules.STAGE.because(
                "the deployment runs in real time; start one with SLUSS_CLOCK=simulated"
            )
        elif clock.now and clock.now > start:
            yield rules.STAGE.because(
                f"the deployment's clock stands at {iso(clock.now)}, after the scenario's start at"
                f" {iso(start)}; start it again with empty storage"
            )
