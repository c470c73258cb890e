"""The rules of the intraday adapter and of the simulated exchange."""

from sluss_core.reasons import Code, Rule

NOT_MATCHED = Rule(
    "exchange.not-matched",
    Code.NOT_ACCEPTED,
    "A purchase on the exchange stands only if its order is matched in full.",
)
ORDER_CHANGED = Rule(
    "exchange.order-changed",
    Code.NOT_ACCEPTED,
    "An exchange bid is bought only while its order is open, for that volume at that price.",
)
WHOLE_CONTRACT = Rule(
    "exchange.whole-contract",
    Code.INTERVAL,
    "An exchange bid is bought for its whole delivery period, in whole kW.",
)
STILL_VALID = Rule(
    "exchange.still-valid",
    Code.MARKET_RULES,
    "The market operator reports an order's outcome only after the order has expired.",
)
NOT_AWAITED = Rule(
    "exchange.not-awaited",
    Code.MARKET_RULES,
    "The market operator reports only outcomes that the adapter is waiting for.",
)
WRONG_EXCHANGE = Rule(
    "exchange.wrong-party",
    Code.WRONG_SENDER,
    "Orders are reported by the first party in the market file whose role is exchange.",
)
SIMULATOR = Rule(
    "exchange.simulator",
    Code.MISSING,
    "The simulated exchange needs a password, and an address that it can listen on.",
)
MEMBER_ORDER = Rule(
    "exchange.member-order",
    Code.MARKET_RULES,
    "A member's order is in whole kW and cents, for an open contract and a listed group.",
)
