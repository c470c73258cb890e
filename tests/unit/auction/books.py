"""Short ways to write auctions, and seeded random ones that use every feature."""

import random
from decimal import Decimal

from sluss_clearing.auction import Auction, Constraint, Offer, Resource
from sluss_core.power import MW, Direction

LADDER = (560, 1400, 2800)


def w(megawatts):
    return round(megawatts * MW)


def station(need, fee=None, ladder=(), *, id="north", covered=(), **rest):
    fees = [fee] * len(need) if isinstance(fee, int) else fee or ()
    return Constraint(
        id=id,
        need_w=tuple(map(w, need)),
        excess_fee=tuple(map(Decimal, fees)),
        covered_w=tuple(map(w, covered)),
        overrun_ladder=tuple(map(Decimal, ladder)),
        **rest,
    )


def offer(id, price, most, least=0, *, first=0, last=None, impact=1.0, **rest):
    return Offer(
        id=id,
        first=first,
        last=first if last is None else last,
        min_w=w(least),
        max_w=w(most),
        price=Decimal(str(price)),
        impact=impact if isinstance(impact, dict) else {"north": impact},
        **rest,
    )


def auction(constraints, *offers, **rest):
    constraints = (constraints,) if isinstance(constraints, Constraint) else tuple(constraints)
    return Auction(constraints=constraints, offers=offers, **rest)


def random_auction(seed, offers=6, periods=4, *, odd=True, resources=True):
    """`odd` adds negative prices and impacts, falling ladders and unusual period lengths."""
    draw = random.Random(seed)
    names = ["north", "south"][: draw.randint(1, 2)]
    owners = [_resource(draw, f"r{n}", periods) for n in range(max(2, offers // 6) * resources)]
    return auction(
        [_station(draw, name, periods, odd) for name in names],
        *(_offer(draw, f"b{n}", names, owners, periods, odd) for n in range(offers)),
        period_minutes=draw.choice([60, 60, 15, 30, *([45, 120] if odd else [])]),
        resources=tuple(owners),
        price_cap=draw.choice([None, None, Decimal(1500)]),
    )


def _station(draw, name, periods, odd):
    need = [round(draw.uniform(-2, 7), draw.choice([0, 1, 3])) for _ in range(periods)]
    ladder = draw.choice([LADDER, LADDER, (300, 3000), *([(900, 200, 1400)] if odd else [])])
    terms = {"id": name, "protected": draw.random() < 0.3}
    used = draw.choice([0, 0, 0, 1, 2])
    match draw.randrange(4):
        case 0:
            return station(need, [draw.choice([0, 250, 900, 2800]) for _ in need], **terms)
        case 1:
            covered = [draw.choice([0, 1.5, 10]) for _ in need]
            return station(need, 190, ladder, covered=covered, overrun_hours_used=used, **terms)
    return station(need, None, ladder, overrun_hours_used=used, **terms)


def _resource(draw, name, periods):
    return Resource(
        id=name,
        endurance_periods=draw.choice([None, 1, 2]),
        rest_periods=draw.choice([0, 2, 3]),
        energy_wh=draw.choice([None, w(2), w(5.5)]),
        sold={t: draw.choice(list(Direction)) for t in range(-2, periods) if draw.random() < 0.15},
    )


def _offer(draw, name, names, owners, periods, odd):
    first = draw.randrange(periods)
    most = round(draw.uniform(0.5, 6), draw.choice([0, 2])) or 1
    factors = [1.0, 0.8, 0.3, 0.73, *([-0.4, 0.0] if odd else [])]
    return offer(
        name,
        draw.choice([100, 200, draw.randint(1, 900), draw.randint(1, 4000), *[0, -30] * odd]),
        most,
        draw.choice([0, most, round(most * draw.random(), 2)]),
        first=first,
        last=min(first + draw.choice([0, 0, 1, 2]), periods - 1),
        impact={
            name: draw.choice(factors) for name in draw.sample(names, draw.randint(1, len(names)))
        },
        exclusive_group=draw.choice([None, None, None, "x", "y"]),
        rebound=draw.choice([(), (), (), (0.7,), (0.3, 0.2)]),
        resource=draw.choice([None, None, *(owner.id for owner in owners)]),
        direction=draw.choice([Direction.UP] * 4 + [Direction.DOWN]),
    )
