"""From bid documents to the markets' bids, and back."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from sluss_core.bids import ActivationType, Bid, BidStatus, Condition, Product, bid_key
from sluss_core.intervals import Interval
from sluss_core.power import MW, Direction
from sluss_esmp import Participant, bid_document, bids_of, peek, read, write
from tests.unit.esmp.samples import NOW, SE3, at, bids_in, link, period, point, refusal, series

HEAT, MARKET = Participant("HEAT", "A46"), Participant("MARKET", "A11")
BID = Bid(
    mrid="bid-1",
    provider="HEAT",
    group="Gränby",
    product=Product.MFRR,
    direction=Direction.UP,
    interval=Interval(at(8), at(8, 15)),
    power_w=10 * MW,
    minimum_w=10 * MW,
    price=Decimal("42.50"),
    currency="EUR",
    zone=SE3,
    submitted=NOW,
)
BLOCK = "<blockBid>A01</blockBid>"


def hours(*points):
    return period("".join(points), "08:00", f"{8 + len(points):02}:00", "PT60M")


def sent(bids, sender=HEAT, version=None):
    document = bid_document(bids, mrid="d", created=NOW, sender=sender, receiver=MARKET)
    return write(document, version)


def test_a_series_is_a_bid():
    assert bids_in(series()) == [BID]
    assert hash(bids_in(series())[0]) == hash(BID)


@pytest.mark.parametrize(
    ("process", "auction", "product", "forward_to"),
    [
        ("A01", "ANY", Product.DAY_AHEAD, None),
        ("A01", "INTRADAY", Product.DAY_AHEAD, Product.INTRADAY),
        ("A18", "MFRR_ENERGY_ACTIVATION_MARKET", Product.INTRADAY, Product.MFRR),
        ("A41", "EXCHANGE", Product.EXCHANGE, None),
        ("A41", "INTRADAY", Product.CONGESTION, None),
    ],
)
def test_process_and_auction_name_the_markets(process, auction, product, forward_to):
    [bid] = bids_in(series(auction=auction), process=process)
    assert (bid.product, bid.forward_to) == (product, forward_to)


def test_each_point_is_a_bid_in_the_order_of_the_document():
    bids = bids_in(series(curve=hours(point(4), point(5, position=2))), series("b"), process="A01")
    assert [(b.mrid, b.interval.start, b.power_w, b.position) for b in bids] == [
        ("bid-1", at(8), 4 * MW, 0),
        ("bid-1", at(9), 5 * MW, 1),
        ("b", at(8), 10 * MW, 2),
    ]


def test_a_block_is_one_bid_over_all_its_points():
    [bid] = bids_in(series(curve=hours(point(), point(position=2)), extra=BLOCK), process="A01")
    assert bid.interval == Interval(at(8), at(10))


def test_energy_and_prices_per_kwh_are_converted():
    per_kwh = "<energyPrice_Measurement_Unit.name>KWH</energyPrice_Measurement_Unit.name>"
    curve = period(point(500, "0.25", minimum=250))
    [bid] = bids_in(series(curve=curve, unit="KWH", divisible=True, extra=per_kwh))
    assert (bid.power_w, bid.minimum_w, bid.price) == (2 * MW, 1 * MW, 250)


def test_a_cancellation_needs_no_price_and_may_keep_its_old_minimum():
    [bid] = bids_in(series(curve=period(point(0, None, minimum=5)), divisible=True))
    assert (bid.power_w, bid.minimum_w) == (0, 0)


EXCLUSIVE = "<exclusiveBidsIdentification>x</exclusiveBidsIdentification>"
MULTIPART = "<multipartBidIdentification>x</multipartBidIdentification>"
INCLUSIVE = "<inclusiveBidsIdentification>x</inclusiveBidsIdentification>"
FOREIGN = '<provider_MarketParticipant.mRID codingScheme="NSE">X</provider_MarketParticipant.mRID>'
LATER, DEARER = period(point(), "08:15", "08:30"), period(point(price=50))


@pytest.mark.parametrize(
    ("rule", "all_series"),
    [
        ("bid.minimum", [series(divisible=True)]),
        ("bid.minimum", [series(curve=period(point(minimum=11)), divisible=True)]),
        ("bid.minimum", [series(curve=period(point(minimum=-1)), divisible=True)]),
        ("bid.minimum", [series(curve=period(point(minimum=5)))]),
        ("bid.quantity", [series(curve=period(point(-5)))]),
        ("bid.quantity", [series(curve=period(point("0.0000001")))]),
        ("bid.incomplete", [series(curve=period(point(price=None)))]),
        ("bid.duplicate-id", [series(), series(curve=LATER)]),
        ("bid.outside-document", [series(curve=period(point(), "23:00", "23:15"))]),
        ("bid.quarter-hour", [series(curve=hours(point()))]),
        ("bid.quarter-hour", [series(curve=period(point(), "08:05", "08:20"))]),
        ("bid.quarter-hour", [series(curve=period(point()) + LATER)]),
        ("bid.foreign-provider", [series(extra=FOREIGN)]),
        ("bid.unknown-terms", [series(status="A07")]),
        ("bid.uneven-group", [series(extra=EXCLUSIVE + MULTIPART)]),
        ("bid.uneven-group", [series("a", extra=EXCLUSIVE), series(curve=LATER, extra=EXCLUSIVE)]),
        ("bid.uneven-group", [series("a", extra=MULTIPART), series(extra=MULTIPART)]),
        ("bid.uneven-group", [series("a", extra=INCLUSIVE), series(curve=DEARER, extra=INCLUSIVE)]),
        (
            "bid.uneven-group",
            [series("a", DEARER, extra=MULTIPART), series(direction="A02", extra=MULTIPART)],
        ),
        ("bid.conditional-link", [series(status="A65")]),
        ("bid.conditional-link", [series(extra=link("a", "A55"))]),
        ("bid.conditional-link", [series(status="A65", extra=link("a", "A67"))]),
        (
            "bid.conditional-link",
            [series("a", LATER), series(status="A66", extra=link("a", "A67"))],
        ),
    ],
)
def test_a_bid_that_breaks_a_rule_is_named_with_its_line(rule, all_series):
    [fault] = refusal(bids_in, *all_series)
    assert (fault.rule, fault.subject, bool(fault.line)) == (rule, "bid-1", True)


@pytest.mark.parametrize(
    "curve",
    [hours(point(4), point(5, position=2)), hours(point()) + period(point(), "10:00", "10:15")],
)
def test_a_block_that_varies_or_pauses_is_refused(curve):
    [fault] = refusal(bids_in, series(curve=curve, extra=BLOCK), process="A01")
    assert fault.rule == "bid.uneven-block"


def test_too_many_points_or_links_are_refused_before_they_become_bids():
    seconds = "<curveType>A03</curveType>" + period(point(), "00:00", "20:00", "PT1S")
    for excessive in (series(curve=seconds), series(status="A65", extra=link("a", "A55") * 13)):
        [fault] = refusal(bids_in, excessive, process="A01")
        assert fault.rule == "document.limit"


def test_an_unknown_process_is_refused_with_the_known_ones():
    [fault] = refusal(bids_in, series(), process="A51")
    assert (fault.rule, "A47 (mfrr)" in fault.text) == ("bid.process", True)


FORWARDED = replace(
    BID,
    minimum_w=MW,
    submitted=NOW - timedelta(hours=5, microseconds=17),
    position=3_999,
    origin=bid_key("HEAT", "x" * 60, at(8)),
    reserved_for="DSO",
    technical_link="link",
    status=BidStatus.CONDITIONALLY_AVAILABLE,
    conditions=(Condition("earlier", "A55"),),
    activation_type=ActivationType.SCHEDULED_OR_DIRECT,
    activation_time=timedelta(minutes=12.5),
    resting_time=timedelta(hours=1),
)


def test_forwarded_bids_keep_their_history_and_may_share_an_id():
    bids = [FORWARDED, replace(FORWARDED, interval=Interval(at(8, 15), at(8, 30)))]
    assert bids_of(read(sent(bids, MARKET)), submitted=at(6), trusted=True) == bids


def test_a_party_cannot_backdate_or_reserve_its_bid():
    [bid] = bids_of(read(sent([FORWARDED])), submitted=at(6))
    assert (bid.submitted, bid.position, bid.origin, bid.reserved_for) == (at(6), 0, None, None)


def test_hours_with_one_id_and_blocks_read_back_as_they_were():
    first = replace(BID, product=Product.DAY_AHEAD, interval=Interval(at(8), at(9)))
    second = replace(first, interval=Interval(at(9), at(10)), minimum_w=0, position=1)
    block = replace(first, mrid="b", interval=Interval(at(8), at(11)), position=2)
    assert bids_of(read(sent([first, second, block])), submitted=NOW) == [first, second, block]


@pytest.mark.parametrize("product", list(Product))
@pytest.mark.parametrize("direction", list(Direction))
def test_bid_7_0_says_direction_group_and_market_by_convention(product, direction):
    stays = Product.INTRADAY if product is Product.INTRADAY else None
    bid = replace(BID, product=product, direction=direction, minimum_w=0, forward_to=stays)
    data = sent([bid], version="7:0")
    assert f"<quantity>{10 * direction.sign}</quantity>".encode() in data
    assert bids_of(read(data), submitted=NOW) == [bid]
    assert (peek(data).kind, peek(data).process) == ("ReserveBid", read(data).process)


@pytest.mark.parametrize(
    ("version", "terms"),
    [
        ("7:2", {"inclusive_group": "x"}),
        ("7:1", {"conditions": (Condition("a", "A55"),)}),
        ("7:0", {"minimum_w": MW}),
        ("7:0", {"exclusive_group": "x"}),
        ("7:0", {"product": Product.DAY_AHEAD, "forward_to": Product.MFRR}),
    ],
)
def test_a_version_that_would_change_a_bid_is_refused(version, terms):
    [fault] = refusal(sent, [replace(BID, **terms)], version=version)
    assert fault.rule == "document.unwritable"
