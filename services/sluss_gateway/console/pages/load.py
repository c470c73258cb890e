"""A DSO's substations: the coming load and its alarms, and the season so far."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sluss_core.curves import Curve
from sluss_core.intervals import DAY
from sluss_core.messages.dso import NeedsAssessed, OverruleNeed, PeriodNeed
from sluss_core.messages.settlement import FeesSettled, StatementIssued
from sluss_core.parties import Role
from sluss_core.power import Direction, Watts, energy_mwh
from sluss_core.settings.areas import Substation
from sluss_gateway.console import charts
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Contents, Section, Visit
from sluss_gateway.console.views.alarms import standing_alarms
from sluss_gateway.console.views.mail import Topic

section = Section()

_SEASON_BEGINS = 7
"""The month, so that a winter is one season."""


@dataclass(frozen=True, slots=True)
class Station:
    substation: Substation
    periods: list[PeriodNeed]
    chart: charts.Chart | None

    @property
    def peak_w(self) -> Watts:
        return max(map(charts.with_w, self.periods))

    @property
    def peak_without_w(self) -> Watts:
        return max(map(charts.without_w, self.periods))

    @property
    def need_mwh(self) -> Decimal:
        return sum((energy_mwh(max(p.need_w, 0), p.interval) for p in self.periods), Decimal(0))

    @property
    def relief_mwh(self) -> Decimal:
        return sum((energy_mwh(p.relief_w, p.interval) for p in self.periods), Decimal(0))


@section.page("Load", Role.DSO)
def load(visit: Visit) -> Contents:
    chosen = visit.chosen_day()
    first, last = (chosen, chosen) if chosen else (visit.today, visit.today + DAY)
    stations = []
    for substation in visit.substations:
        periods = _periods(visit, substation, first, last)
        zone = visit.market.timezone
        chart = charts.load_chart(substation.id, periods, zone, visit.now) if periods else None
        stations.append(Station(substation, periods, chart))
    return {
        "day": chosen,
        "stations": stations,
        "alarms": standing_alarms(visit.mail, visit.today, visit.now),
    }


@section.action("The need is set.", Role.DSO)
def overrule_need(visit: Visit, form: Form) -> OverruleNeed:
    substation, interval = form.text("substation"), form.interval()
    need_w = form.megawatts("need") if form.optional("need") else None
    direction = form.choice("direction", Direction)
    form.check()
    step = visit.market.flexibility.period
    periods = list(interval.periods(step))
    return form.make(
        OverruleNeed,
        area=visit.area_of(substation).id,
        substation=substation,
        need=Curve(periods[0].start, step, (need_w,) * len(periods)),
        direction=direction,
    )


@section.page("Season", Role.DSO)
def season(visit: Visit) -> Contents:
    day = visit.chosen_day() or visit.today
    year = day.year - (day.month < _SEASON_BEGINS)
    first, stop = date(year, _SEASON_BEGINS, 1), date(year + 1, _SEASON_BEGINS, 1)
    curves = []
    for substation in visit.substations:
        periods = _periods(visit, substation, first, stop - DAY)
        if measured := [period for period in periods if period.measured_w is not None]:
            curves.append(charts.duration_chart(substation.id, measured))
    fees = visit.mail.all(FeesSettled, Topic.FEES, str(first), str(stop))
    statements = visit.mail.all(StatementIssued, Topic.STATEMENT, str(first), str(stop))
    currency = visit.market.flexibility.currency
    outlays = [o for o in _outlays(fees, statements, currency) if o.fees_without or o.saving]
    return {
        "day": day,
        "year": year,
        "curves": curves,
        "fees": fees,
        "outlays": outlays,
        "costs": charts.cost_chart("Costs by day", outlays, currency) if outlays else None,
    }


def _periods(visit: Visit, substation: Substation, first: date, last: date) -> list[PeriodNeed]:
    start, stop = (f"{substation.id}|{day}" for day in (first, last + DAY))
    days = visit.mail.all(NeedsAssessed, Topic.NEEDS, start, stop)
    return [period for needs in days for period in needs.periods]


def _outlays(
    fees: list[FeesSettled], statements: list[StatementIssued], currency: str
) -> Iterator[charts.Outlay]:
    """By day. An entry is on both a day's and a month's statement."""
    charges = {(s.area, entry.number): entry.charge for s in statements for entry in s.entries}
    paid: defaultdict[date, Decimal] = defaultdict(Decimal)
    due: defaultdict[date, Decimal] = defaultdict(Decimal)
    unrelieved: defaultdict[date, Decimal] = defaultdict(Decimal)
    for charge in charges.values():
        if charge.currency == currency:
            paid[charge.day] += charge.amount
    for fee in fees:
        due[fee.day] += fee.with_flexibility.amount
        unrelieved[fee.day] += fee.without_flexibility.amount
    for day in sorted({*paid, *due}):
        yield charts.Outlay(f"{day.day} {day:%b}", paid[day], due[day], unrelieved[day])
