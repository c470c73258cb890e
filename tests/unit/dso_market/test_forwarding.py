"""What moves on at a gate, in which terms, and each reason for staying behind."""

from decimal import Decimal

import pytest

from sluss_core.bids import BidStatus, Product
from sluss_core.intervals import HOUR, MINUTE, QUARTER
from sluss_core.power import MW
from tests.unit.dso_market.uppland import OVERLOAD, Uppland

UNSOLD = "flexibility.unsold"


def left_over(market=None, mw=2, price=300, **terms):
    market = market or Uppland(start=0)
    terms = {"product": Product.INTRADAY, "forward_to": Product.MFRR} | terms
    assert market.offer("bid", 8, mw, price, **terms) == []
    return market.until(9)


@pytest.mark.parametrize(
    ("terms", "reasons"),
    [
        ({"forward_to": None}, [UNSOLD, "forwarding.not-asked"]),
        ({"forward_to": Product.INTRADAY}, [UNSOLD, "forwarding.not-asked"]),
        ({"mw": 0.9}, [UNSOLD, "forwarding.too-small"]),
        ({"mw": 2.5, "minimum": 2.5}, [UNSOLD, "forwarding.too-small"]),
        ({"hours": 2}, [UNSOLD, "forwarding.block"]),
        ({"minimum_duration": HOUR}, [UNSOLD, "forwarding.block"]),
        ({"activation_time": 30 * MINUTE}, [UNSOLD, "forwarding.too-slow"]),
        ({"status": BidStatus.UNAVAILABLE}, ["flexibility.unavailable"]),
    ],
)
def test_a_bid_stays_behind_for_its_own_terms(terms, reasons):
    market = left_over(**terms)
    assert (market.fate("bid"), market.forwarded) == (("expired", reasons), [])


def test_a_bid_stays_behind_if_its_group_is_not_prequalified():
    market = Uppland(start=0)
    market.group("heat", products=(Product.INTRADAY,), town=1)
    assert left_over(market).fate("bid") == ("expired", [UNSOLD, "forwarding.not-prequalified"])


def test_a_bid_stays_behind_if_the_grid_has_no_room():
    market = Uppland(start=0)
    market.unqualified = {"bid"}
    assert left_over(market).fate("bid") == ("expired", [OVERLOAD.rule, "forwarding.grid"])


def test_a_bid_stays_behind_in_the_fragmented_scheme():
    market = left_over(Uppland(start=0, flexibility={"forwarding": False}))
    assert market.fate("bid") == ("expired", [UNSOLD, "forwarding.off"])


def test_a_bid_stays_behind_if_its_converted_price_is_beyond_the_limit():
    market = left_over(Uppland(start=0, exchange_rate=5), price=60_000)
    assert market.fate("bid") == ("expired", [UNSOLD, "bid.price"])


def test_only_the_last_bids_of_an_exclusive_group_move_on_and_they_stay_exclusive():
    market = Uppland(start=0)
    terms = {"product": Product.INTRADAY, "forward_to": Product.MFRR, "exclusive_group": "one"}
    hours = {"early": 7, "small": 8, "large": 8}
    market.send_bids(*(market.bid(name, hour, 2, 300, **terms) for name, hour in hours.items()))
    assert market.until(9).fate("early") == ("expired", [UNSOLD, "forwarding.exclusive"])
    first_quarter = [bid for bid in market.forwarded if bid.interval.start == market.at(8)]
    assert {bid.mrid: bid.exclusive_group for bid in first_quarter} == {
        "large-0700Z": "one-0700Z",
        "small-0700Z": "one-0700Z",
    }


def test_the_last_bid_of_an_exclusive_group_moves_on_alone():
    assert len(left_over(exclusive_group="one").forwarded) == 4


@pytest.mark.parametrize(
    ("terms", "reason"),
    [({}, "forwarding.not-asked"), ({"forward_to": "mfrr"}, "forwarding.not-prequalified")],
)
def test_a_day_ahead_bid_reaches_the_intraday_market_only_if_asked_and_prequalified(terms, reason):
    market = Uppland()
    market.group("heat", products=(Product.DAY_AHEAD, Product.MFRR), town=1)
    market.offer("bid", 8, 2, 300, **terms)
    assert market.until(-14).fate("bid") == (
        "expired",
        ["auction.no-need", "auction.no-impact", reason],
    )


@pytest.mark.parametrize(("direction", "price"), [("up", "30.01"), ("down", "-30.01")])
def test_the_provider_is_paid_no_less_in_euros_in_either_direction(direction, price):
    market = left_over(price="300.01", direction=direction)
    assert {bid.price for bid in market.forwarded} == {Decimal(price)}


def test_volume_rounds_down_and_its_minimum_up():
    market = left_over(mw=3.7, minimum=1.2)
    assert {(bid.minimum_w, bid.power_w) for bid in market.forwarded} == {(2 * MW, 3 * MW)}
    assert "700 kW of it is lost" in market.steps("bid")[-1].reasons[-1].text


def test_a_block_that_can_run_for_a_quarter_is_split():
    assert len(left_over(hours=2, minimum_duration=QUARTER).forwarded) == 8


def test_a_forwarded_bid_keeps_its_place_among_equal_prices_and_fits_its_id():
    market = Uppland(start=0)
    market.offer("x" * 60, 8, 2, 300, product=Product.INTRADAY, forward_to=Product.MFRR)
    bids = market.until(9).forwarded
    assert {(bid.submitted, len(bid.mrid)) for bid in bids} == {(market.at(0), 60)}
    assert len({bid.mrid for bid in bids}) == 4
