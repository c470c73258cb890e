"""Plays a scenario folder in this process, and keeps its whole journal."""

from contextlib import closing
from dataclasses import dataclass

from sluss.outcome.record import Record
from sluss.scenario.folder import read_scenario
from sluss.scenario.player import Player
from sluss.scenario.venue import EmbeddedVenue
from sluss_runtime.envelope import DOCUMENT


@dataclass
class Played:
    record: Record
    journal: list

    def documents(self, kind):
        """Those that the market sent."""
        sent = (e.content() for e in self.journal if e.kind == DOCUMENT and not e.copy_of)
        return [document for document in sent if isinstance(document, kind)]


def play(folder):
    scenario = read_scenario(folder)
    played = Played(Record(scenario.market), [])
    with closing(EmbeddedVenue(scenario.market, scenario.plot.start)) as venue:
        Player(scenario, venue, [played.record.hear, played.journal.append]).play(scenario.plot.end)
    return played
