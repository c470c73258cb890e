"""Marginal prices per zone.

A zone's price is that of the dearest accepted bid that counts there:

- A bid that could be turned down counts wherever one more megawatt could replace it: in its own
  zone, and in each zone with transfer capacity left towards it.
- A bid held at its minimum, as an indivisible one always is, counts only in the zones that needed
  it: those it can reach whose need is still open once all cheaper bids have served the nearest
  needs.

A bid that asked for more than its zone's price is paid what it asked.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter

from sluss_clearing.balancing.network import Network
from sluss_clearing.balancing.offers import Lot, Offer, Volumes
from sluss_core.bids import Bid, BidKey
from sluss_core.power import Direction


@dataclass(frozen=True, slots=True)
class ZonePrice:
    direction: Direction
    price: Decimal
    """Per MWh. For down-regulation the lowest accepted price is the dearest."""
    set_by: BidKey


def paid_price(bid: Bid, marginal: Decimal | None) -> Decimal:
    """The marginal price of the bid's zone, or its own where that is better for its provider."""
    if marginal is None:
        return bid.price
    sign = bid.product.payment_sign(bid.direction)
    return marginal if marginal * sign > bid.cost else bid.price


def zone_prices(
    offers: Sequence[Offer], volumes: Volumes, netted: Network, final: Network, direction: Direction
) -> dict[str, ZonePrice]:
    """`netted` is the network before the activation of `volumes`, and `final` after it."""
    counting = [*_adjustable(volumes, final, direction)]
    counting += _needed(offers, volumes, netted.copy(), direction)
    dearest = dict(sorted(counting, key=lambda pair: pair[1].merit))
    return {
        zone: ZonePrice(direction, dearest[zone].bid.price, dearest[zone].bid.key)
        for zone in netted.useful(direction)
        if zone in dearest
    }


def _adjustable(
    volumes: Volumes, final: Network, direction: Direction
) -> Iterator[tuple[str, Lot]]:
    lots = sorted((lot for lot in volumes if not _held(lot, volumes)), key=attrgetter("merit"))
    for home, lot in {lot.bid.zone: lot for lot in lots}.items():
        yield from ((zone, lot) for zone in final.reach([home], direction.opposite))


def _needed(
    offers: Sequence[Offer], volumes: Volumes, network: Network, direction: Direction
) -> Iterator[tuple[str, Lot]]:
    last = max((lot.merit for lot in volumes if _held(lot, volumes)), default=None)
    if last is None:
        return
    lots = [lot for offer in offers for lot in _callable(offer, volumes) if lot.merit <= last]
    for lot in sorted(lots, key=attrgetter("merit")):
        home = lot.bid.zone
        if lot not in volumes:
            if network.copy().serve(home, direction, lot.least) < lot.least:
                continue
        elif _held(lot, volumes):
            reached = network.reach([home], direction)
            yield from ((zone, lot) for zone in reached if network.lacks(zone, direction))
        network.serve(home, direction, lot.most)


def _held(lot: Lot, volumes: Volumes) -> bool:
    """Whether it could not be turned down by one step, as a divisible bid of one step can."""
    return volumes[lot] == lot.least and (lot.least > 1 or not lot.bid.divisible)


def _callable(offer: Offer, volumes: Volumes) -> Sequence[Lot]:
    """The lots that are accepted, or else those that the offer's cheapest option holds."""
    return [lot for lot in offer.lots if lot in volumes] or [s.lot for s in offer.options[0]]
