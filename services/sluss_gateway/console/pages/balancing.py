"""The TSO's mFRR market: merit orders by zone, needs, activations and prices."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import cache

from sluss_core.bids import bid_key
from sluss_core.intervals import Interval, iso
from sluss_core.messages.tso import ActivateDirect, BalancingCleared, ReportImbalance
from sluss_core.parties import Role
from sluss_core.power import Direction
from sluss_esmp import MeritOrderList
from sluss_gateway.console import charts
from sluss_gateway.console.forms import Form
from sluss_gateway.console.pages.periods import choose_period
from sluss_gateway.console.section import Contents, Section, Visit
from sluss_gateway.console.views import bids
from sluss_gateway.console.views.mail import Topic

section = Section()

_ACTIVATIONS_SHOWN = 20
_NEED_IN = "need in "


@section.page("Balancing", Role.TSO)
def balancing(visit: Visit) -> Contents:
    choice = choose_period(visit, Topic.MERIT_ORDER)
    activations = visit.mail.newest(Topic.BALANCING, visit.cursor, _ACTIVATIONS_SHOWN)
    return {
        "choice": choice,
        "merit_orders": list(_merit_orders(visit, choice.period)),
        "activations": activations.map(lambda e: BalancingCleared.model_validate_json(e.body)),
    }


@section.action("The needs are reported.", Role.TSO)
def report_imbalance(visit: Visit, form: Form) -> ReportImbalance:
    stated = [name for name in form.names(_NEED_IN) if form.optional(name)]
    if not stated:
        form.fault("need", "state it for at least one zone")
    needs_w = {name.removeprefix(_NEED_IN): form.megawatts(name) for name in stated}
    return form.make(ReportImbalance, start=form.moment("start"), needs_w=needs_w)


@section.action("The activation is under way.", Role.TSO)
def activate_direct(visit: Visit, form: Form) -> ActivateDirect:
    return form.make(
        ActivateDirect,
        zone=form.text("zone"),
        direction=form.choice("direction", Direction),
        power_w=form.megawatts("power"),
    )


def _merit_orders(visit: Visit, period: Interval) -> Iterator[charts.Chart]:
    start, end = iso(period.start), iso(period.end)
    name = cache(visit.name)
    bought_w: Counter[str] = Counter()
    for trade in bids.trades_among(visit.state, visit.party.id, period):
        bought_w[trade.bid.key] += trade.power_w
    needs_w: Counter[str] = Counter()
    for cleared in visit.mail.all(BalancingCleared, Topic.BALANCING, start, end):
        needs_w.update({zone.zone: zone.need_w for zone in cleared.zones})
    for envelope in visit.mail.envelopes(Topic.MERIT_ORDER, start, end):
        listed = envelope.content()
        assert isinstance(listed, MeritOrderList)
        offers = [
            charts.Offer(
                f"{name(series.provider or '')}, {series.mrid}",
                step.power_w,
                step.price or Decimal(0),
                bought_w[bid_key(series.provider or "", series.mrid, series.bid_interval.start)],
            )
            for series in listed.series
            for step in series.steps()
        ]
        first = listed.series[0]
        zone = visit.market.control_area.zone_name(first.zone)
        need_w = max(0, first.direction.sign * needs_w[zone])
        currency = visit.market.balancing.currency
        yield charts.merit_chart(f"{zone} {first.direction}", offers, currency, need_w)
