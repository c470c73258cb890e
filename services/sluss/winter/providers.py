"""The winter's synthetic providers, and the tables that they send."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from random import Random

from sluss.winter.regions import Region
from sluss_core.intervals import STOCKHOLM

RESOURCE_COLUMNS = (
    *("id", "group", "products", "metering_point", "node"),
    *("up_kw", "down_kw", "full_activation_minutes", "consent"),
)
BID_COLUMNS = ("market", "group", "direction", "start", "kw", "min_kw", "price", "forward_to")

BALANCING_HOUR = 8
"""The local hour whose bids each region's largest provider lets go on to the TSO."""

_PEAK_HOURS = (7, 8, 9, 16, 17, 18)
_DAYTIME = range(6, 22)
_NEXT_SIZE = 0.6
"""Each provider's power against the one before: a few are large, and many small."""


@dataclass(frozen=True, slots=True)
class Provider:
    id: str
    rank: int
    node: str
    kw: int
    price: int
    delivers: float
    local_hours: Sequence[int]
    last_market: str

    def resource(self) -> tuple[object, ...]:
        products = "day-ahead intraday" + (" mfrr" if self.rank == 0 else "")
        return "plant", self.id, products, self.id, self.node, self.kw, 0, 10, "yes"

    def bids(self, hours: list[datetime]) -> Iterator[tuple[object, ...]]:
        for hour in hours:
            local = hour.astimezone(STOCKHOLM).hour
            if local in self.local_hours:
                last = "mfrr" if self.rank == 0 and local == BALANCING_HOUR else self.last_market
                yield "day-ahead", self.id, "up", hour, self.kw, 100, self.price, last


def providers(region: Region, random: Random) -> list[Provider]:
    sizes = [_NEXT_SIZE**rank for rank in range(region.providers)]
    nodes = list(region.subscriptions_mw)
    return [
        Provider(
            id=f"{region.id}-{rank + 1}",
            rank=rank,
            node=f"{nodes[rank % len(nodes)]}-feeder",
            kw=round(region.contracted_mw * 1000 * size / sum(sizes)),
            price=round(region.price * random.uniform(0.7, 1.3)),
            delivers=0.85 if rank % 4 == 3 else 1,
            local_hours=_DAYTIME if rank < region.daytime_providers else _PEAK_HOURS,
            last_market="intraday" if region.trades_intraday else "",
        )
        for rank, size in enumerate(sizes)
    ]
