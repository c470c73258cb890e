"""Turns a scenario's `[[send]]` steps and its inbox into what the parties will send."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import sluss_esmp
from sluss import rules
from sluss.scenario.agenda import Intent, Sendable
from sluss.scenario.plot import Plot, Send
from sluss.scenario.profiles import read_loads
from sluss_core.intervals import MINUTE
from sluss_core.market import Market
from sluss_core.messages.dso import SupplyForecast
from sluss_core.messages.register import ImportResources, SubmitGrid
from sluss_core.parties import Role
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.settings.areas import Area
from sluss_esmp import Participant
from sluss_gateway.bid_upload import bids_from_table
from sluss_gateway.intake import read_command
from sluss_grid.portfolio import portfolio_csv, read_portfolio
from sluss_runtime.envelope import derive_id
from sluss_series.files import read_bytes, read_json

PLOT_FILE = "scenario.toml"
INBOX = "inbox"
STRANGER = "unknown"
"""Stands in for the sender of a file that does not say who sent it."""


def read_script(folder: Path, market: Market, plot: Plot) -> list[Intent]:
    """The faults of all files are refused together."""
    script = _Script(folder, market, plot)
    intents, faults = [], list(script.name_faults())
    for number, send in enumerate(plot.send):
        try:
            contents = script.contents(send, number)
            intents.append(
                Intent(send.at, f"send {number:06}", send.party, partial(list, contents))
            )
        except Refused as refused:
            faults += (script.placed(reason, number) for reason in refused.reasons)
    refuse_if_any(faults)
    return [*intents, *script.dropped_in()]


@dataclass(frozen=True)
class _Script:
    folder: Path
    market: Market
    plot: Plot

    def contents(self, send: Send, number: int) -> list[Sendable]:
        self._check(send)
        if send.file:
            return [read_bytes(self.folder / send.file)]
        if send.message is not None:
            return [read_command(send.message)]
        area = self._area(send.area)
        if send.bids:
            sender = Participant.of(self.market.party_by_id[send.party])
            name = derive_id(send.party, number, send.at)
            return [
                bids_from_table(self.folder / send.bids, self.market, area, sender, name, send.at)
            ]
        if send.resources:
            read_portfolio(self.folder / send.resources)  # so that a fault names its file
            return [ImportResources(area=area.id, csv=portfolio_csv(self.folder / send.resources))]
        if send.forecast:
            return list(self._forecasts(self.folder / send.forecast, area))
        assert send.grid
        files = sorted(
            p for p in (self.folder / send.grid).iterdir() if p.suffix.lower() == ".json"
        )
        return [SubmitGrid(area=area.id, files={path.name: read_json(path) for path in files})]

    def dropped_in(self) -> Iterator[Intent]:
        """A document in the inbox is sent by its sender."""
        scripted = {self.folder / send.file for send in self.plot.send if send.file}
        for path in sorted((self.folder / INBOX).glob("[!.]*")):
            if path.is_file() and path not in scripted:
                data = read_bytes(path)
                header = sluss_esmp.peek(data)
                at = self._time_of(header.created, data)
                party = header.sender.id if header.sender else STRANGER
                yield Intent(at, f"sent {path.name}", party, partial(list, [data]))

    def _time_of(self, created: datetime | None, data: bytes) -> datetime:
        """Software stamps a document with the real date, which says nothing about the scenario."""
        start, end = self.plot.start, self.plot.end
        if created and start <= created <= end:
            return created
        gate = self._first_gate(data)
        return min(max(gate - MINUTE if gate else created or start, start), end)

    def _first_gate(self, data: bytes) -> datetime | None:
        """None for anything but sound bids. The market will say what is wrong."""
        bids = []
        with suppress(Refused):
            if isinstance(document := sluss_esmp.read(data), sluss_esmp.ReserveBid):
                bids = sluss_esmp.bids_of(document, submitted=document.created)
        closure = self.market.calendar.gate_closure
        return min((closure(bid.product, bid.interval.start) for bid in bids), default=None)

    def name_faults(self) -> Iterator[Reason]:
        file = str(self.folder / PLOT_FILE)
        roles = {party.id: party.role for party in self.market.parties}
        for provider in self.plot.providers:
            if roles.get(provider) is not Role.PROVIDER:
                yield rules.NAME.because(f"{provider} is no provider in market.toml", file=file)
        if self.plot.exchange and Role.EXCHANGE not in roles.values():
            yield rules.NAME.because("[[exchange]] needs a party in the role exchange", file=file)

    def placed(self, reason: Reason, number: int) -> Reason:
        if reason.file:
            return reason
        subject = ".".join(filter(None, [f"send[{number}]", reason.subject]))
        return replace(reason, file=str(self.folder / PLOT_FILE), subject=subject)

    def _check(self, send: Send) -> None:
        if send.party not in self.market.party_by_id:
            raise Refused(rules.NAME.because(f"{send.party} is no party in market.toml"))
        if not self.plot.start <= send.at <= self.plot.end:
            late = f"{self.market.calendar.show(send.at)} is not between start and end"
            raise Refused(rules.TIME.because(late))

    def _area(self, name: str | None) -> Area:
        areas = [area for area in self.market.areas if name in (None, area.id)]
        if len(areas) != 1:
            known = ", ".join(self.market.area_by_id)
            raise Refused(rules.NAME.because(f"must be one of {known}", subject="area"))
        return areas[0]

    def _forecasts(self, path: Path, area: Area) -> Iterator[SupplyForecast]:
        profiles = read_loads(path, [area], self.market.timezone)
        for substation in profiles.columns:
            yield SupplyForecast(
                area=area.id, substation=substation, load=profiles.curve(substation)
            )
