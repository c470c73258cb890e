"""Answers IEGSA's qualification requests in its own form: for each operator, and in all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, lru_cache
from typing import Any, TypeAlias

from sluss_core.intervals import Interval, iso
from sluss_core.power import KW, Direction, Watts, watts
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.validation import validated
from sluss_grid import rules
from sluss_grid.bids import Offer, qualify_bids
from sluss_grid.children import child_bids
from sluss_grid.collection import without_cycle_collection
from sluss_grid.formats import NodeReference, with_plain_keys
from sluss_grid.grid import Grid
from sluss_grid.requests import BidRequest, NewBid, Resource, StandingBids
from sluss_grid.resources import qualify_resources
from sluss_grid.spread import Site
from sluss_grid.topology import repeats
from sluss_grid.violations import Violation

Json: TypeAlias = dict[str, Any]


@dataclass(slots=True)
class _Outcome:
    """One bid or node: how the answer names it, and what stands against it."""

    identity: Json
    operator: str | None
    nodes: list[int] = field(default_factory=list)
    faults: list[Reason] = field(default_factory=list)
    """Those that are no operator's limit."""
    violations: list[Violation] = field(default_factory=list)
    if_passed: Json = field(default_factory=dict)

    def locate(self, grid: Grid, point: NodeReference) -> None:
        try:
            self.nodes.append(grid.find(point.node_id, point.system_operator))
        except Refused as unknown:
            self.faults += unknown.reasons

    def entry(self, violations: Sequence[Violation]) -> Json:
        if not violations and not self.faults:
            return self.identity | self.if_passed
        reasons = [fault.text for fault in self.faults] + [each.text for each in violations]
        fits_w = min((violation.fits_w for violation in violations), default=0)
        return self.identity | {"reasons": reasons, "fits-kW": _kw(fits_w)}


@dataclass(frozen=True, slots=True)
class _Bid:
    offer: Offer
    outcome: _Outcome
    splits: bool
    """A congestion bid has children, and counts on actual capacities rather than the maximum."""


def answer_resources(grid: Grid, request: object, *, now: datetime | None = None) -> Json:
    """Which nodes pass at all times for which there are data. Those past at `now` get a notice."""
    data = with_plain_keys(request)
    resources = validated(list[Resource], [data] if isinstance(data, dict) else data)
    by_node: dict[NodeReference, list[Resource]] = {}
    for resource in resources:
        by_node.setdefault(resource.metering_point, []).append(resource)
    outcomes, located = [], []
    for point, here in by_node.items():
        identity = {"node": {"node-id": point.node_id, "system-operator": point.system_operator}}
        outcomes.append(outcome := _Outcome(identity, point.system_operator))
        outcome.if_passed = identity["node"]
        outcome.locate(grid, point)
        if outcome.nodes:
            located.append((outcome, here))
    headroom = grid.least_headroom()
    for direction in Direction:
        sites = [
            Site(outcome.nodes[0], sum(each.capacity.in_watts(direction)[0] for each in here))
            for outcome, here in located
        ]
        verdicts = qualify_resources(grid, sites, direction, headroom)
        for (outcome, _), violations in zip(located, verdicts, strict=True):
            outcome.violations += violations
    answer = _answer(grid, outcomes, ("passed-nodes", "failed-nodes"), headroom.fallbacks)
    answer["notices"] += [
        f"{model.topology.operator or 'Grid'}: The data expired at {iso(model.span.end)}, "
        "so this answer holds only until then."
        for model in grid.models
        if now and model.span and model.span.end <= now
    ]
    return answer


@without_cycle_collection()
def answer_bids(grid: Grid, request: object) -> Json:
    """Which of the request's new bids fit beside those qualified earlier."""
    if not isinstance(request, dict):
        text = "is no bid request, which is an object with new-bids; is it one for resources?"
        raise Refused(rules.REQUEST.because(text))
    asked = validated(BidRequest, with_plain_keys(request))
    names = (f"bid {bid.bid_id} for {_written(bid.time_interval)}" for bid in asked.new_bids)
    refuse_if_any(repeats(names))
    read = [_read_bid(grid, bid) for bid in asked.new_bids]
    sound = [each for each in read if not each.outcome.faults]
    standing = [offer for each in asked.qualified_bids for offer in _standing(grid, each)]
    verdicts = qualify_bids(grid, [each.offer for each in sound], standing)
    for each, violations in zip(sound, verdicts, strict=True):
        each.outcome.violations = violations
        if each.splits and not violations:
            each.outcome.if_passed["child-bids"] = _children(grid, each.offer)
    intervals = {each.offer.interval for each in sound}
    fallbacks = {model for interval in intervals for model in grid.headroom(interval).fallbacks}
    outcomes = [each.outcome for each in read]
    return _answer(grid, outcomes, ("qualified-bids", "rejected-bids"), fallbacks)


@lru_cache
def _written(interval: Interval) -> str:
    return str(interval)


def _read_bid(grid: Grid, bid: NewBid) -> _Bid:
    identity = {"bid-id": bid.bid_id, "time-interval": _written(bid.time_interval)}
    outcome = _Outcome(identity, bid.resources[0].metering_point.system_operator)
    direction, splits = bid.direction, bid.product_type == "CM"
    counted, most_w = [], 0
    for resource in bid.resources:
        outcome.locate(grid, resource.metering_point)
        maximum_w, actual_w = resource.capacity.in_watts(direction)
        counted.append(actual_w if splits else maximum_w)
        most_w += max(maximum_w, actual_w)
    offer = Offer(
        sites=tuple(map(Site, outcome.nodes, counted)),
        direction=direction,
        interval=bid.time_interval,
        power_w=watts(bid.quantity, KW),
        price=bid.energy_price_euro_kwh,
    )
    if offer.power_w > (most_w := most_w if any(counted) else 0):
        outcome.faults.append(
            rules.CAPACITY.because(
                f"The quantity of {bid.quantity:.10g} kW exceeds its resources' capacity: "
                f"{_kw(most_w)} kW of {direction}-regulation"
            )
        )
    return _Bid(offer, outcome, splits)


def _children(grid: Grid, offer: Offer) -> list[Json]:
    return [
        {
            "node-id": child.path[-1],
            "parent-node-id": child.path[-2] if len(child.path) > 1 else None,
            "quantity": _kw(child.power_w),
        }
        for child in child_bids(grid, offer.sites, offer.power_w)
    ]


def _standing(grid: Grid, bids: StandingBids) -> Iterable[Offer]:
    node = grid.find(bids.metering_point.node_id, bids.metering_point.system_operator)
    for timed in bids.capacities:
        for direction in Direction:
            if power_w := max(timed.capacity.in_watts(direction)):
                yield Offer(
                    sites=(Site(node, power_w),),
                    direction=direction,
                    interval=timed.time_interval,
                    power_w=power_w,
                )


def _kw(power_w: Watts) -> float:
    return power_w / KW if power_w % KW else power_w // KW


def _answer(
    grid: Grid, outcomes: Sequence[_Outcome], keys: tuple[str, str], fallbacks: Iterable[int]
) -> Json:
    passed, failed = keys
    whole: Json = {passed: [], failed: []}
    results: dict[int, Json] = {}

    reached = cache(lambda node: grid.models_reached([node]))
    for outcome in outcomes:
        entry = outcome.entry(outcome.violations)
        whole[failed if "reasons" in entry else passed].append(entry)
        for model in {m for node in outcome.nodes for m in reached(node) if not outcome.faults}:
            if model not in results:
                operator = grid.models[model].topology.operator or outcome.operator
                results[model] = {"system-operator": operator, passed: [], failed: []}
            own = [violation for violation in outcome.violations if violation.model == model]
            same = len(own) == len(outcome.violations)
            results[model][failed if own else passed].append(entry if same else outcome.entry(own))

    tsos = {model for model in results if grid.is_tso(grid.models[model].topology.operator)}
    return {
        "transmission-system-operator-results": [results[model] for model in sorted(tsos)],
        "distribution-system-operator-results": [
            results[model] for model in sorted(results.keys() - tsos)
        ],
        "aggregated-results": whole,
        "notices": [
            f"{results[model]['system-operator']}: {notice}"
            for model in sorted(results)
            for notice in grid.notices(model, model in fallbacks)
        ],
    }
