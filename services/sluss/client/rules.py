"""The rules for reaching a running market."""

from sluss_core.reasons import Code, Rule

UNREACHABLE = Rule(
    "client.unreachable", Code.WRONG_RECEIVER, "A gateway answers at the address that is given."
)
STAGE = Rule(
    "client.stage",
    Code.MARKET_RULES,
    "A scenario plays on an unused deployment of its own market, with a simulated clock.",
)
