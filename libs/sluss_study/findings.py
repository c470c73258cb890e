"""Tests the papers' claims on a case, whichever way they come out."""

from collections.abc import Iterator
from decimal import Decimal

from sluss_study.results import Comparison, Finding, SchemeResult
from sluss_study.schemes import Interface

SUBSCRIPTION_SCHEME = "multilevel-ptdf-joint"
"""The Swedish design, on which the paper measures what local flexibility and wind save."""

_EQUAL_WITHIN = Decimal("0.00001")
"""Of the larger cost: a smaller difference may be the solver's."""
_MOST_OF = Decimal("0.5")
_NEARLY_ALL = Decimal("0.9")


def findings(
    base: Comparison, without_flexibility: Comparison, with_wind: Comparison | None
) -> Iterator[Finding]:
    yield _common_is_cheapest(base)
    yield _joint_beats_separate(base)
    yield _pricing_closes_the_gap(base, Interface.MIDPOINT, "the midpoint")
    yield _pricing_closes_the_gap(base, Interface.COMMON, "the common market's price")
    swedish, inflexible = base[SUBSCRIPTION_SCHEME], without_flexibility[SUBSCRIPTION_SCHEME]
    yield _saving("Local flexibility cuts subscription cost", inflexible, swedish, Decimal(0))
    claim = f"Local wind nearly removes subscription cost ({_NEARLY_ALL:.0%} or more)"
    if with_wind is None:
        yield Finding(claim, None, "the case has no local-wind.csv")
    else:
        yield _saving(claim, swedish, with_wind[SUBSCRIPTION_SCHEME], _NEARLY_ALL)


def _lead(first: Decimal, second: Decimal) -> Decimal:
    """How much cheaper `first` is."""
    is_equal = abs(second - first) <= _EQUAL_WITHIN * max(abs(first), abs(second))
    return Decimal(0) if is_equal else second - first


def _common_is_cheapest(base: Comparison) -> Finding:
    common = base["common-joint"]
    rival = min((s for s in base.schemes if s is not common), key=lambda s: s.total_cost)
    return Finding(
        "The common market is cheapest",
        _lead(common.total_cost, rival.total_cost) >= 0,
        f"{common.total_cost:,.0f}, against {rival.total_cost:,.0f} for {rival.name}",
    )


def _joint_beats_separate(base: Comparison) -> Finding:
    leads = {
        family: _lead(base[f"{family}-joint"].total_cost, base[f"{family}-separate"].total_cost)
        for family in ("common", "multilevel-opf", "multilevel-ptdf")
    }
    return Finding(
        "Joint markets beat separate ones",
        all(lead > 0 for lead in leads.values()) if any(leads.values()) else None,
        "joint saves " + ", ".join(f"{lead:,.0f} in {family}" for family, lead in leads.items()),
    )


def _pricing_closes_the_gap(base: Comparison, rule: Interface, price: str) -> Finding:
    claim = f"Pricing the interface at {price} closes most of the gap"
    best = base["common-joint"].total_cost
    free = _lead(best, base["multilevel-informed"].total_cost)
    priced = _lead(best, base[f"multilevel-informed:{rule}"].total_cost)
    if free <= 0:
        return Finding(claim, None, "multilevel-informed is as cheap as common-joint already")
    return Finding(
        claim,
        priced < free * _MOST_OF,
        f"multilevel-informed's gap to common-joint goes from {free:,.0f} to {priced:,.0f}",
    )


def _saving(claim: str, before: SchemeResult, after: SchemeResult, share: Decimal) -> Finding:
    """Subscription cost is the fees, plus what the DSOs pay providers to avoid them."""
    old, new = (
        result.dsos.subscription_cost + max(result.dsos.activation_cost, Decimal(0))
        for result in (before, after)
    )
    if not old:
        return Finding(claim, None, "the DSOs have no such cost to begin with")
    return Finding(
        claim,
        _lead(new, old) > old * share,
        f"the DSOs' fees and purchases go from {old:,.0f} to {new:,.0f} ({new / old - 1:+.0%})",
    )
