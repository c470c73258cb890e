"""A day's activated energy per balance responsible party and quarter hour."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from sluss_core.groups import GroupProfile
from sluss_core.intervals import QUARTER
from sluss_core.messages.settlement import Volume, VolumesReported
from sluss_core.power import Direction
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_settlement import orders
from sluss_settlement.delivery import JOULES_PER_WH
from sluss_settlement.payment import in_mwh
from sluss_settlement.readings import Floats, Readings, between
from sluss_settlement.results import Result
from sluss_settlement.schedules import SPLITS

_REPORTS = Table("volumes", VolumesReported)


@dataclass
class _Position:
    joules: Floats
    """Ordered and delivered, by quarter hour."""
    provisional: bool = False


def report_volumes(ctx: Context, day: date, results: Sequence[Result]) -> None:
    """`results` are those of all trades that reach into the day."""
    whole_day, profiles = ctx.market.calendar.day(day), orders.Profiles(ctx)
    quarters = Readings.regular(whole_day.start, QUARTER, np.zeros(whole_day.length // QUARTER))
    earlier = {report.party: report for report in ctx.state[_REPORTS].values(f"{day}|")}
    positions: defaultdict[str, _Position] = defaultdict(
        lambda: _Position(np.zeros((2, len(quarters))))
    )
    for result in results:
        trade = result.trade
        ordered = Readings.regular(trade.interval.start, trade.interval.length, [trade.power_w])
        joules = [c.energy(quarters.starts, quarters.ends) for c in (ordered, result.delivered())]
        for party, share in _shares(ctx, trade, profiles.of(trade)).items():
            positions[party].joules += trade.bid.direction.sign * share * np.array(joules)
            positions[party].provisional |= result.settled.provisional
    for party in sorted({*positions, *earlier}):
        _report(ctx, day, party, quarters, positions[party], earlier.get(party))


def _shares(ctx: Context, trade: Trade, profile: GroupProfile | None) -> dict[str, float]:
    """By the confirmed schedule, or else by capacity. A provider answers for itself by default."""
    members = profile.members if profile else ()
    upward = trade.bid.direction is Direction.UP
    weights = ctx.state[SPLITS].get(trade.id) or {}
    if not any(weights.get(member.resource, 0) > 0 for member in members):
        weights = {m.resource: m.up_w if upward else m.down_w for m in members}
    by_party: defaultdict[str, float] = defaultdict(float)
    for member in members:
        if (weight := weights.get(member.resource, 0)) > 0:
            by_party[member.balance_responsible or trade.bid.provider] += weight
    total = sum(by_party.values())
    return {party: weight / total for party, weight in by_party.items()} or {trade.bid.provider: 1}


def _report(
    ctx: Context,
    day: date,
    party: str,
    quarters: Readings,
    position: _Position,
    earlier: VolumesReported | None,
) -> None:
    ordered_wh, delivered_wh = np.rint(position.joules / JOULES_PER_WH).astype(int).tolist()
    volumes = tuple(
        Volume(interval=between(start, end), ordered_mwh=in_mwh(asked), delivered_mwh=in_mwh(got))
        for start, end, asked, got in zip(
            quarters.starts, quarters.ends, ordered_wh, delivered_wh, strict=True
        )
        if asked or got
    )
    if earlier and (earlier.volumes, earlier.provisional) == (volumes, position.provisional):
        return
    report = VolumesReported(
        area=ctx.area.id,
        zone=ctx.market.zone_eic(ctx.area),
        party=party,
        day=day,
        revision=earlier.revision + 1 if earlier else 1,
        volumes=volumes,
        provisional=position.provisional,
    )
    ctx.state[_REPORTS][f"{day}|{party}"] = report
    ctx.tell(report, ctx.market.control_area.tso, *([party] if ctx.party(party) else []))
