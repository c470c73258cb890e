"""The rules of the TSO's market."""

from sluss_core.reasons import Code, Rule

PRODUCT = Rule(
    "tso.product", Code.MARKET_RULES, "Providers send the TSO mFRR and congestion bids only."
)
LENGTH = Rule(
    "tso.bid-length", Code.INTERVAL, "A bid is no longer than its product's longest delivery."
)
DURATION = Rule(
    "tso.bid-duration", Code.MARKET_RULES, "The durations that a bid states lie within one day."
)
UNKNOWN_BID = Rule("tso.unknown-bid", Code.MARKET_RULES, "A bid that is named is in the book.")
UPDATE = Rule(
    "tso.update",
    Code.MARKET_RULES,
    "An update keeps its bid's period, resource and product, and is made where the bid was placed.",
)
WHOLE_GROUP = Rule(
    "tso.whole-group", Code.MARKET_RULES, "A group of bids has one interval and changes as a whole."
)
LINK = Rule(
    "tso.link", Code.MARKET_RULES, "A conditional link names a bid one or two periods earlier."
)

NOT_QUALIFIED = Rule(
    "activation.not-qualified", Code.NOT_ACCEPTED, "Only a qualified bid is activated."
)
UNAVAILABLE = Rule(
    "activation.unavailable",
    Code.UNAVAILABLE,
    "A bid that its provider has declared unavailable is not activated.",
)
RESERVED = Rule(
    "activation.reserved", Code.NO_CONTRACT, "A contract bid is bought by its contract's operator."
)
ACTIVATION_TYPE = Rule(
    "activation.type", Code.MARKET_RULES, "A bid is activated only as its product type allows."
)
TOO_SOON = Rule(
    "activation.too-soon",
    Code.INTERVAL,
    "No order starts in the past, or sooner than the full activation time allows.",
)
INTERVAL = Rule(
    "activation.interval",
    Code.INTERVAL,
    "An activation covers whole minutes, within its bid and its product's delivery times.",
)
VOLUME = Rule(
    "activation.volume",
    Code.QUANTITY,
    "An activation is in whole steps, between the bid's minimum and what is left of it.",
)
GROUP = Rule(
    "activation.group",
    Code.MARKET_RULES,
    "Of a group, at most one exclusive bid is activated, multipart bids in order of price, and "
    "inclusive bids all or none.",
)
TECHNICAL_LINK = Rule(
    "activation.technical-link",
    Code.MARKET_RULES,
    "Technically linked bids of different periods do not run at the same time.",
)
CONDITION = Rule(
    "activation.condition",
    Code.MARKET_RULES,
    "A conditionally linked bid is activated only as its conditions allow.",
)
STAMINA = Rule(
    "activation.duration",
    Code.MARKET_RULES,
    "Activations keep to a bid's minimum and maximum duration and its resting time.",
)
ZONE = Rule("activation.zone", Code.UNKNOWN_RESOURCE, "A zone is one of the control area's.")
PERIOD = Rule(
    "activation.period",
    Code.GATE_CLOSED,
    "A need is for a whole period, and is reported before its scheduled activation.",
)
HORIZON = Rule("activation.horizon", Code.INTERVAL, "A request concerns a time within a week.")
PLACE = Rule(
    "activation.place",
    Code.UNKNOWN_RESOURCE,
    "An operator names an element, node or bid in a grid where it may buy.",
)
SHORTAGE = Rule(
    "activation.shortage", Code.NOT_ACCEPTED, "What the bids cannot deliver is reported as unmet."
)
UNCHECKED = Rule(
    "activation.unchecked", Code.NOT_ACCEPTED, "Nothing is ordered without qualification's answer."
)
NOT_CALLED = Rule(
    "activation.not-called", Code.NOT_ACCEPTED, "A bid that is not called expires with its period."
)
WITHDRAWN = Rule(
    "activation.withdrawn",
    Code.NOT_ACCEPTED,
    "A bid leaves the book when it is cancelled, or when its resource group changes.",
)

UNKNOWN_ORDER = Rule(
    "tso-order.unknown", Code.MARKET_RULES, "An order is answered and revised by its own parties."
)
RESPONSE = Rule(
    "tso-order.response",
    Code.MARKET_RULES,
    "A response is an A41 to the order's latest revision, and says A07 or A11 of its bids.",
)
NO_RESPONSE = Rule(
    "tso-order.no-response", Code.UNAVAILABLE, "An order that is not answered in time is withdrawn."
)
REVISION = Rule(
    "tso-order.revision",
    Code.MARKET_RULES,
    "An order is revised one change at a time, and never for a trade on the exchange.",
)

SUBSCRIPTION = Rule(
    "subscription.answer",
    Code.MARKET_RULES,
    "The TSO grants or denies an open request for a subscription, and revokes a granted one.",
)
