"""The winter's synthetic providers, and the tables that they send."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from random import Random

from sluss.winter.regions import Region
from sluss_core.bids import Product
from sluss_core.intervals import STOCKHOLM

RESOURCE_COLUMNS = (
    *("id", "group", "products", "metering_point", "node"),
    *("up_kw", "down_kw", "full_activation_minutes", "consent"),
)
BID_COLUMNS = ("market", "group", "direction", "start", "kw", "min_kw", "price", "forward_to")

BALANCING_HOUR = 8
"""The local hour whose bids go on to the TSO, where the provider is prequalified for that."""

_PEAK_HOURS = (7, 8, 9, 16, 17, 18)
_DAYTIME = range(6, 22)
_NEXT_SIZE = 0.6
"""Each provider's power against the one before: a few are large, and many small."""


@dataclass(frozen=True, slots=True)
class Provider:
    id: str
    node: str
    kw: int
    price: int
    delivers: float
    local_hours: Sequence[int]
    products: tuple[Product, ...]
    """In the order of the chain."""

    def resource(self) -> tuple[object, ...]:
        products = " ".join(self.products)
        return "plant", self.id, products, self.id, self.node, self.kw, 0, 10, "yes"

    def bids(self, hours: list[datetime]) -> Iterator[tuple[object, ...]]:
        for hour in hours:
            local = hour.astimezone(STOCKHOLM).hour
            if local in self.local_hours:
                first, *later = self.products if local == BALANCING_HOUR else self.products[:2]
                last = later[-1] if later else ""
                yield first, self.id, "up", hour, self.kw, 100, self.price, last


def providers(region: Region, random: Random) -> list[Provider]:
    sizes = [_NEXT_SIZE**rank for rank in range(region.providers)]
    nodes = list(region.subscriptions_mw)
    return [
        Provider(
            id=f"{region.id}-{rank + 1}",
            node=f"{nodes[rank % len(nodes)]}-feeder",
            kw=round(region.contracted_mw * 1000 * size / sum(sizes)),
            price=round(region.price * random.uniform(0.7, 1.3)),
            delivers=0.85 if rank % 4 == 3 else 1,
            local_hours=_DAYTIME if rank < region.daytime_providers else _PEAK_HOURS,
            products=_products(region, rank),
        )
        for rank, size in enumerate(sizes)
    ]


def _products(region: Region, rank: int) -> tuple[Product, ...]:
    if not region.trades_intraday:
        return (Product.DAY_AHEAD,)
    return Product.DAY_AHEAD, Product.INTRADAY, *([Product.MFRR] if rank == 0 else [])
