"""Simulated DSOs, who report what their substations measure."""

from functools import partial

from sluss.scenario.agenda import Agenda, Intent
from sluss.scenario.folder import Scenario
from sluss.scenario.world import World
from sluss_core.curves import Curve
from sluss_core.intervals import MINUTE, Interval
from sluss_core.messages.dso import ReportLoad
from sluss_core.settings.areas import Area, Substation

_DELAY = 5 * MINUTE


def plan_load_reports(scenario: Scenario, world: World, agenda: Agenda) -> None:
    step = scenario.market.flexibility.period

    def report(area: Area, substation: Substation, window: Interval) -> list[ReportLoad]:
        periods = [p for p in window.periods(step) if world.has_load(substation.id, p)]
        if not periods:
            return []
        load = Curve(periods[0].start, step, tuple(world.load_w(substation.id, p) for p in periods))
        return [ReportLoad(area=area.id, substation=substation.id, load=load)]

    for day in scenario.days():
        for window in day.periods(step) if scenario.plot.live_loads else [day]:
            for area in scenario.market.areas:
                for substation in area.substations:
                    compose = partial(report, area, substation, window)
                    name = f"load {substation.id}"
                    agenda.add(Intent(window.end + _DELAY, name, substation.operator, compose))
