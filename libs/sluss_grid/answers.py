"""Answers IEGSA's qualification requests in its own form: for each operator, and in all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, TypeAlias

from sluss_core.intervals import Interval, iso
from sluss_core.power import KW, Direction, Watts, watts
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.validation import validated
from sluss_grid import rules
from sluss_grid.bids import Offer, child_bids, qualify_bids
from sluss_grid.formats import NodeReference, with_plain_keys
from sluss_grid.grid import Grid, Site
from sluss_grid.ledger import Violation
from sluss_grid.requests import BidRequest, NewBid, Resource, StandingBids
from sluss_grid.resources import qualify_resources
from sluss_grid.topology import repeats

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
            Site(outcome.nodes[0], sum(each.capacity.most_w(direction) for each in here))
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


def answer_bids(grid: Grid, request: object) -> Json:
    """Which of the request's new bids fit beside those qualified earlier."""
    asked = validated(BidRequest, with_plain_keys(request))
    refuse_if_any(repeats(f"bid {b.bid_id} for {b.time_interval}" for b in asked.new_bids))
    outcomes = [_bid_outcome(grid, bid) for bid in asked.new_bids]
    sound = [pair for pair in zip(asked.new_bids, outcomes, strict=True) if not pair[1].faults]
    offers = [_offer(bid, outcome.nodes) for bid, outcome in sound]
    standing = [offer for each in asked.qualified_bids for offer in _standing(grid, each)]
    verdicts = qualify_bids(grid, offers, standing)
    for (bid, outcome), offer, violations in zip(sound, offers, verdicts, strict=True):
        outcome.violations = violations
        if bid.product_type == "CM" and not violations:
            outcome.if_passed["child-bids"] = [
                {"node-id": child.path[-1], "path": child.path, "quantity": _kw(child.power_w)}
                for child in child_bids(grid, offer.sites, offer.power_w)
            ]
    intervals = {offer.interval for offer in offers}
    fallbacks = {model for interval in intervals for model in grid.headroom(interval).fallbacks}
    return _answer(grid, outcomes, ("qualified-bids", "rejected-bids"), fallbacks)


@lru_cache
def _written(interval: Interval) -> str:
    return str(interval)


def _bid_outcome(grid: Grid, bid: NewBid) -> _Outcome:
    identity = {"bid-id": bid.bid_id, "time-interval": _written(bid.time_interval)}
    outcome = _Outcome(identity, bid.resources[0].metering_point.system_operator)
    for resource in bid.resources:
        outcome.locate(grid, resource.metering_point)
    capacities = [resource.capacity for resource in bid.resources]
    most_w = sum(max(c.most_w(bid.direction), c.actual_w(bid.direction)) for c in capacities)
    if not any(map(bid.capacity_w, bid.resources)):
        most_w = 0
    if watts(bid.quantity, KW) > most_w:
        outcome.faults.append(
            rules.CAPACITY.because(
                f"The quantity of {bid.quantity:.10g} kW exceeds its resources' capacity: "
                f"{_kw(most_w)} kW of {bid.direction}-regulation would fit"
            )
        )
    return outcome


def _offer(bid: NewBid, nodes: Sequence[int]) -> Offer:
    return Offer(
        sites=tuple(map(Site, nodes, map(bid.capacity_w, bid.resources))),
        direction=bid.direction,
        interval=bid.time_interval,
        power_w=watts(bid.quantity, KW),
        price=bid.energy_price_euro_kwh,
    )


def _standing(grid: Grid, bids: StandingBids) -> Iterable[Offer]:
    node = grid.find(bids.metering_point.node_id, bids.metering_point.system_operator)
    for timed in bids.capacities:
        for direction in Direction:
            if power_w := timed.capacity.most_w(direction) or timed.capacity.actual_w(direction):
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

    def enter(result: Json, outcome: _Outcome, reasons: list[str], fits_w: list[Watts]) -> None:
        if reasons:
            entry = {"reasons": reasons, "fits-kW": _kw(min(fits_w))}
            result[failed].append(outcome.identity | entry)
        else:
            result[passed].append(outcome.identity | outcome.if_passed)

    for outcome in outcomes:
        told = [(v.model, v.reason().text, v.fits_w) for v in outcome.violations]
        told += [(-1, fault.text, 0) for fault in outcome.faults]
        enter(whole, outcome, [text for _, text, _ in told], [fits_w for *_, fits_w in told])
        for model in [] if outcome.faults else grid.models_reached(outcome.nodes):
            if model not in results:
                operator = grid.models[model].topology.operator or outcome.operator
                results[model] = {"system-operator": operator, passed: [], failed: []}
            own = [each for each in told if each[0] == model]
            enter(results[model], outcome, [each[1] for each in own], [each[2] for each in own])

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
