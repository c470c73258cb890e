"""Why a bid was left out."""

from dataclasses import replace
from decimal import Decimal

import pytest

from sluss_clearing.auction import Resource, clear, explain
from tests.benchmarks.bench_auction import Shape, synthetic
from tests.unit.auction.books import LADDER, auction, offer, station, w

WINNER = offer("winner", 200, 3, exclusive_group="g", resource="r")


def why(loser, need=(3, -1, 3), protected=False, resource=None, **rest):
    north = station(need, 1000, protected=protected)
    day = auction(north, WINNER, loser, resources=(Resource(id="r", **resource or {}),), **rest)
    return explain(day, clear(day))["x"]


@pytest.mark.parametrize(
    ("loser", "terms", "rule", "words", "too_dear_by"),
    [
        (offer("x", 230, 1), {}, "too-dear", "is worth 200.00", 30),
        (offer("x", 130, 1, impact=0.5), {}, "too-dear", "is worth 100.00", 30),
        (offer("x", 1200, 1, first=2), {}, "too-dear", "is worth 1000.00", 200),
        (offer("x", 700, 1), {"price_cap": Decimal(500)}, "price-cap", "cap of 500", 200),
        (offer("x", 1, 1, impact=0.0), {}, "no-impact", "relieves none", None),
        (offer("x", 1, 1, first=1), {}, "no-need", "north", None),
        (offer("x", 1, 0), {}, "quantity", "no power", None),
        (offer("x", 200, 1), {}, "tie", "earlier bids", None),
        (offer("x", 150, 1, last=1), {}, "block-does-not-fit", "only 1 of its 2", 50),
        (offer("x", 150, 9, 9), {}, "minimum-does-not-fit", "9 MW", None),
        (offer("x", 150, 1, exclusive_group="g"), {}, "exclusive", "winner", None),
        (offer("x", 150, 1, rebound=(0.5,)), {"need": (3, 1)}, "side-effect", "period 1", 450),
        (offer("x", 1, 3, 3, rebound=(0.5,)), {"protected": True}, "protected", "500 kW", None),
    ],
)
def test_left_out_bid_is_told_why_in_numbers(loser, terms, rule, words, too_dear_by):
    left_out = why(loser, **terms)
    assert (left_out.reason.rule, left_out.reason.subject) == (f"auction.{rule}", "x")
    assert words in left_out.reason.text
    assert left_out.too_dear_by == too_dear_by


@pytest.mark.parametrize(
    ("period", "resource", "rule"),
    [
        (1, {"endurance_periods": 1}, "endurance"),
        (2, {"rest_periods": 2}, "rest"),
        (2, {"energy_wh": w(3)}, "energy"),
    ],
)
def test_bid_that_its_resource_cannot_add_names_the_limit(period, resource, rule):
    loser = offer("x", 900, 1, first=period, resource="r")
    assert why(loser, need=(3, 3, 3), resource=resource).reason.rule == f"auction.{rule}"


def test_worth_under_a_ladder_is_the_step_of_that_hour():
    day = auction(station([5, 5], None, LADDER), offer("x", 1500, 1, first=1))
    assert explain(day, clear(day))["x"].too_dear_by == 100


def test_divisible_bid_is_bought_once_it_cuts_its_price_by_more_than_it_was_too_dear():
    day = synthetic(
        Shape(bids=120, stations=2, minutes=60, blocks=0, indivisible=0, with_minimum=0)
    )
    dear = {
        name: out.too_dear_by for name, out in explain(day, clear(day)).items() if out.too_dear_by
    }
    assert len(dear) > 10
    for name, margin in dear.items():
        cut = (replace(o, price=o.price - margin - 1) if o.id == name else o for o in day.offers)
        assert name in clear(replace(day, offers=tuple(cut))).accepted_w


def test_relief_on_a_mere_limit_is_no_impact_for_the_buyer():
    grid = station([3], 250), station([2], id="neighbour", protected=True)
    day = auction(grid, offer("x", 10, 1, impact={"neighbour": 1}))
    assert explain(day, clear(day))["x"].reason.rule == "auction.no-impact"
