"""What the other services can rely on from qualification."""

from dataclasses import replace

import pytest

from sluss_core.bids import Product
from sluss_core.curves import Curve
from sluss_core.intervals import HOUR, QUARTER, Interval
from sluss_core.messages import Inbox
from sluss_core.messages.qualification import (
    BidsQualified,
    GroupsRated,
    HeadroomAssessed,
    RateGroups,
    ReleasePurchase,
)
from sluss_core.messages.register import GroupUpdated, SuspendGroup
from sluss_core.power import KW
from tests.harness import SE3, utc
from tests.unit.grid.files import forecast, ptdf, table, wired
from tests.unit.qualification.area import DOWN, MORNING, Area, trade

QUARTERS = list(MORNING.periods(QUARTER))
MFRR = {"product": Product.MFRR, "currency": "EUR"}


@pytest.fixture
def area():
    area = Area()
    area.group("heat", e1=1000)
    area.group("cars", "beta", e2=1000)
    area.group("wide", west=3000, mill=1000)
    return area


def test_every_service_hears_of_a_group_with_its_impact_on_each_substation():
    sent = Area().group("wide", west=3000, mill=1000)
    for inbox in Inbox.DSO_MARKET, Inbox.TSO_MARKET, Inbox.INTRADAY, Inbox.SETTLEMENT:
        profile = sent.one(GroupUpdated, inbox).profile
        assert (profile.revision, profile.zone, profile.up_w) == (1, SE3, 4000 * KW)
        assert profile.up_impacts == profile.down_impacts == {"town": 0.75, "north": 1}
        assert profile.products == tuple(Product)


def test_request_gets_one_answer_with_a_verdict_for_each_bid(area):
    bids = area.bid("a", "heat", 700, 90), area.bid("b", "cars", 700, 80, provider="beta")
    answer = area.offer(*bids, area.bid("c", "nobody", 1)).one(BidsQualified, Inbox.DSO_MARKET)
    assert answer.request == "request"
    assert [[r.rule for r in each.reasons] for each in answer.verdicts] == [
        ["grid.power-limit"],
        [],
        ["bid.unknown-group"],
    ]


def test_refusal_names_element_limit_and_what_fits_but_no_other_provider(area):
    area.offer(area.bid("theirs", "cars", 700, 80, provider="beta"))
    area.offer(area.bid("ours", "heat", 700, 90))
    assert area.why("ours").text == (
        "Power flow congestion at node east, whose max-up-regulation-kW is 1000, in the grid of "
        "local at 2027-01-14T08:00:00Z: 300 kW of up-regulation would fit"
    )


def test_cheaper_bid_displaces_a_dearer_one_which_returns_when_room_frees(area):
    area.offer(area.bid("dear", "heat", 700, 15, interval=QUARTERS[1], **MFRR))
    cheap = area.bid("cheap", "cars", 700, 140, provider="beta")

    revised = area.offer(cheap).one(BidsQualified, Inbox.TSO_MARKET)
    assert (revised.request, area.qualified) == (None, {"cheap"})

    area.release(cheap)
    assert area.qualified == {"dear"}


def test_bid_that_was_qualified_at_its_gate_keeps_its_place(area):
    area.offer(area.bid("dear", "heat", 700, 900))
    area.advance(utc("2027-01-13T08:30"))
    area.offer(area.bid("cheap", "cars", 700, 1, provider="beta", interval=QUARTERS[0], **MFRR))
    assert area.qualified == {"dear"}


def test_bids_of_a_group_over_all_markets_stay_within_its_capacity(area):
    area.offer(area.bid("hour", "wide", 3000, 100), area.bid("down", "wide", 4000, direction=DOWN))
    area.offer(area.bid("quarter", "wide", 2000, 50, interval=QUARTERS[3], **MFRR))
    assert area.qualified == {"hour", "down"}
    assert area.why("quarter").rule == "qualification.group-capacity"
    assert "1000 kW of up-regulation would fit" in area.why("quarter").text


@pytest.mark.parametrize("exclusive_group", [None, "x"])
def test_bids_with_one_key_in_both_markets_both_hold_room(area, exclusive_group):
    hour = area.bid("same", "heat", 400, 1, exclusive_group=exclusive_group)
    quarter = replace(hour, interval=QUARTERS[0], power_w=500 * KW, **MFRR)
    assert hour.key == quarter.key
    area.offer(hour)
    area.offer(quarter)
    area.offer(area.bid("third", "heat", 600))
    assert "100 kW of up-regulation would fit" in area.why("third").text

    assert not area.check(trade("t", quarter, 100))
    area.release(quarter)
    area.offer(area.bid("third", "heat", 600))
    assert "500 kW of up-regulation would fit" in area.why("third").text


def test_only_the_largest_bid_of_an_exclusive_group_takes_room(area):
    either = [area.bid(f"{kw}", "heat", kw, exclusive_group="x") for kw in (500, 800, 1200)]
    area.offer(*either, area.bid("rest", "heat", 200), area.bid("more", "heat", 1))
    assert area.qualified == {"500", "800", "rest"}
    assert "800 kW of up-regulation would fit" in area.why("1200").text


def test_forwarded_bids_take_the_place_of_the_unsold_part_only(area):
    hour = area.bid("hour", "heat", 1000)
    area.offer(hour)
    assert not area.check(trade("t", hour, 400))
    sizes = zip(QUARTERS, (600, 600, 600, 601), strict=True)
    area.offer(
        *(
            area.bid(f"q{n}", "heat", kw, interval=quarter, origin=hour.key, **MFRR)
            for n, (quarter, kw) in enumerate(sizes)
        )
    )
    area.release(hour)
    assert area.qualified == {"q0", "q1", "q2"}


def test_update_of_a_forwarded_bid_leaves_a_new_bid_with_its_origins_key(area):
    hour = area.bid("hour", "heat", 400)
    forwarded = area.bid("q", "heat", 400, interval=QUARTERS[0], origin=hour.key, **MFRR)
    for bid in hour, forwarded, hour, forwarded, area.bid("more", "heat", 600, 9000):
        area.offer(bid)
    assert "200 kW of up-regulation would fit" in area.why("more").text


def test_bid_of_the_tso_market_comes_with_its_children_in_hierarchical_order(area):
    area.offer(area.bid("b", "wide", 3500, interval=QUARTERS[0], **MFRR))
    assert [(child.path, child.power_w // KW) for child in area.verdicts["b"].children] == [
        (("north",), 3500),
        (("north", "mill"), 1000),
        (("north", "town"), 3000),
        (("north", "town", "west"), 3000),
    ]


def test_child_can_be_bought_only_as_far_as_its_node_and_its_relatives_allow(area):
    bid = area.bid("b", "wide", 4000, interval=QUARTERS[0], **MFRR)
    area.offer(bid)
    assert not area.check(trade("first", bid, 2500, node="west"))
    assert area.check(trade("second", bid, 1000, node="town"))["second"].fits_w == 500 * KW
    assert not area.check(trade("third", bid, 1000, node="mill"))


def test_purchase_is_booked_whole_or_not_at_all(area):
    heat, cars = area.bid("h", "heat", 700), area.bid("c", "cars", 700, provider="beta")
    objections = area.check(trade("h", heat, 700), trade("c", cars, 700))
    assert {name: each.fits_w for name, each in objections.items()} == {"c": 300 * KW}
    assert not area.check(trade("c", cars, 700))
    assert area.check(trade("h", heat, 700))


def test_released_or_withdrawn_purchase_gives_its_room_back(area):
    heat, cars = area.bid("h", "heat", 700), area.bid("c", "cars", 700, provider="beta")
    assert not area.check(trade("h", heat, 700))
    area.offer(cars)
    assert area.qualified == set()
    area.deliver(ReleasePurchase(trades=["h"]), Inbox.TSO_MARKET)
    assert area.qualified == {"c"}

    area.announce(trade("c", cars, 700))
    area.release(cars)
    assert area.check(trade("h", heat, 700))
    area.announce(trade("c", cars, 0, revision=2))
    assert not area.check(trade("h", heat, 700))


def test_revision_that_is_checked_but_not_made_leaves_the_trade_booked(area):
    heat = area.bid("h", "heat", 1000)
    area.announce(trade("t", heat, 400))
    assert not area.check(trade("t", heat, 900, revision=2))
    area.deliver(ReleasePurchase(trades=["t"]), Inbox.TSO_MARKET)
    assert area.check(trade("other", heat, 700))["other"].fits_w == 600 * KW


def test_group_bought_in_one_direction_is_not_bought_in_the_other(area):
    assert not area.check(trade("up", area.bid("u", "heat", 100), 100))
    down = area.bid("d", "heat", 100, direction=DOWN, interval=QUARTERS[2])
    [reason] = area.check(trade("down", down, 100))["down"].reasons
    assert reason.rule == "qualification.opposite-direction"
    assert not area.check(trade("later", down, 100, interval=Interval.of(MORNING.end, QUARTER)))


def test_up_and_down_that_load_one_line_of_a_mesh_are_not_both_bought():
    area = Area(grid=False)
    factors = ptdf({"a>b": {"a": -0.25, "b": 0.25}})
    area.grid("local", wired({"s>a": 9e3, "s>b": 9e3, "a>b": 100}, "local"), factors)
    area.grid("local", forecast({"a>b": 0}))
    area.group("a", a=400)
    area.group("b", b=400)
    up, down = area.bid("up", "a", 300), area.bid("down", "b", 300, direction=DOWN)
    area.offer(up, down)
    assert area.qualified == {"up", "down"}
    assert not area.check(trade("up", up, 300))
    assert area.check(trade("down", down, 300))["down"].fits_w == 100 * KW


def test_no_purchase_takes_a_substation_over_its_subscription_or_undoes_relief(area):
    room = Curve(MORNING.start, HOUR, (-200 * KW,))
    area.deliver(HeadroomAssessed(substation="town", import_room=room), Inbox.DSO_MARKET)
    relief = trade("relief", area.bid("u", "heat", 500), 500)
    load = area.bid("d", "wide", 1000, direction=DOWN)

    assert area.check(trade("load", load, 1000))["load"].fits_w == 0
    assert not area.check(trade("beside", load, 500, node="mill"))
    assert not area.check(relief)
    objection = area.check(trade("load", load, 1000))["load"]
    assert (objection.fits_w, objection.reasons[0].rule) == (400 * KW, "qualification.subscription")


def test_direct_activation_into_the_next_period_crowds_out_the_groups_bid_there(area):
    first, second = (area.bid(f"{n}", "heat", 1000, interval=QUARTERS[n], **MFRR) for n in (0, 1))
    area.offer(first, second)
    direct = trade("t", first, 1000, interval=Interval(QUARTERS[0].start, QUARTERS[1].end))
    assert not area.check(direct)
    area.announce(direct)
    assert area.qualified == {"0"}


def test_tighter_grid_revises_verdicts_but_leaves_trades(area):
    sold, open_ = area.bid("sold", "heat", 400, 99), area.bid("open", "heat", 500, 1)
    area.offer(sold, open_)
    area.announce(trade("t", sold, 400))
    area.grid("local", table({"east": 600}))
    assert area.qualified == {"sold"}
    assert "200 kW of up-regulation would fit" in area.why("open").text
    assert area.check(trade("late", open_, 100))["late"].reasons[0].rule == "grid.power-limit"


def test_trade_keeps_its_revision_but_no_new_one_is_made_on_it(area):
    bid = area.bid("b", "heat", 800)
    area.announce(made := trade("t", bid, 800))
    area.command("alfa", SuspendGroup, group="heat")
    area.command("alfa", SuspendGroup, group="heat", suspended=False)
    assert (
        area.check(trade("new", bid, 100))["new"].reasons[0].rule == "qualification.group-revised"
    )
    assert not area.check(replace(made, power_w=900 * KW, revision=2))


def test_groups_are_rated_by_their_share_behind_an_element(area):
    def rated(element):
        return area.deliver(RateGroups(id="1", element=element), Inbox.TSO_MARKET).one(GroupsRated)

    assert rated("town").relief == {"alfa|heat": 1, "alfa|wide": 0.75, "beta|cars": 1}
    assert rated("e2").relief == {"beta|cars": 1}
    assert not rated("elsewhere").known
