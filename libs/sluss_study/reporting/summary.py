"""The tables that the terminal and the HTML report both show."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby

from sluss_study.results import Account, Breach, SchemeResult, Study
from sluss_study.sweeps import FACTORS

_CHEAPER = {True: "reinforcing", False: "flexibility"}
_VERDICTS = {True: "holds", False: "does not hold", None: "cannot tell"}


@dataclass(frozen=True, slots=True)
class Table:
    """A column whose name starts with `>` is aligned right."""

    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


def whole(number: Decimal | float) -> str:
    return f"{round(number):,}"


def _table(columns: Iterable[str], rows: Iterable[Iterable[str]]) -> Table:
    return Table(tuple(columns), tuple(map(tuple, rows)))


def _mwh(energy: float) -> str:
    return whole(energy) if energy >= 10 or not energy else f"{energy:.2f}"


def scope(study: Study) -> str:
    case = study.case
    span = f"{case.hours:,g} h"
    if any(day.weight != 1 for day in case.days):
        span = f"{sum(day.weight for day in case.days):,g} days, represented by {len(case.days)}"
    grid = f"{len(case.network.buses):,} buses; {', '.join(case.operators)}"
    return f"{grid}. Costs are in {case.currency}, for {span}."


def warnings(study: Study) -> Iterator[str]:
    yield from study.case.notes
    if (unmatched := study.base.day_ahead.unmatched_mwh) > 1e-3:
        yield f"The day-ahead market left {_mwh(unmatched)} MWh unmatched, for the TSO to make up."
    if hours := max((s.ac.unsolved_hours for s in study.base.schemes if s.ac), default=0):
        yield f"The AC load flow has no solution in up to {hours:,g} hours, which go unchecked."
    if (gap := max(result.gap for result in study.base.schemes)) > 1e-3:
        yield f"A market's search stopped early, and may miss its optimum by {gap:.1%}."


def ranked(study: Study) -> list[SchemeResult]:
    return sorted(study.base.schemes, key=lambda result: result.total_cost)


def schemes(study: Study) -> Table:
    return _table(
        ("Scheme", ">Total cost", ">Unserved MWh", ">AC violations"),
        ((s.name, whole(s.total_cost), _mwh(s.whole.unserved_mwh), _ac(s)) for s in ranked(study)),
    )


def _ac(result: SchemeResult) -> str:
    if result.ac is None:
        return "not run"
    loadings = [v.worst_percent for v in result.ac.violations if v.kind is Breach.OVERLOAD]
    worst = f" ({max(loadings):.0f}%)" if loadings else ""
    return f"{len(result.ac.violations)}{worst}{', unsolved' * bool(result.ac.unsolved_hours)}"


def _cells(account: Account) -> Iterator[str]:
    yield from map(whole, (account.activation_cost, account.interface_cost))
    yield from map(whole, (account.subscription_cost, account.unserved_cost))
    yield from map(_mwh, (account.up_mwh, account.down_mwh, account.unserved_mwh))


def operators(result: SchemeResult) -> Table:
    costs = (">Activation", ">Interface", ">Subscription", ">Unserved")
    return _table(
        ("Operator", *costs, ">Up MWh", ">Down MWh", ">Unserved MWh"),
        ((name, *_cells(account)) for name, account in result.operators.items()),
    )


def payments(study: Study) -> Table:
    return _table(
        ("Paid for flexibility and fees", *(f">{name}" for name in study.case.operators)),
        (
            (result.name, *(whole(account.paid) for account in result.operators.values()))
            for result in ranked(study)
        ),
    )


def violations(result: SchemeResult) -> Table:
    return _table(
        ("AC violation", "Kind", "Operator", ">Hours", ">Worst", "When"),
        (
            (
                v.element,
                v.kind.value,
                v.operator,
                whole(v.hours),
                f"{v.worst_percent:.1f}%",
                f"{v.worst_day}, hour {v.worst_hour}",
            )
            for v in sorted(result.ac.violations if result.ac else (), key=lambda v: -v.hours)
        ),
    )


def findings(study: Study) -> Table:
    return _table(
        ("The papers find", "Here", "Evidence"),
        ((f.claim, _VERDICTS[f.holds], f.evidence) for f in study.findings),
    )


def reinforcements(study: Study) -> Iterator[Table]:
    for name, appraisals in groupby(study.appraisals, key=lambda a: a.reinforcement):
        yield _table(
            (name, ">Saves a year", ">Annuity", "Cheaper"),
            (
                (a.scheme, whole(a.saving), whole(a.annuity), _CHEAPER[a.net_benefit > 0])
                for a in appraisals
            ),
        )


def sweep(study: Study) -> Iterator[Table]:
    factors = [f for f in FACTORS if any(getattr(p.variant, f) != 1 for p in study.sweep)]
    for same in zip(*(point.schemes for point in study.sweep), strict=True):
        yield _table(
            (same[0].name, ">Total cost", ">DSOs pay", ">DSOs' unserved MWh"),
            (
                (
                    ", ".join(f"{f} × {getattr(point.variant, f):g}" for f in factors),
                    whole(result.total_cost),
                    whole(result.dsos.paid),
                    _mwh(result.dsos.unserved_mwh),
                )
                for point, result in zip(study.sweep, same, strict=True)
            ),
        )


def day_ahead(study: Study) -> tuple[Table, Table]:
    result = study.base.day_ahead
    total = sum(result.energy_mwh.values()) or 1.0
    mix = sorted(result.energy_mwh.items(), key=lambda item: -item[1])
    return (
        _table(
            ("Technology", ">MWh", ">Share"),
            ((name, whole(mwh), f"{mwh / total:.0%}") for name, mwh in mix),
        ),
        _table(
            ("Zone", ">Mean price"),
            ((zone, f"{price:,.2f}") for zone, price in result.mean_prices.items()),
        ),
    )
