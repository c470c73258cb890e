"""The report of a run."""

import json
from datetime import date
from decimal import Decimal

from lxml import html

from sluss.outcome import exhibits
from sluss.outcome.record import Record
from sluss.outcome.report import report
from sluss_core.intervals import DAY, Interval
from sluss_core.messages.common import BidsProgressed, Milestone, Step
from sluss_core.messages.dso import NeedsAssessed
from sluss_core.power import KW
from sluss_gateway.intake import own_envelope
from sluss_runtime.envelope import JOURNAL_PARTITION
from tests.harness import small_market
from tests.unit.console.test_charts import START, period
from tests.unit.console.test_views import offer

WINTER = Interval.of(START, 130 * DAY)


def record_of(*messages):
    record = Record(small_market())
    for message in messages:
        record.hear(own_envelope(message, JOURNAL_PARTITION, START, "id"))
    return record


def test_a_run_in_which_nothing_happens_says_so_and_keeps_its_title_as_text():
    page = html.fromstring(report("<script>x</script>", WINTER, record_of()))
    assert page.findtext(".//h1") == "<script>x</script>"
    assert "Nothing happened" in page.text_content()
    assert page.xpath("//script") == []


def test_a_winter_shows_its_hardest_day_and_a_duration_curve_and_loads_nothing():
    days = (
        NeedsAssessed(
            area="uppland",
            substation="town",
            day=date(2027, 1, 14) + day * DAY,
            periods=tuple(period(24 * day + h, 90, 30 * (day == 17)) for h in range(24)),
        )
        for day in range(130)
    )
    page = html.fromstring(report("Winter", WINTER, record_of(*days)))

    assert page.xpath("//figcaption/text()") == [
        "town (local), Sun 31 Jan 2027",
        "town (local), 130 days",
    ]
    figures = page.xpath("//@data-figure")
    assert max(json.loads(figures[1])["data"][0]["y"]) == 120
    assert sum(map(len, figures)) < 30_000
    assert page.xpath("//@src | //@href") == ["data:,"]


def test_energy_flows_on_from_the_market_that_a_bid_has_reached():
    first, second = offer("a"), offer("b")
    steps = (
        *(first, second),
        Step(key=first.key, milestone=Milestone.MOVED, power_w=1000 * KW),
        Step(key=first.key, milestone=Milestone.FORWARDED, power_w=1000 * KW),
        Step(key=second.key, milestone=Milestone.EXPIRED, power_w=400 * KW),
    )
    flows = exhibits.flows(record_of(BidsProgressed(provider="alfa", steps=steps)))
    assert [(flow.source, flow.target, flow.energy_mwh) for flow in flows] == [
        ("Day-ahead", "Intraday", 1),
        ("Day-ahead", "Not bought", Decimal("0.4")),
        ("Intraday", "mFRR", 1),
    ]
