"""Who may act on what: operators on their own grids, providers on their own groups."""

from sluss_core.messages.register import SuspendGroup
from sluss_core.reasons import Refused
from sluss_qualification import rules
from sluss_qualification.grids import AreaGrid
from sluss_qualification.places import Placement
from sluss_qualification.records import CURRENT, GroupRecord
from sluss_runtime.context import Context


def require_grid_operator(ctx: Context) -> None:
    if ctx.sender not in (*ctx.area.dsos, ctx.market.control_area.tso):
        raise Refused(rules.NOT_YOURS.because(f"{ctx.sender} runs no grid in {ctx.area.id}"))


def require_own_grid(ctx: Context, placement: Placement) -> None:
    if AreaGrid(ctx.state).model_of(ctx.sender) not in placement.models:
        raise Refused(rules.NOT_YOURS.because("none of its power passes through your grid"))


def suspensions_after(ctx: Context, record: GroupRecord, command: SuspendGroup) -> dict[str, str]:
    """Each party sets and lifts its own suspension. The market operator lifts them all."""
    by_market = ctx.sender == ctx.market.operator
    others = {party: note for party, note in record.suspensions.items() if party != ctx.sender}
    if command.suspended:
        if ctx.sender != record.provider and not by_market:
            places = ctx.state[CURRENT][record.key].places
            require_own_grid(ctx, AreaGrid(ctx.state).placement(places))
        return others | {ctx.sender: command.note}
    if by_market:
        return {}
    if others and ctx.sender not in record.suspensions:
        raise Refused(rules.NOT_YOURS.because(f"it was suspended by {' and '.join(others)}"))
    return others
