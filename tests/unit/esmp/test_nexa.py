"""Against nexa-mfrr-nordic-eam, an independent client of the Nordic mFRR market."""

from datetime import timedelta
from decimal import Decimal

import pytest

from sluss_core.bids import ActivationType, BidStatus, Condition
from sluss_core.intervals import Interval
from sluss_core.power import MW, Direction
from sluss_esmp import Participant, bid_document, bids_of, read, validate, write
from tests.unit.esmp.samples import NOW, SE3, at, bids_in, link, period, point, series

nexa = pytest.importorskip("nexa_mfrr_eam")

DIRECT = nexa.MarketProductType.SCHEDULED_AND_DIRECT


@pytest.fixture(params=list(nexa.SchemaVersion))
def received(request):
    def receive(*bids):
        document = nexa.BidDocument(tso=nexa.TSO.SVK).sender("99999", "NSE").add_bids(bids)
        data = document.build().to_xml(schema_version=request.param)
        assert validate(data) == []
        return bids_of(read(data), submitted=NOW)

    return receive


def simple(side=nexa.Bid.up, start="2027-01-14T08:00Z", product=DIRECT):
    bid = side(volume_mw=50, price_eur=85.5).for_mtu(start).resource("ZZZ", "NSE")
    return bid.bidding_zone(nexa.BiddingZone.SE3).product_type(product).indivisible()


def test_simple_bids(received):
    slow = simple(product=nexa.MarketProductType.NON_STANDARD)
    up, down, other = received(
        simple().with_mrid("up").faster_activation(3).build(),
        simple(nexa.Bid.down).divisible(10).build(),
        slow.build(),
    )
    assert (up.mrid, up.provider, up.group, up.zone) == ("up", "99999", "ZZZ", SE3)
    assert (up.interval, up.price) == (Interval(at(8), at(8, 15)), Decimal("85.5"))
    assert (up.power_w, up.minimum_w, up.direction) == (50 * MW, 50 * MW, Direction.UP)
    assert (down.power_w, down.minimum_w, down.direction) == (50 * MW, 10 * MW, Direction.DOWN)
    assert up.activation_time == timedelta(minutes=3)
    assert up.activation_type is ActivationType.SCHEDULED_OR_DIRECT
    assert other.activation_type is ActivationType.NON_STANDARD


@pytest.mark.parametrize(
    ("kind", "field", "prices"),
    [
        ("ExclusiveGroup", "exclusive_group", [60, 80]),
        ("MultipartGroup", "multipart_group", [60, 80]),
        ("InclusiveGroup", "inclusive_group", [60, 60]),
    ],
)
def test_complex_bids(received, kind, field, prices):
    group = getattr(nexa, kind)(bidding_zone=nexa.BiddingZone.SE3).resource("ZZZ", "NSE")
    group.direction(nexa.Direction.UP).product_type(DIRECT).for_mtu("2027-01-14T08:00Z")
    source = {"psr_type": nexa.ProductionType.WIND_ONSHORE} if kind == "ExclusiveGroup" else {}
    group.add_component(30, prices[0], min_volume_mw=10, **source)
    group.add_component(50, prices[1], divisible=False)
    assert [(getattr(b, field), b.minimum_w, b.price) for b in received(*group.build())] == [
        (group.group_id, 10 * MW, prices[0]),
        (group.group_id, 50 * MW, prices[1]),
    ]


def test_technically_linked_bids_with_duration_and_rest(received):
    chain = nexa.TechnicalLink(bidding_zone=nexa.BiddingZone.SE3).resource("ZZZ", "NSE")
    chain.max_duration(30).resting_time(45)
    for start in ("2027-01-14T08:00Z", "2027-01-14T08:15Z"):
        terms = {"volume_mw": 26, "price_eur": 41.33, "product_type": DIRECT, "divisible": False}
        chain.add_mtu(mtu=start, direction=nexa.Direction.UP, **terms)
    found = [
        (b.technical_link, b.maximum_duration, b.resting_time) for b in received(*chain.build())
    ]
    assert found == [(chain.link_id, timedelta(minutes=30), timedelta(minutes=45))] * 2


def test_conditionally_linked_bids(received):
    first, status = simple().build(), nexa.ConditionalStatus
    second = simple(start="2027-01-14T08:15Z").conditionally_available()
    third = simple(start="2027-01-14T08:30Z").conditionally_unavailable()
    bids = received(
        first,
        second.link_to(first, status.NOT_AVAILABLE_IF_ACTIVATED).build(),
        third.link_to(first, status.AVAILABLE_IF_LINKED_ACTIVATED).build(),
    )
    assert [(bid.status, bid.conditions) for bid in bids[1:]] == [
        (BidStatus.CONDITIONALLY_AVAILABLE, (Condition(first.mrid, "A55"),)),
        (BidStatus.CONDITIONALLY_UNAVAILABLE, (Condition(first.mrid, "A67"),)),
    ]


@pytest.mark.parametrize("version", ["7:4", "7:2", "nbm:7:2"])
def test_nexa_reads_our_a37(version):
    curve = period(point(minimum=2))
    bids = bids_in(series(curve=curve, divisible=True, status="A65", extra=link("a", "A55")))
    parties = {"sender": Participant("HEAT", "A46"), "receiver": Participant("TSO", "A34")}
    data = write(bid_document(bids, mrid="d", created=NOW, **parties), version)
    [theirs] = nexa.deserialize_reserve_bid_document(data).bid_time_series
    assert (theirs.mrid, theirs.registered_resource_mrid) == ("bid-1", "Gränby")
    assert (theirs.period.time_interval_start, theirs.period.resolution) == (at(8), "PT15M")
    offer = theirs.period.point
    assert (offer.quantity, offer.minimum_quantity, offer.energy_price) == (10, 2, Decimal("42.5"))
    assert theirs.linked_bid_time_series[0].status_value == "A55"
