"""The rules of the register, and of the room that bids and purchases take."""

from sluss_core.reasons import Code, Rule

UNKNOWN = Rule(
    "register.unknown", Code.UNKNOWN_RESOURCE, "A message names only what has been registered."
)
REPEATED = Rule("register.repeated", Code.ID_CONFLICT, "A message names each thing once.")
NOT_YOURS = Rule(
    "register.not-yours", Code.WRONG_SENDER, "A party acts only on its own groups and its own grid."
)
TAKEN = Rule(
    "register.metering-point-taken",
    Code.MARKET_RULES,
    "A metering point serves one group, and stays until its trades and any suspension are over.",
)
IN_USE = Rule("register.in-use", Code.MARKET_RULES, "A resource that a group lists stays.")
CONSENT = Rule(
    "register.consent", Code.NO_CONTRACT, "A resource is blocked without its owner's consent."
)
PRODUCT = Rule(
    "register.product", Code.NO_CONTRACT, "A group meets the parameters of each of its products."
)
APPROVAL = Rule(
    "register.approval",
    Code.NO_CONTRACT,
    "Where a product needs it, the market operator approves each change of a group.",
)
REVISED = Rule(
    "qualification.group-revised", Code.NO_CONTRACT, "A change of a group cancels its open bids."
)
CAPACITY = Rule(
    "qualification.group-capacity",
    Code.QUANTITY,
    "A group's bids and trades, over all markets, stay within its capacity.",
)
OPPOSITE = Rule(
    "qualification.opposite-direction",
    Code.CONGESTION,
    "A group bought in one direction is not bought in the other for the same time.",
)
SUBSCRIPTION = Rule(
    "qualification.subscription",
    Code.CONGESTION,
    "No purchase takes a substation over its subscription, or further over it.",
)
UNQUALIFIED = Rule("qualification.unqualified", Code.CONGESTION, "Only a qualified bid is bought.")
OPERATOR = Rule(
    "qualification.operator",
    Code.CONGESTION,
    "An operator who judges bids themselves lets each pass, by answer or by their stated default.",
)
LATE_ANSWER = Rule(
    "qualification.late-answer", Code.GATE_CLOSED, "An operator answers once, by the deadline."
)
