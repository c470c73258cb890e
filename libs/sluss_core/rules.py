"""The rules that hold in every market."""

from sluss_core.reasons import Code, Rule

FIELD = Rule("input.field", Code.MISSING, "Each field of a file or message has a valid value.")
UNKNOWN_MESSAGE = Rule(
    "message.unknown",
    Code.UNREADABLE,
    "A message is of a kind and version that its receiver takes.",
)
ID_CONFLICT = Rule(
    "message.id-conflict",
    Code.ID_CONFLICT,
    "A document's id and revision, or a message's request id, is used for one content only.",
)

GATE_CLOSED = Rule("bid.gate-closed", Code.GATE_CLOSED, "A bid arrives before its gate.")
GATE_NOT_OPEN = Rule("bid.gate-not-open", Code.GATE_CLOSED, "A bid arrives after its market opens.")
VOLUME = Rule("bid.volume", Code.QUANTITY, "A bid's volume lies within its product's range.")
VOLUME_STEP = Rule("bid.volume-step", Code.QUANTITY, "Volumes are multiples of the product's step.")
PRICE = Rule("bid.price", Code.MARKET_RULES, "A price is in whole cents, within the price limit.")
CURRENCY = Rule("bid.currency", Code.MARKET_RULES, "A bid is priced in its market's currency.")
PERIOD = Rule("bid.period", Code.INTERVAL, "A bid covers whole periods of its market.")
UNKNOWN_GROUP = Rule(
    "bid.unknown-group", Code.UNKNOWN_RESOURCE, "A bid names one of its provider's resource groups."
)
SUSPENDED = Rule("bid.group-suspended", Code.NO_CONTRACT, "A suspended group cannot bid.")
NOT_PREQUALIFIED = Rule(
    "bid.not-prequalified", Code.NO_CONTRACT, "A group bids only what it is prequalified for."
)
ZONE = Rule("bid.zone", Code.MARKET_RULES, "A bid names the bidding zone of its group.")
