"""A synthetic market of three areas with roomy grids, and what its parties send."""

from decimal import Decimal

import tomli_w

import sluss_esmp
from sluss_core.bids import Bid, Product
from sluss_core.intervals import MINUTE
from sluss_core.market import Market
from sluss_core.messages.register import (
    Group,
    RegisterGroups,
    RegisterResources,
    Resource,
    SubmitGrid,
)
from sluss_core.power import MW, Direction
from sluss_core.validation import validated
from sluss_esmp import Participant
from sluss_gateway.intake import write_command
from tests.harness import SE3, TSO, utc
from tests.unit.grid.files import radial, table

AREAS = ("uppland", "skane", "gotland")
DSOS = ("local", "regional")
EVE = utc("2027-01-13T06:00")
MIDNIGHT = utc("2027-01-13T23:00")
"""At which the delivery day starts."""

_ROLES = {"operator": "operator", TSO: "tso", "exchange": "exchange", "alfa": "provider"}
_SETTINGS = {
    "name": "Three areas",
    "operator": "operator",
    "parties": [
        {"id": party, "name": party, "role": role}
        for party, role in (_ROLES | dict.fromkeys(DSOS, "dso")).items()
    ],
    "areas": [
        {
            "id": area,
            "eic": area.upper(),
            "zone": "SE3",
            "dsos": DSOS,
            "substations": [
                {
                    "id": f"{area}-{dso}",
                    "operator": dso,
                    "subscription": "100 MW",
                    "impacts": {f"{area}-feeder": 1},
                }
                for dso in DSOS
            ],
        }
        for area in AREAS
    ],
}
MARKET = validated(Market, _SETTINGS)


def write_market(path):
    path.write_text(tomli_w.dumps(_SETTINGS), encoding="utf-8")
    return path


def openings(area, groups=1):
    """Who sends what, so that `alfa` has groups of 100 MW named `<area>-0` and up."""
    feeder = f"{area}-feeder"
    limits = table({feeder: 9_000_000}, "2020-01-01T00:00Z/2100-01-01T00:00Z")
    files = {"topology": radial({area: [feeder]}, "regional"), "limits": limits}
    names = [f"{area}-{number}" for number in range(groups)]
    usual = {"node": feeder, "up_w": 100 * MW, "down_w": 0, "full_activation_time": MINUTE}
    resources = [Resource(id=name, metering_point=name, consent=True, **usual) for name in names]
    grouped = [Group(id=name, resources=(name,), products=tuple(Product)) for name in names]
    return [
        ("regional", write_command(SubmitGrid(area=area, files=files))),
        ("alfa", write_command(RegisterResources(area=area, resources=resources))),
        ("alfa", write_command(RegisterGroups(area=area, groups=grouped))),
    ]


def bid(mrid, group, interval, product, price=100):
    """1 MW upwards, all or nothing."""
    return Bid(
        mrid=mrid,
        provider="alfa",
        group=group,
        product=product,
        direction=Direction.UP,
        interval=interval,
        power_w=MW,
        minimum_w=MW,
        price=Decimal(price),
        currency=MARKET.currency(product),
        zone=SE3,
        submitted=EVE,
    )


def document(bids):
    first = bids[0]
    area = first.group.rpartition("-")[0]
    to, domain = ("operator", area.upper()) if first.product.is_flexibility else (TSO, SE3)
    header = {"sender": Participant(first.provider), "receiver": Participant(to), "domain": domain}
    return sluss_esmp.write(sluss_esmp.bid_document(bids, mrid=first.mrid, created=EVE, **header))
