"""The auction optimises the very fees that settlement charges."""

from datetime import UTC, datetime
from random import Random

import pytest

from sluss_clearing.auction import evaluate
from sluss_core.intervals import MINUTE, Interval
from sluss_core.settings.areas import Substation
from sluss_core.tariff import Excess, Tariff
from tests.unit.auction.books import LADDER, auction, station, w

MIDNIGHT = datetime(2027, 6, 14, tzinfo=UTC)
NORTH = Substation(id="north", operator="dso", subscription="10 MW", impacts={})


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("ladder", [LADDER, (560,), (900, 300, 1400, 600)])
def test_a_day_of_import_and_export_costs_the_same_in_both(minutes, ladder):
    draw, step = Random(minutes), minutes * MINUTE
    periods = list(Interval.of(MIDNIGHT, 24 * step).periods(step))
    flows = [draw.choice([-12.5, -11, 0, 5, 10, 10.25, 13]) for _ in periods]
    temporary = [draw.choice([0, 0, 1, 5]) for _ in periods]
    imports = station([flow - 10 for flow in flows], 250, ladder, covered=temporary)
    exports = station([-flow - 10 for flow in flows], None, ladder, id="export")
    day = [
        Excess(period, w(abs(flow) - 10), w(extra) * (flow > 0), is_export=flow < 0)
        for period, flow, extra in zip(periods, flows, temporary, strict=True)
    ]
    charged = Tariff(overrun_ladder=ladder).day_fee(NORTH, day).amount
    assert evaluate(auction([imports, exports], period_minutes=minutes), {}).cost == charged > 0
