"""Moves the clock of a scenario in play."""

from sluss_core.parties import Role
from sluss_core.reasons import Refused
from sluss_gateway import rules
from sluss_gateway.console import wording
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Notice, Section, Visit

section = Section()


@section.action("", *Role)
async def play(visit: Visit, form: Form) -> Notice:
    if visit.stage is None:
        raise Refused(rules.CLOCK.because("only `sluss demo --serve` has a clock to step"))
    until = form.moment("until")
    form.check()
    await visit.stage.play(until)
    now = visit.gateway.now() or until
    return Notice(f"It is now {wording.moment(now, visit.market.timezone)}.")
