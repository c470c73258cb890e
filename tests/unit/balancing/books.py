"""Synthetic bids, and the rules of a selection stated again for brute force."""

from datetime import UTC, datetime
from decimal import Decimal
from itertools import count, product

from sluss_core.bids import Bid, Product
from sluss_core.intervals import QUARTER, Interval
from sluss_core.power import MW, Direction

PERIOD = Interval.of(datetime(2027, 1, 14, 8, tzinfo=UTC), QUARTER)
ZONES = ("SE1", "SE2", "SE3", "SE4")
_positions = count()


def bid(mrid, mw, price, zone="SE3", *, least=0, **fields):
    """A negative `mw` is a down bid. Bids are submitted in the order in which they are made."""
    fields = {"group": mrid, "provider": "bsp", "position": next(_positions)} | fields
    return Bid(
        mrid=mrid,
        product=Product.MFRR,
        direction=Direction.UP if mw > 0 else Direction.DOWN,
        interval=PERIOD,
        power_w=round(abs(mw) * MW),
        minimum_w=round(least * MW),
        price=Decimal(str(price)),
        currency="EUR",
        zone=zone,
        submitted=datetime(2027, 1, 13, tzinfo=UTC),
        **fields,
    )


def block(mrid, mw, price, zone="SE3", **fields):
    return bid(mrid, mw, price, zone, least=abs(mw), **fields)


def by_mrid(by_key, unit=MW):
    return {key.rpartition("|")[2]: value / unit for key, value in by_key.items()}


def random_bids(random, size, *, largest=4, prices=range(-3, 9), zones=ZONES, signs=(1, 1, -1)):
    bids = []
    while len(bids) < size:
        kind = random.choice([None] * 4 + ["exclusive", "multipart", "inclusive"])
        zone, sign, name = random.choice(zones), random.choice(signs), f"g{len(bids)}"
        group = {f"{kind}_group": name} if kind else {}
        for price in random.sample(
            prices, min(random.randint(2, 3), size - len(bids)) if kind else 1
        ):
            mw = random.randint(1, largest)
            least = random.choice([0, mw, random.randint(0, mw)])
            bids.append(bid(f"b{len(bids)}", sign * mw, price, zone, least=least, **group))
    return bids


def groups_hold(volumes):
    """`volumes` maps every bid to its MW."""
    for one, other in product(volumes, repeat=2):
        if one is other or not volumes[one]:
            continue
        if one.exclusive_group and one.exclusive_group == other.exclusive_group and volumes[other]:
            return False
        same = one.inclusive_group and one.inclusive_group == other.inclusive_group
        if same and not volumes[other]:
            return False
        same = one.multipart_group and one.multipart_group == other.multipart_group
        if same and other.cost < one.cost and volumes[other] * MW < other.power_w:
            return False
    return True


def allowed_volumes(bid):
    return sorted({0, *range(bid.minimum_w // MW, bid.power_w // MW + 1)})


def every_selection(bids):
    for amounts in product(*map(allowed_volumes, bids)):
        if groups_hold(volumes := dict(zip(bids, amounts, strict=True))):
            yield volumes


def cost(volumes):
    return sum(bid.cost * mw for bid, mw in volumes.items())


def chosen(bids, result):
    """The result's MW for every bid, checked against the bids' own terms."""
    volumes = {bid: result.accepted_w.get(bid.key, 0) // MW for bid in bids}
    assert all(mw in allowed_volumes(bid) for bid, mw in volumes.items())
    assert groups_hold(volumes)
    return volumes
