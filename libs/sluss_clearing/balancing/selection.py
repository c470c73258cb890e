"""Selects and prices the bids that balance a set of zones for one period."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from sluss_clearing.balancing.network import Border, Network
from sluss_clearing.balancing.offers import Volumes, offers_of
from sluss_clearing.balancing.pricing import ZonePrice, paid_price, zone_prices
from sluss_clearing.balancing.search import cheapest_volumes
from sluss_core.bids import Bid, BidKey
from sluss_core.power import MW, Direction, Watts


@dataclass(frozen=True, slots=True, kw_only=True)
class Balance:
    accepted_w: dict[BidKey, Watts]
    """In merit order, up before down."""
    paid: dict[BidKey, Decimal]
    """Each accepted bid's price per MWh."""
    prices: dict[str, ZonePrice]
    """By zone. A zone in which no accepted bid counts has none."""
    flows: tuple[Border, ...]
    """Netting included."""
    unmet_w: dict[str, Watts]
    """By zone, with the sign of its need. Zones whose need is met are left out."""
    proved: bool
    """False if the work limit came before the proof that no selection is better."""


def select_balance(
    bids: Iterable[Bid],
    needs_w: Mapping[str, Watts],
    capacities: Iterable[Border] = (),
    *,
    step_w: Watts = MW,
) -> Balance:
    """Meet as much of each zone's need (positive for up) as possible, at the least cost.

    Opposite needs cancel first, as far as the capacities allow. No need is overshot and no bid is
    activated against another, so each zone regulates one way. Volumes are whole `step_w`.
    """
    bids = list(bids)
    empty = Network.of({*needs_w, *(bid.zone for bid in bids)}, needs_w, capacities, step_w)
    netted = empty.copy()
    netted.net()
    final = netted.copy()
    accepted: Volumes = {}
    prices: dict[str, ZonePrice] = {}
    proved = True
    for direction in Direction:
        zones = netted.useful(direction)
        if not zones:
            continue
        offers = offers_of(
            (b for b in bids if b.direction is direction and b.zone in zones), step_w
        )
        choice = cheapest_volumes(offers, netted, direction)
        _route(choice.volumes, final, direction)
        prices |= zone_prices(offers, choice.volumes, netted, final, direction)
        accepted.update(sorted(choice.volumes.items(), key=lambda pair: pair[0].merit))
        proved &= choice.proved
    marginal = {zone: price.price for zone, price in prices.items()}
    met_w = {zone: (empty.need[zone] - final.need[zone]) * step_w for zone in needs_w}
    return Balance(
        accepted_w={lot.bid.key: volume * step_w for lot, volume in accepted.items()},
        paid={lot.bid.key: paid_price(lot.bid, marginal.get(lot.bid.zone)) for lot in accepted},
        prices=dict(sorted(prices.items())),
        flows=final.flows_since(empty, step_w),
        unmet_w={z: needs_w[z] - met_w[z] for z in sorted(needs_w) if needs_w[z] != met_w[z]},
        proved=proved,
    )


def _route(volumes: Volumes, network: Network, direction: Direction) -> None:
    """Spend `volumes` on the needs, at home first. This also checks the solver's answer."""
    left = dict.fromkeys(network.need, 0)
    for lot, volume in volumes.items():
        left[lot.bid.zone] += volume
    for zone in left:
        left[zone] -= network.serve(zone, direction, min(left[zone], abs(network.need[zone])))
    for zone, volume in left.items():
        if network.serve(zone, direction, volume) < volume:
            raise ArithmeticError(f"the selection in {zone} exceeds the needs within its reach")
