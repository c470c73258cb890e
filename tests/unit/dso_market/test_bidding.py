"""Which bids enter the book, and how they change and leave it."""

from dataclasses import replace

import pytest

from sluss_core.bids import Product
from sluss_core.intervals import HOUR, Interval
from sluss_core.messages.qualification import BidsQualified, Verdict
from sluss_esmp import BidAvailability
from tests.harness import utc
from tests.unit.dso_market.uppland import DAY_AHEAD_GATE, OVERLOAD, Uppland


@pytest.fixture
def market():
    market = Uppland()
    market.need("town", {8: 3})
    return market


def test_a_bid_at_the_gate_is_refused_with_the_gate_time(market):
    assert market.until(DAY_AHEAD_GATE).offer("late", 8, 1, 100) == ["bid.gate-closed"]
    assert "2027-01-13 09:30 CET" in market.last_refusal


@pytest.mark.parametrize(
    ("terms", "rule"),
    [
        ({"group": "nobody"}, "bid.unknown-group"),
        ({"hours": 17}, "flexibility.one-day"),
        ({"minimum_duration": 2 * HOUR}, "flexibility.duration"),
        ({"multipart_group": "parts"}, "flexibility.links"),
        ({"product": Product.CONGESTION}, "flexibility.product"),
    ],
)
def test_a_bid_that_the_market_cannot_trade_is_refused(market, terms, rule):
    assert market.offer("odd", 8, 1, 100, **terms) == [rule]


def test_one_faulty_bid_refuses_its_whole_document(market):
    rules = market.send_bids(market.bid("good", 8, 1, 100), market.bid("tiny", 8, 0.01, 100))
    assert rules == ["bid.volume"]
    assert not market.until(0).steps("good")


def test_an_exclusive_group_lies_within_one_day(market):
    bids = [market.bid(f"at-{hour}", hour, 1, 100, exclusive_group="one") for hour in (8, 32)]
    assert market.send_bids(*bids) == ["flexibility.one-day"]


def test_a_bid_for_a_far_year_is_refused(market):
    far = Interval.of(utc("2199-12-31T22:00"), HOUR)
    assert market.send_bids(replace(market.bid("far", 8, 1, 1), interval=far)) == [
        "bid.gate-not-open"
    ]


def test_an_update_replaces_price_and_volume_but_not_the_group(market):
    market.offer("pumps", 8, 1, 100)
    assert market.offer("pumps", 8, 2, 150, group="heat", direction="down") == [
        "flexibility.update"
    ]
    assert market.offer("pumps", 8, 2, 150) == []
    assert [(t.power_w, t.price) for t in market.until(0).trades] == [(2_000_000, 150)]


def test_a_cancelled_bid_is_not_bought_and_its_id_is_not_used_again(market):
    market.offer("pumps", 8, 1, 100)
    assert market.offer("pumps", 8, 0, 0) == []
    assert (
        market.offer("pumps", 8, 1, 100) == market.offer("other", 8, 0, 0) == ["flexibility.update"]
    )
    assert not market.until(0).bought
    assert market.fate("pumps") == ("cancelled", ["flexibility.withdrawn"])


def test_a_zero_in_a_series_of_hours_skips_that_hour(market):
    assert market.send_bids(market.bid("day", 7, 0, 100), market.bid("day", 8, 1, 100)) == []
    assert market.until(0).bought == [("local", "day", 1)]


def test_a_changed_group_loses_its_bids_but_new_impact_factors_cancel_nothing(market):
    market.offer("pumps", 8, 9, 100)
    market.offer("grinder", 8, 1, 100, group="mill")
    market.group("mill", provider="beta", revision=2, north=1)
    market.group("heat", town=0.5)
    assert market.until(0).bought == [("local", "pumps", 6)]
    assert market.fate("grinder") == ("cancelled", ["flexibility.group-changed"])


def test_an_unqualified_bid_is_announced_and_bought_only_if_its_verdict_is_revised(market):
    market.unqualified = {"first", "second"}
    first, second = market.bid("first", 8, 1, 100), market.bid("second", 8, 1, 100)
    market.send_bids(first, second)
    (notice,) = market.all(BidAvailability)
    assert [series.mrid for series in notice.series] == ["first", "second"]
    market.deliver(BidsQualified(request=None, verdicts=(Verdict(key=second.key),)))
    assert market.until(0).bought == [("local", "second", 1)]
    assert market.fate("first") == ("expired", [OVERLOAD.rule, "forwarding.not-asked"])


@pytest.mark.parametrize(("product", "gate"), [("day-ahead", DAY_AHEAD_GATE), ("intraday", 6)])
@pytest.mark.parametrize(("minutes", "fate"), [(1, "sold"), (3, "expired")])
def test_a_gate_waits_two_minutes_for_qualification(market, product, gate, minutes, fate):
    market.until(gate - 0.25).silent = True
    market.offer("pumps", 8, 1, 100, product=product)
    market.until(gate + minutes / 60).speak()
    assert market.until(9).fate("pumps")[0] == fate
