"""Ratings and subscriptions in one form: a flow, its bound, and a price on what exceeds it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sluss_clearing.milp import Floats, Indices, Mask
from sluss_grid.networks import DcFlow
from sluss_study.case import Case
from sluss_study.schemes import Buyer, Limit, Stage


@dataclass(frozen=True, slots=True)
class _Bound:
    kind: Limit
    operator: str
    mw: float
    price: float
    signs: dict[int, int]
    """The branches that add up to the flow, each with its direction."""


def branch_operators(case: Case) -> list[str]:
    """A branch into a DSO's grid is that DSO's; one between two DSOs is its from-bus's."""
    return [
        case.area_of(b.from_bus if case.is_local(b.from_bus) else b.to_bus).operator
        for b in case.network.branches
    ]


def slack_shares(case: Case) -> Floats:
    """Until somebody buys it, transmission units make up a shortfall in proportion to size."""
    shares = np.zeros(len(case.network.buses))
    for unit in case.units:
        if not case.is_local(unit.bus) and unit.max_mw > max(unit.min_mw, 0):
            shares[case.network.position[unit.bus]] += unit.max_mw
    return shares


def feeding(case: Case, operator: str, substation: str) -> dict[int, int]:
    """The branches from a transmission bus into a DSO's grid, each with its direction."""
    position = case.network.position
    return {
        place: sign
        for place, branch in enumerate(case.network.branches)
        for outer, inner, sign in (
            (branch.from_bus, branch.to_bus, 1),
            (branch.to_bus, branch.from_bus, -1),
        )
        if position[outer] == position[substation] and case.area_of(inner).operator == operator
    }


class GridLimits:
    """Arrays run over the limits: each branch both ways, then the case's subscriptions."""

    def __init__(self, case: Case) -> None:
        bounds = list(_bounds(case))
        self.kind = np.array([bound.kind for bound in bounds])
        self.operator = np.array([bound.operator for bound in bounds])
        self.mw = np.array([bound.mw for bound in bounds])
        self.price = np.array([bound.price for bound in bounds])
        rows, branches, signs = np.array(
            [(row, *term) for row, bound in enumerate(bounds) for term in bound.signs.items()]
        ).T
        self._sums = sparse.csr_array((signs.astype(float), (rows, branches)))
        self._flow = DcFlow(case.network, slack_shares(case))
        self._sensitivities: dict[int, Floats] = {}

    def watched_by(self, stage: Stage, operator: str) -> Mask:
        own = (self.operator == operator) | (stage.buyer is Buyer.TSO)
        return np.asarray(np.isin(self.kind, list(stage.limits)) & own)

    def excess(self, injections_mw: Floats) -> Floats:
        """MW over each limit in each hour; negative where there is room."""
        return np.asarray(self._sums @ self._flow.flows(injections_mw) - self.mw[:, None])

    def sensitivity(self, limits: Indices) -> Floats:
        """MW on each of `limits` per MW injected at each bus."""
        if new := sorted({*limits.tolist()} - self._sensitivities.keys()):
            sums = self._sums[new]
            branches = np.unique(sums.indices).astype(np.intp)
            rows = sums[:, branches] @ self._flow.ptdf(branches)
            self._sensitivities.update(zip(new, rows, strict=True))
        known = [self._sensitivities[limit] for limit in limits.tolist()]
        return np.array(known).reshape(len(limits), len(self._flow.slack_shares))


def _bounds(case: Case) -> Iterator[_Bound]:
    branches = zip(case.network.branches, branch_operators(case), strict=True)
    for place, (branch, operator) in enumerate(branches):
        kind = Limit.TRANSMISSION if operator == case.tso else Limit.DISTRIBUTION
        usable_mw = (branch.rating_mva or np.inf) * case.usable_rating
        for sign in (1, -1):
            yield _Bound(kind, operator, usable_mw, case.unserved_price, {place: sign})
    for step in case.subscriptions:
        branches_in = feeding(case, step.operator, step.substation)
        yield _Bound(Limit.SUBSCRIPTIONS, step.operator, step.above_mw, step.added_fee, branches_in)
