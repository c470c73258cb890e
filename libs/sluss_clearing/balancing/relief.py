"""Selects the bids that relieve one congested element most cheaply."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, copysign

from sluss_clearing.balancing.offers import COST_UNITS, Lot, Offer, Volumes, offers_of
from sluss_clearing.balancing.program import Choice, Goal, OfferProgram
from sluss_clearing.milp import Limits
from sluss_core.bids import Bid, BidKey
from sluss_core.power import KW, Direction, Watts

_LIMITS = Limits(gap=1e-7, nodes=2_000)
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True, kw_only=True)
class Relief:
    accepted_w: dict[BidKey, Watts]
    """In merit order, counter-activations included. Each is paid as bid."""
    relief_w: Watts
    """It exceeds the need where a bid cannot be cut to fit."""
    unmet_w: Watts
    proved: bool
    """False if the work limit came before the proof that no selection is better."""


def select_relief(
    bids: Iterable[Bid],
    effects: Mapping[BidKey, float],
    need_w: Watts,
    *,
    balance_w: Watts | None = None,
    step_w: Watts = KW,
) -> Relief:
    """Take up to `need_w` off an element, at the least cost.

    `effects` holds the watts of relief per watt activated, from the element's PTDFs; a bid without
    one has none. With `balance_w`, counter-activations hold the sum of up less down at that value:
    0 keeps the system's balance, and another value restores it as far as the bids allow. A
    negative `need_w` is relief to spare, which they may use up.

    Where a bid would earn the buyer money, all costs are raised alike until none does, so that
    nothing is bought for profit. Volumes are chosen freely, and then rounded to `step_w`.
    """
    offers = offers_of(bids, step_w)
    effect = {lot: effects.get(lot.bid.key, 0.0) for offer in offers for lot in offer.lots}
    if balance_w is None:
        offers = [offer for offer in offers if any(effect[lot] > 0 for lot in offer.lots)]
    need_w, spare_w = max(need_w, 0), max(-need_w, 0)
    if not offers or not (need_w or balance_w):
        return Relief(accepted_w={}, relief_w=0, unmet_w=need_w, proved=True)
    costs = _costs([lot for offer in offers for lot in offer.lots], balance_w is not None)
    balance = None if balance_w is None else round(balance_w / step_w)
    problem = _Problem(offers, effect, costs, need_w / step_w, spare_w / step_w, balance)
    volumes, proved = problem.in_merit_order() or problem.solved()
    relief_w = round(sum(effect[lot] * volume for lot, volume in volumes.items()) * step_w)
    accepted = sorted(volumes, key=lambda lot: lot.merit)
    return Relief(
        accepted_w={lot.bid.key: volumes[lot] * step_w for lot in accepted},
        relief_w=relief_w,
        unmet_w=max(need_w - relief_w, 0),
        proved=proved,
    )


def _costs(lots: Sequence[Lot], balanced: bool) -> dict[Lot, float]:
    lowest: float = min(lot.cost for lot in lots)
    if balanced:  # The money for energy cancels, so only a pair of bids can earn any.
        sides = [[lot.cost for lot in lots if lot.bid.direction is way] for way in Direction]
        lowest = sum(min(costs, default=0) for costs in sides) / 2
    return {lot: (lot.cost - min(lowest, 0)) / COST_UNITS for lot in lots}


@dataclass(frozen=True, slots=True)
class _Problem:
    offers: Sequence[Offer]
    effect: Mapping[Lot, float]
    costs: Mapping[Lot, float]
    need: float
    spare: float
    balance: int | None

    def in_merit_order(self) -> Choice | None:
        """Simple bids by cost per step of relief, if that wastes nothing and breaks no rule."""
        if self.balance is not None or any(len(offer.lots) > 1 for offer in self.offers):
            return None
        volumes: Volumes = {}
        left = self.need
        for lot in sorted(self.costs, key=self._merit):
            if left <= _ROUNDING:
                break
            volumes[lot] = min(lot.most, ceil(left / self.effect[lot] - _ROUNDING))
            left -= volumes[lot] * self.effect[lot]
        sound = (
            left >= -_ROUNDING
            and all(volume >= lot.least for lot, volume in volumes.items())
            and not _opposed(volumes)
        )
        return Choice(volumes, proved=True) if sound else None

    def solved(self) -> Choice:
        """The cheapest selection, and then its ties settled among the bids that are alike."""
        best = self._solved(self.offers, settle_ties=False)
        taken = {self._merit_alike(lot) for lot in best.volumes}
        tied = [o for o in self.offers if any(self._merit_alike(lot) in taken for lot in o.lots)]
        return Choice(self._solved(tied, settle_ties=True).volumes, best.proved) if tied else best

    def _solved(self, offers: Sequence[Offer], *, settle_ties: bool) -> Choice:
        program = OfferProgram(offers)
        met = program.variable(self.need, integer=False)
        program.require(program.terms(self.effect) | {met: -1}, lower=-self.spare)
        goals = [Goal({met: -1}, ideal=-self.need), Goal(program.terms(self.costs))]
        if self.balance is not None:
            net = program.terms({lot: lot.bid.direction.sign for lot in program.volume})
            program.require(net, lower=min(self.balance, 0), upper=max(self.balance, 0))
            if self.balance:
                towards = {v: -sign * copysign(1, self.balance) for v, sign in net.items()}
                goals.insert(0, Goal(towards, ideal=-abs(self.balance)))
        for lots in _opposed(program.volume):
            upward = program.variable(1)
            for lot in lots:
                up = lot.bid.direction is Direction.UP
                terms = {program.volume[lot]: 1, upward: -lot.most if up else lot.most}
                program.require(terms, upper=0 if up else lot.most)
        goals += [program.lateness()] if settle_ties else []
        return program.minimise_and_round(goals, _LIMITS)

    def _merit_alike(self, lot: Lot) -> tuple[float, float]:
        return self.costs[lot], self.effect[lot]

    def _merit(self, lot: Lot) -> tuple[float, int]:
        return self.costs[lot] / self.effect[lot], lot.rank


def _opposed(lots: Iterable[Lot]) -> list[list[Lot]]:
    """The lots of each resource group that has some in both directions."""
    groups: dict[tuple[str, str], list[Lot]] = {}
    for lot in lots:
        groups.setdefault((lot.bid.provider, lot.bid.group), []).append(lot)
    return [lots for lots in groups.values() if len({lot.bid.direction for lot in lots}) > 1]
