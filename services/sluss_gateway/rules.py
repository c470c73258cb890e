"""The rules that the gateway applies before a message reaches a service."""

from sluss_core.reasons import Code, Rule

SENDER = Rule("gateway.sender", Code.WRONG_SENDER, "A party sends only as itself.")
ROLE = Rule("gateway.role", Code.WRONG_SENDER, "A party sends only what its role allows.")
RECEIVER = Rule(
    "gateway.receiver", Code.WRONG_RECEIVER, "A document is addressed to the market that it is for."
)
AREA = Rule("gateway.area", Code.WRONG_RECEIVER, "A message names one of the market's areas.")
FIXED_PARTY = Rule(
    "gateway.fixed-party",
    Code.MARKET_RULES,
    "A party that the market file lists is changed in that file.",
)
RESERVED_ID = Rule("gateway.reserved-id", Code.ID_CONFLICT, "No party is named like a service.")

TOKEN = Rule("gateway.token", Code.WRONG_SENDER, "A request carries a token that is in force.")
FORM = Rule(
    "gateway.form", Code.WRONG_SENDER, "A console form comes from a page of the same session."
)
NOT_FOUND = Rule(
    "gateway.not-found",
    Code.UNKNOWN_RESOURCE,
    "A request names something that exists, and that its party may see.",
)
SIZE = Rule("gateway.size", Code.UNREADABLE, "A request is no larger than the deployment allows.")
RATE = Rule("gateway.rate", Code.REJECTED, "A party keeps within the deployment's request rate.")
OUTAGE = Rule(
    "gateway.outage", Code.REJECTED, "While the broker or the store is away, a request is repeated."
)
CLOCK = Rule(
    "gateway.clock",
    Code.INTERVAL,
    "Only a simulated clock is moved: once before the first message, then forwards.",
)
WEBHOOK = Rule(
    "gateway.webhook",
    Code.MISSING,
    "A webhook's address is an HTTP or HTTPS URL without a user name or password.",
)
