"""What a study finds. Sums cover all the days that the case stands for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from enum import StrEnum
from typing import Any

from sluss_core.money import to_cents
from sluss_study.case import Case
from sluss_study.schemes import Scheme


def money(amount: float) -> Decimal:
    return to_cents(Decimal(amount))


@dataclass(frozen=True, slots=True, kw_only=True)
class Account:
    activation_cost: Decimal = Decimal(0)
    """Paid to providers, as bid."""
    interface_cost: Decimal = Decimal(0)
    """Paid between DSOs and the TSO, so it adds up to nothing."""
    subscription_cost: Decimal = Decimal(0)
    unserved_cost: Decimal = Decimal(0)
    up_mwh: float = 0.0
    down_mwh: float = 0.0
    unserved_mwh: float = 0.0
    """The overloads and the imbalance that remain after the last stage."""

    @property
    def paid(self) -> Decimal:
        return self.activation_cost + self.interface_cost + self.subscription_cost

    @property
    def total_cost(self) -> Decimal:
        return self.paid + self.unserved_cost

    @staticmethod
    def sum(accounts: Iterable["Account"]) -> "Account":
        parts = [Account(), *accounts]
        sums: dict[str, Any] = {
            f.name: sum(getattr(p, f.name) for p in parts) for f in fields(Account)
        }
        return Account(**sums)


@dataclass(frozen=True, slots=True)
class StageResult:
    stage: str
    operator: str
    account: Account


@dataclass(frozen=True, slots=True)
class ProviderResult:
    name: str
    operator: str
    up_mwh: float
    down_mwh: float


class Breach(StrEnum):
    OVERLOAD = "overload"
    UNDERVOLTAGE = "undervoltage"
    OVERVOLTAGE = "overvoltage"


@dataclass(frozen=True, slots=True, kw_only=True)
class Violation:
    """A branch or bus outside its limits in the AC load flow."""

    element: str
    operator: str
    kind: Breach
    hours: float
    worst_percent: float
    """Of the rating, or of nominal voltage."""
    worst_day: str
    worst_hour: int


@dataclass(frozen=True, slots=True)
class AcCheck:
    violations: tuple[Violation, ...]
    unsolved_hours: float
    """Hours whose load flow has no solution, which usually means voltage collapse."""


@dataclass(frozen=True, slots=True)
class Trace:
    """One representative day, hour by hour."""

    day: str
    bought_mw: Mapping[str, tuple[tuple[float, ...], tuple[float, ...]]]
    """Up and down, by stage."""
    subscribed_flow_mw: tuple[tuple[float, ...], ...]
    """The flow under each of the case's subscriptions."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SchemeResult:
    scheme: Scheme
    operators: Mapping[str, Account]
    """The TSO, then the DSOs."""
    stages: tuple[StageResult, ...]
    providers: tuple[ProviderResult, ...]
    traces: tuple[Trace, ...]
    ac: AcCheck | None
    gap: float
    """The largest share by which a market may have missed its optimum."""

    @property
    def name(self) -> str:
        return self.scheme.name

    @property
    def whole(self) -> Account:
        return Account.sum(self.operators.values())

    @property
    def dsos(self) -> Account:
        return Account.sum(list(self.operators.values())[1:])

    @property
    def total_cost(self) -> Decimal:
        return self.whole.total_cost


@dataclass(frozen=True, slots=True, kw_only=True)
class DayAheadResult:
    cost: Decimal
    unmatched_mwh: float
    energy_mwh: Mapping[str, float]
    """By technology."""
    mean_prices: Mapping[str, float]
    """By zone."""
    subscribed_flow_mw: tuple[tuple[tuple[float, ...], ...], ...]
    """By day, subscription and hour, if nobody buys flexibility."""


@dataclass(frozen=True, slots=True)
class Variant:
    """A case with something changed. The factors apply in the distribution grids only."""

    size: float = 1.0
    price: float = 1.0
    demand: float = 1.0
    local_wind: bool = False
    reinforcement: str | None = None


@dataclass(frozen=True, slots=True)
class Comparison:
    variant: Variant
    day_ahead: DayAheadResult
    schemes: tuple[SchemeResult, ...]

    def __getitem__(self, name: str) -> SchemeResult:
        return {result.name: result for result in self.schemes}[name]


@dataclass(frozen=True, slots=True)
class Finding:
    claim: str
    holds: bool | None
    """`None` where the case cannot tell."""
    evidence: str


@dataclass(frozen=True, slots=True)
class Appraisal:
    """A reinforcement against the flexibility that it saves under one scheme, for a year."""

    reinforcement: str
    scheme: str
    saving: Decimal
    annuity: Decimal

    @property
    def net_benefit(self) -> Decimal:
        return self.saving - self.annuity


@dataclass(frozen=True, slots=True, kw_only=True)
class Study:
    case: Case
    base: Comparison
    findings: tuple[Finding, ...] = ()
    appraisals: tuple[Appraisal, ...] = ()
    sweep: tuple[Comparison, ...] = ()
