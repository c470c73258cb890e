"""Which bids a market takes into its book."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from sluss_core import admission
from sluss_core.bids import Bid, Product
from sluss_core.groups import GroupProfile
from sluss_core.intervals import HOUR, Interval
from sluss_core.power import KW, MW, Direction
from tests.harness import SE3, small_market, utc

MARKET = small_market()
GATE = utc("2027-01-13T08:30")
EARLY = GATE - HOUR
BID = Bid(
    mrid="heat",
    provider="alfa",
    group="plant",
    product=Product.DAY_AHEAD,
    direction=Direction.UP,
    interval=Interval.of(utc("2027-01-14T07:00"), HOUR),
    power_w=5 * MW,
    minimum_w=MW,
    price=Decimal(200),
    currency="SEK",
    zone=SE3,
    submitted=EARLY,
)
GROUP = GroupProfile(
    id="plant",
    provider="alfa",
    name="Plant",
    area="uppland",
    zone=SE3,
    revision=1,
    members=(),
    up_w=30 * MW,
    down_w=0,
    products=(Product.DAY_AHEAD,),
)


def broken(bid=BID, group=GROUP, now=EARLY):
    return [reason.rule for reason in admission.faults(bid, group, MARKET, now)]


def test_bid_a_microsecond_before_the_gate_is_in():
    assert broken(now=GATE - timedelta(microseconds=1)) == []


def test_bid_at_the_gate_is_refused_with_the_gate_time():
    (reason,) = admission.faults(BID, GROUP, MARKET, GATE)
    assert reason.code == "A57"
    assert "closed at 2027-01-13 09:30 CET" in reason.text


def test_bid_more_than_seven_days_ahead_is_too_early():
    assert broken(now=utc("2027-01-06T22:59")) == ["bid.gate-not-open"]
    assert broken(now=utc("2027-01-06T23:00")) == []


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"power_w": 50 * KW, "minimum_w": 50 * KW}, "bid.volume"),
        ({"minimum_w": MW + 1}, "bid.volume-step"),
        ({"price": Decimal("1.005")}, "bid.price"),
        ({"price": Decimal(-100_001)}, "bid.price"),
        ({"currency": "EUR"}, "bid.currency"),
        ({"interval": Interval.of(utc("2027-01-14T07:30"), HOUR)}, "bid.period"),
        ({"zone": "10Y1001A1001A44P"}, "bid.zone"),
    ],
)
def test_each_broken_term_names_its_rule(change, rule):
    assert broken(replace(BID, **change)) == [rule]


def test_only_a_known_prequalified_and_active_group_can_bid():
    assert broken(group=None) == ["bid.unknown-group"]
    assert broken(group=replace(GROUP, products=())) == ["bid.not-prequalified"]
    assert broken(group=replace(GROUP, suspended=True)) == ["bid.group-suspended"]


def test_a_cancellation_need_only_be_on_time():
    cancellation = replace(BID, power_w=0, minimum_w=0)
    assert broken(cancellation, group=None) == []
    assert broken(cancellation, now=GATE) == ["bid.gate-closed"]


def test_a_provider_who_regulates_down_pays_for_energy_but_is_paid_for_flexibility():
    down = replace(BID, direction=Direction.DOWN)
    assert down.cost == 200
    assert replace(down, product=Product.MFRR).cost == -200
