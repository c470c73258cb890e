"""The DSOs of an area: their substations, and how each of them buys."""

from sluss_core.reasons import Refused
from sluss_core.settings.areas import Substation
from sluss_core.settings.dso import BuyingPolicy
from sluss_dso_market import rules
from sluss_runtime.context import Context
from sluss_runtime.state import Table

POLICIES = Table("policies", BuyingPolicy)


def in_order(ctx: Context) -> list[str]:
    """Those with a subscription to keep, local before regional."""
    return [dso for dso in ctx.area.dsos if ctx.area.substations_of(dso)]


def policy_of(ctx: Context, dso: str) -> BuyingPolicy:
    return ctx.state[POLICIES].get(dso) or ctx.market.flexibility.buyers.get(dso, BuyingPolicy())


def sending_dso(ctx: Context) -> str:
    if ctx.sender not in in_order(ctx):
        raise Refused(rules.NOT_A_BUYER.because(f"{ctx.sender} has no substation in {ctx.area.id}"))
    return ctx.sender


def own_substation(ctx: Context, name: str) -> Substation:
    own = {substation.id: substation for substation in ctx.area.substations_of(sending_dso(ctx))}
    if name not in own:
        cause = f"{ctx.sender} has no substation {name[:60]!r} here, only {', '.join(own)}"
        raise Refused(rules.SUBSTATION.because(cause))
    return own[name]
