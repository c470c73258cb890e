"""Measures where a scheme leaves one day, and adds the days up to a result."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sluss_clearing.milp import Floats
from sluss_grid.networks import AcFlow, AcState
from sluss_study.ac_check import ac_check, ac_state
from sluss_study.case import Case
from sluss_study.markets.book import NOTHING_MW
from sluss_study.markets.sequence import MarketDay, Position
from sluss_study.results import (
    Account,
    DayAheadResult,
    ProviderResult,
    SchemeResult,
    StageResult,
    Trace,
    money,
)
from sluss_study.schemes import Limit, Scheme


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """One scheme on one day. Sums are already multiplied by the day's weight."""

    stages: tuple[StageResult, ...]
    remaining: dict[str, Account]
    """Each operator's fees and unserved need."""
    sold_mwh: Floats
    """Up and down (rows), by seller."""
    trace: Trace
    ac: AcState | None
    gap: float


def outcome_of(markets: MarketDay, scheme: Scheme, ac_flow: AcFlow | None) -> Outcome:
    position, day = markets.after(scheme.stages), markets.day
    injections = markets.injections(position.book)
    sold_mw = np.array([position.book.sold_up_mw, position.book.sold_down_mw])
    return Outcome(
        stages=tuple(_stage_results(position, day.weight)),
        remaining=dict(_remaining(markets, injections)),
        sold_mwh=day.weight * sold_mw.sum(axis=2),
        trace=Trace(day.name, _bought(position), _subscribed_flows(markets, injections)),
        ac=ac_state(ac_flow, markets.case, day, injections) if ac_flow else None,
        gap=max((purchase.clearing.gap for purchase in position.purchases), default=0.0),
    )


def _stage_results(position: Position, weight: float) -> Iterator[StageResult]:
    for purchase in position.purchases:
        clearing = purchase.clearing
        account = Account(
            activation_cost=money(weight * clearing.payments),
            interface_cost=money(-weight * clearing.interface_earnings),
            up_mwh=weight * float(clearing.up_mw.sum()),
            down_mwh=weight * float(clearing.down_mw.sum()),
        )
        yield StageResult(purchase.stage.name, purchase.operator, account)


def _remaining(markets: MarketDay, injections: Floats) -> Iterator[tuple[str, Account]]:
    """Every limit is priced, watched or not, so no scheme gains by looking away."""
    case, limits = markets.case, markets.limits

    def energy(power_mw: Floats) -> Floats:
        counted = np.where(power_mw > 10 * NOTHING_MW, power_mw, 0)
        return np.asarray(markets.day.weight * counted.sum(axis=-1))

    excess_mwh = energy(limits.excess(injections))
    is_fee = limits.kind == Limit.SUBSCRIPTIONS
    for operator in case.operators:
        own = limits.operator == operator
        unserved_mwh = float(excess_mwh[own & ~is_fee].sum())
        if operator == case.tso:
            unserved_mwh += float(energy(abs(injections.sum(axis=0))))
        yield (
            operator,
            Account(
                subscription_cost=money(float((excess_mwh * limits.price)[own & is_fee].sum())),
                unserved_cost=money(unserved_mwh * case.unserved_price),
                unserved_mwh=unserved_mwh,
            ),
        )


def _bought(position: Position) -> dict[str, tuple[tuple[float, ...], tuple[float, ...]]]:
    by_stage = defaultdict(list)
    for purchase in position.purchases:
        by_stage[purchase.stage.name].append([purchase.clearing.up_mw, purchase.clearing.down_mw])
    sums = {stage: np.sum(parts, axis=(0, 2)).tolist() for stage, parts in by_stage.items()}
    return {stage: (tuple(up), tuple(down)) for stage, (up, down) in sums.items()}


def _subscribed_flows(markets: MarketDay, injections: Floats) -> tuple[tuple[float, ...], ...]:
    limits = markets.limits
    flows = limits.excess(injections) + limits.mw[:, None]
    return tuple(map(tuple, flows[limits.kind == Limit.SUBSCRIPTIONS].tolist()))


def scheme_result(case: Case, scheme: Scheme, days: Sequence[Outcome]) -> SchemeResult:
    stages = tuple(
        replace(same[0], account=Account.sum(result.account for result in same))
        for same in zip(*(day.stages for day in days), strict=True)
    )
    accounts = {name: [day.remaining[name] for day in days] for name in case.operators}
    for stage in stages:
        accounts[stage.operator].append(stage.account)
        accounts[case.tso].append(Account(interface_cost=-stage.account.interface_cost))
    sellers = [(seller.name, seller.bus) for seller in case.units]
    sellers += [(seller.name, seller.bus) for seller in case.providers]
    sold = np.sum([day.sold_mwh for day in days], axis=0).T.tolist()
    states = [day.ac for day in days if day.ac]
    return SchemeResult(
        scheme=scheme,
        operators={name: Account.sum(parts) for name, parts in accounts.items()},
        stages=stages,
        providers=tuple(
            ProviderResult(name, case.area_of(bus).operator, up, down)
            for (name, bus), (up, down) in zip(sellers, sold, strict=True)
            if up + down > NOTHING_MW
        ),
        traces=tuple(day.trace for day in days),
        ac=ac_check(case, states) if states else None,
        gap=max(day.gap for day in days),
    )


def day_ahead_of(markets: MarketDay) -> DayAheadResult:
    """One day's share of the result."""
    case, schedule, weight = markets.case, markets.schedule, markets.day.weight
    energy: dict[str, float] = defaultdict(float)
    for unit, output in zip(case.units, schedule.output_mw, strict=True):
        energy[unit.technology] += weight * float(output.sum())
    return DayAheadResult(
        cost=money(weight * schedule.cost),
        unmatched_mwh=weight * schedule.unmatched_mwh,
        energy_mwh=dict(energy),
        mean_prices={z: weight * float(p.sum()) / case.hours for z, p in schedule.prices.items()},
        subscribed_flow_mw=(
            _subscribed_flows(markets, markets.injections(markets.after(()).book)),
        ),
    )


def day_ahead_result(days: Sequence[DayAheadResult]) -> DayAheadResult:
    return DayAheadResult(
        cost=sum((day.cost for day in days), money(0)),
        unmatched_mwh=sum(day.unmatched_mwh for day in days),
        energy_mwh={t: sum(day.energy_mwh[t] for day in days) for t in days[0].energy_mwh},
        mean_prices={z: sum(day.mean_prices[z] for day in days) for z in days[0].mean_prices},
        subscribed_flow_mw=tuple(flows for day in days for flows in day.subscribed_flow_mw),
    )
