"""The rules of the DSO auction: what it takes, what it keeps to, and why bids are left out."""

from sluss_core.reasons import Code, Rule

PERIODS = Rule(
    "auction.periods",
    Code.INTERVAL,
    "All constraints of an auction cover the same periods, and each bid lies within them.",
)
REPEATED_ID = Rule(
    "auction.repeated-id",
    Code.ID_CONFLICT,
    "Each bid, constraint and resource of an auction has its own id.",
)
UNKNOWN_ID = Rule(
    "auction.unknown-id",
    Code.UNKNOWN_RESOURCE,
    "Every bid, constraint and resource that is named belongs to the auction.",
)
FEE = Rule(
    "auction.fee",
    Code.MARKET_RULES,
    "A constraint is protected or prices all its excess, and no fee is negative.",
)
RANGE = Rule(
    "auction.range",
    Code.QUANTITY,
    "The numbers of an auction are finite and within the ranges that it can clear exactly.",
)
QUANTITY = Rule(
    "auction.quantity",
    Code.QUANTITY,
    "A bid is taken at nothing, or between its minimum and its maximum.",
)

PRICE_CAP = Rule("auction.price-cap", Code.NOT_ACCEPTED, "No bid above the price cap is bought.")
EXCLUSIVE = Rule(
    "auction.exclusive", Code.NOT_ACCEPTED, "At most one bid of an exclusive group is bought."
)
PROTECTED = Rule(
    "auction.protected",
    Code.CONGESTION,
    "No purchase, nor its rebound, causes or raises excess on a protected constraint.",
)
ENDURANCE = Rule(
    "auction.endurance", Code.NOT_ACCEPTED, "A resource runs no longer than its endurance."
)
REST = Rule("auction.rest", Code.NOT_ACCEPTED, "A resource gets its rest between two runs.")
ENERGY = Rule("auction.energy", Code.NOT_ACCEPTED, "A resource sells no more energy than it has.")
DIRECTION = Rule(
    "auction.direction",
    Code.NOT_ACCEPTED,
    "A resource is not bought in both directions for the same period.",
)

NO_IMPACT = Rule(
    "auction.no-impact", Code.NOT_ACCEPTED, "A bid that relieves no constraint saves no fee."
)
NO_NEED = Rule("auction.no-need", Code.NOT_ACCEPTED, "A bid for periods without need saves no fee.")
TOO_DEAR = Rule(
    "auction.too-dear",
    Code.NOT_ACCEPTED,
    "A bid is left out when other bids or the fee cost less for the same relief.",
)
SIDE_EFFECT = Rule(
    "auction.side-effect",
    Code.NOT_ACCEPTED,
    "What a bid's rebound or adverse impact costs elsewhere counts against it.",
)
BLOCK = Rule(
    "auction.block-does-not-fit",
    Code.NOT_ACCEPTED,
    "A block is bought for all its periods or for none.",
)
MINIMUM = Rule(
    "auction.minimum-does-not-fit",
    Code.NOT_ACCEPTED,
    "A cheap bid is left out when the day costs less without its minimum quantity.",
)
TIE = Rule("auction.tie", Code.NOT_ACCEPTED, "At equal cost, the earlier bid is bought first.")
