"""Groups, trades and documents for the settlement service, on the test market's 14 January."""

from decimal import Decimal
from itertools import count

from sluss_core.baselines import BaselineChoice
from sluss_core.bids import Bid, Product
from sluss_core.groups import GroupProfile, Member
from sluss_core.intervals import DAY, MINUTE, Interval
from sluss_core.messages.common import Traded
from sluss_core.messages.register import GroupUpdated
from sluss_core.power import KW, MW, Direction
from sluss_core.trades import Purpose, Trade
from sluss_esmp import (
    Measurement,
    MeasurementSeries,
    Participant,
    Period,
    Point,
    Schedule,
    ScheduleSeries,
    span,
)
from sluss_settlement.service import service
from tests.harness import AREA_EIC, SE3, Harness, small_market, utc
from tests.unit.settlement.meters import EIGHT, minutes

EVENING = utc("2027-01-14T22:00")
MORNING_RUN = utc("2027-01-15T05:00")

_numbers = count(1)


def group(name="pumps", points=("p1",), *, revision=1, baseline="previous-hour", brp=None):
    """The resource `r-p1` sits behind the point `p1`, and `brp-p1` answers for its balance."""
    members = tuple(
        Member(
            resource=f"r-{point}",
            metering_point=point,
            node="town",
            up_w=5 * MW,
            down_w=5 * MW,
            balance_responsible=brp or f"brp-{point}",
        )
        for point in points
    )
    profile = GroupProfile(
        id=name,
        provider="alfa",
        name=name,
        area="uppland",
        zone=SE3,
        revision=revision,
        members=members,
        up_w=5 * MW * len(members),
        down_w=5 * MW * len(members),
        products=tuple(Product),
        baseline=BaselineChoice.named(baseline),
        up_impacts={"town": 0.8},
    )
    return GroupUpdated(profile=profile)


def trade(
    name="t1",
    start=0,
    end=60,
    kw=2000,
    *,
    price=200,
    group="pumps",
    product=Product.DAY_AHEAD,
    direction=Direction.UP,
    **fields,
):
    bid = Bid(
        mrid=f"bid-{name}",
        provider="alfa",
        group=group,
        product=product,
        direction=direction,
        interval=minutes(start, end),
        power_w=5 * MW,
        minimum_w=0,
        price=Decimal(100),
        currency="SEK" if product.is_flexibility else "EUR",
        zone=SE3,
        submitted=EIGHT - DAY,
    )
    usual = {"buyer": "local", "purpose": Purpose.SUBSCRIPTION, "group_revision": 1}
    return Trade(
        id=name,
        at=EIGHT - DAY,
        area="uppland",
        bid=bid,
        interval=bid.interval,
        power_w=kw * KW,
        price=Decimal(price),
        order=f"order-{name}",
        **usual | fields,
    )


def traded(*trades):
    return Traded(trades=trades)


def header(sender, mrid):
    return {
        "mrid": mrid or f"document-{next(_numbers)}",
        "sender": Participant(sender, "A46"),
        "receiver": Participant("operator", "A11"),
        "created": EVENING,
        "domain": AREA_EIC,
    }


def readings(start=-60, step=60, *, sender="alfa", mrid=None, revision=1, **kilowatts):
    """Each keyword is a metering point with its readings. None is a reading not available."""
    series = []
    for point, values in kilowatts.items():
        points = tuple(
            Point(position, Decimal(kw or 0), quality="A02" if kw is None else None)
            for position, kw in enumerate(values, 1)
        )
        period = Period(minutes(start, start + step * len(values)), step * MINUTE, points)
        series.append(
            MeasurementSeries(mrid=point, metering_point=point, unit="KWT", periods=(period,))
        )
    interval = span(one.interval for one in series)
    return Measurement(
        **header(sender, mrid), revision=revision, interval=interval, series=tuple(series)
    )


def schedule(order="order-t1", start=0, end=60, *, provider="alfa", **kilowatts):
    series = tuple(
        ScheduleSeries(
            mrid=point,
            provider=provider,
            zone=SE3,
            resource=f"r-{point}",
            agreement=order,
            periods=(Period.flat(minutes(start, end), kw * KW),),
        )
        for point, kw in kilowatts.items()
    )
    day = Interval(utc("2027-01-13T23:00"), utc("2027-01-14T23:00"))
    return Schedule(**header("alfa", None), interval=day, series=series)


def settlement(*events, **settings):
    """The service on the day before delivery, having heard these events."""
    harness = Harness(service, small_market(settlement=settings), now=EIGHT - DAY)
    for event in events:
        harness.deliver(event)
    return harness
