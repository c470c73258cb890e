"""Finds the cheapest volumes in one direction, asking the solver only about the margin.

Were all offers divisible, walking the merit order would be optimal, and it often is as they
stand. If not, the walk still bounds the cost, and gives each zone a marginal cost. An offer far
from that margin loses more by any change than a good selection exceeds the bound, so it is settled.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isclose

from sluss_clearing.balancing.network import Network
from sluss_clearing.balancing.offers import COST_UNITS, Offer, Tranche, Volumes, cost_of
from sluss_clearing.balancing.program import Choice, Goal, OfferProgram
from sluss_clearing.milp import Limits
from sluss_core.power import Direction

_FIRST_TRY = 24
"""How many offers nearest the margin are reopened at first."""
_LIMITS = Limits(gap=0.0, nodes=20_000)


@dataclass(frozen=True, slots=True)
class _Walk:
    """The merit order taken as if every offer were divisible."""

    tranches: list[Tranche]
    taken: dict[Offer, int]
    cost: float
    margin: dict[str, float]
    """The cost at which each zone stopped being of use; infinite if it never did."""

    @property
    def volume(self) -> int:
        return sum(self.taken.values())

    def regrets(self) -> dict[Offer, float]:
        """The least that any other volume of each offer adds to the cost."""
        distance: dict[Offer, float] = {}
        for cost, _, _, offer in self.tranches:
            distance[offer] = min(abs(cost - self.margin[offer.zone]), distance.get(offer, inf))
        return {o: d * o.smallest_move(self.taken.get(o, 0)) for o, d in distance.items()}


def cheapest_volumes(offers: Sequence[Offer], network: Network, direction: Direction) -> Choice:
    """As much of the needs as can be met, at the least cost, with ties to the earlier bid."""
    total = sum(map(abs, network.need.values()))
    fits = {
        zone: network.copy().serve(zone, direction, total) for zone in network.useful(direction)
    }
    offers = [offer for offer in offers if offer.smallest_move(0) <= fits[offer.zone]]
    walk = _walk(offers, network.copy(), direction)
    ways = {offer: offer.cheapest(volume) for offer, volume in walk.taken.items()}
    volumes = _merged(way for way in ways.values() if way)
    if _excess_cost(volumes, walk) == 0:
        return Choice(volumes, proved=True)

    def reopen(opened: set[Offer]) -> Choice:
        settled = _merged(way for offer, way in ways.items() if way and offer not in opened)
        free = _without_spares([offer for offer in offers if offer in opened], fits)
        return _solve(free, settled, network, direction, walk.volume)

    regrets = walk.regrets()
    opened = {offer for offer, way in ways.items() if way is None}
    opened.update(sorted(regrets, key=regrets.__getitem__)[:_FIRST_TRY])
    choice = reopen(opened)
    excess = _excess_cost(choice.volumes, walk)
    doubtful = {offer for offer, regret in regrets.items() if regret <= excess + 1}
    return choice if doubtful <= opened else reopen(opened | doubtful)


def _walk(offers: Iterable[Offer], network: Network, direction: Direction) -> _Walk:
    tranches = [tranche for offer in offers for tranche in offer.tranches()]
    tranches.sort(key=lambda tranche: (tranche.cost, tranche.rank))
    useful = network.useful(direction)
    margin = dict.fromkeys(useful, inf)
    taken: dict[Offer, int] = {}
    total = 0.0
    for cost, _, volume, offer in tranches:
        if offer.zone not in useful:
            continue
        served = network.serve(offer.zone, direction, volume)
        taken[offer] = taken.get(offer, 0) + served
        total += cost * served
        if network.lacks(offer.zone, direction):
            continue  # It was all used at home, which changes no zone's reach.
        before, useful = useful, network.useful(direction)
        margin.update((zone, cost) for zone in before if zone not in useful)
        if not useful:
            break
    return _Walk(tranches, taken, total, margin)


def _without_spares(offers: Iterable[Offer], fits: Mapping[str, int]) -> list[Offer]:
    """Of simple bids of one size, no more can be taken than fit, and those are the cheapest."""
    kept = []
    alike: Counter[object] = Counter()
    for offer in sorted(offers, key=lambda offer: offer.lots[0].merit):
        lot, *others = offer.lots
        shape = offer if others else (offer.zone, lot.least, lot.most)
        alike[shape] += 1
        if others or alike[shape] * lot.least <= fits[offer.zone]:
            kept.append(offer)
    return kept


def _excess_cost(volumes: Volumes, walk: _Walk) -> float:
    """How much dearer than the walk `volumes` are; infinite if they meet less of the need."""
    if sum(volumes.values()) < walk.volume:
        return inf
    cost = cost_of(volumes)
    return 0 if isclose(cost, walk.cost, rel_tol=1e-13, abs_tol=1e-3) else cost - walk.cost


def _merged(ways: Iterable[Volumes]) -> Volumes:
    return {lot: volume for way in ways for lot, volume in way.items()}


def _solve(
    offers: Sequence[Offer],
    settled: Volumes,
    network: Network,
    direction: Direction,
    most: int,
) -> Choice:
    """The best volumes of `offers` beside the `settled` ones, which add up to at most `most`."""
    program = OfferProgram(offers)
    _balance_zones(program, settled, network, direction)
    lots = program.volume
    goals = [
        Goal(dict.fromkeys(lots.values(), -1), ideal=sum(settled.values()) - most),
        Goal(program.terms({lot: lot.cost / COST_UNITS for lot in lots})),
    ]
    if len({lot.cost for lot in lots}) < len(lots):
        goals.append(program.lateness())
    choice = program.minimise(goals, _LIMITS)
    return Choice(settled | choice.volumes, choice.proved)


def _balance_zones(
    program: OfferProgram, settled: Volumes, network: Network, direction: Direction
) -> None:
    """What stays in each zone, after transfers, is between nothing and its need."""
    stays: dict[str, dict[int, float]] = {zone: {} for zone in network.useful(direction)}
    for lot, variable in program.volume.items():
        stays[lot.bid.zone][variable] = 1
    for source in stays:
        for target, room in network.room[source].items():
            if room and target in stays:
                flow = program.variable(room, integer=False)
                stays[source][flow], stays[target][flow] = -direction.sign, direction.sign
    for zone, terms in stays.items():
        given = sum(volume for lot, volume in settled.items() if lot.bid.zone == zone)
        program.require(terms, lower=-given, upper=abs(network.need[zone]) - given)
