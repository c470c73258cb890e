"""The figures that a run's story tells."""

from datetime import UTC, date, datetime

from sluss.market_file import read_market
from sluss.outcome.record import Dated, Record
from sluss.outcome.story import story
from sluss.scenario.folder import MARKET_FILE, UPPLAND
from sluss_core.messages.dso import AuctionCleared


class Auctions(Record):
    """A run in which the local DSO did nothing but clear intraday."""

    def __init__(self, *rounds):
        super().__init__(read_market(UPPLAND / MARKET_FILE))
        same = {"area": "uppland", "buyer": "local-dso", "product": "intraday", "currency": "SEK"}
        same |= {"trades": ("withdrawn",), "cost": 0, "fees_before": 0, "fees_after": 0}
        self.cleared = [
            AuctionCleared(day=date(2027, 1, day), need_mwh=need, unmet_mwh=unmet, **same)
            for day, need, unmet in rounds
        ]

    def events(self, kind):
        at = datetime(2027, 1, 13, tzinfo=UTC)
        return [Dated(at, event) for event in self.cleared if kind is AuctionCleared]


def test_a_need_that_stays_unmet_through_several_auctions_is_counted_once():
    (chapter,) = story(Auctions((14, 10, 6), (14, 7, 5), (15, 2, 0)))
    assert chapter.lines[0].startswith("Local DSO expects 13 MWh over its subscription.")
