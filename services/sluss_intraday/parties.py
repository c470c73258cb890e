"""The exchange as a party to the market."""

from sluss_core.market import Market
from sluss_core.messages import Message
from sluss_core.parties import Role
from sluss_core.reasons import Refused
from sluss_intraday import rules
from sluss_runtime.context import Context


def exchange_party(market: Market) -> str | None:
    """The party whose mailbox the connector serves. Without one the adapter has nothing to do."""
    return next((party.id for party in market.parties if party.role is Role.EXCHANGE), None)


def tell_exchange(ctx: Context, message: Message) -> None:
    if party := exchange_party(ctx.market):
        ctx.tell(message, party)


def require_exchange(ctx: Context) -> None:
    if ctx.sender != (party := exchange_party(ctx.market)):
        text = f"this market's exchange is {party or 'not in its file'}, and not {ctx.sender}"
        raise Refused(rules.WRONG_EXCHANGE.because(text))
