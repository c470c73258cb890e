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
