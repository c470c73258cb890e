"""The rules of the DSOs' market, beyond those of the auction itself."""

from sluss_core.reasons import Code, Rule

_RULES, _LEFT = Code.MARKET_RULES, Code.NOT_ACCEPTED

NOT_A_BUYER = Rule("dso.not-a-buyer", Code.WRONG_SENDER, "A DSO buys only in its own areas.")
SUBSTATION = Rule(
    "dso.substation", Code.UNKNOWN_RESOURCE, "A DSO speaks only for its own substations."
)
CURVE = Rule(
    "dso.curve",
    Code.INTERVAL,
    "A curve covers whole quarter hours near the present, with values that a grid can carry.",
)
NOTICE = Rule(
    "subscription.notice",
    Code.GATE_CLOSED,
    "A temporary subscription is requested at least an hour before it starts.",
)
SUBSCRIPTION_TERM = Rule(
    "subscription.term",
    Code.INTERVAL,
    "A temporary subscription covers whole periods, and ends within a year.",
)
ID_TAKEN = Rule("dso.id-taken", Code.ID_CONFLICT, "Each request and tender has an id of its own.")

WRONG_MARKET = Rule(
    "flexibility.product",
    Code.WRONG_RECEIVER,
    "The DSOs' market takes day-ahead and intraday bids.",
)
ONE_DAY = Rule(
    "flexibility.one-day", Code.INTERVAL, "A block or an exclusive group lies within one local day."
)
NO_LINKS = Rule(
    "flexibility.links",
    _RULES,
    "Flexibility bids are single, block or exclusive: not multipart, inclusive or conditional.",
)
DURATION = Rule(
    "flexibility.duration",
    Code.INTERVAL,
    "A bid lasts from its minimum to its maximum duration: a longer run is offered as a block.",
)
UPDATE = Rule(
    "flexibility.update",
    _RULES,
    "Only an open bid can be changed, and never in its group, direction, market or length.",
)
EXCLUSIVE_SPENT = Rule(
    "flexibility.exclusive-spent",
    _LEFT,
    "An exclusive group ends when one of its bids is bought or forwarded.",
)
WITHDRAWN = Rule("flexibility.withdrawn", _LEFT, "A provider may withdraw a bid until its gate.")
GROUP_CHANGED = Rule(
    "flexibility.group-changed", Code.UNAVAILABLE, "A change to a group cancels its open bids."
)
UNAVAILABLE = Rule(
    "flexibility.unavailable",
    Code.UNAVAILABLE,
    "A bid that is unavailable, or cannot start in time, is not traded.",
)
UNCHECKED = Rule(
    "flexibility.unchecked", _LEFT, "Nothing is traded that qualification has not answered for."
)
TAKEN = Rule("flexibility.taken", _LEFT, "A bid goes to the first DSO that decides to buy it.")
DECLINED = Rule("flexibility.declined", _LEFT, "A DSO may trim or reject a proposed purchase.")
UNSOLD = Rule("flexibility.unsold", _LEFT, "What no DSO needs by the gate stays unsold.")
PROPOSAL = Rule(
    "flexibility.proposal",
    _RULES,
    "A DSO decides on its own open proposal, and buys no more than it proposes.",
)
RESPONSE = Rule(
    "flexibility.response",
    _RULES,
    "A response quotes its sender's own order; one that declines it comes in time.",
)

NOT_ASKED = Rule("forwarding.not-asked", _LEFT, "A bid moves on only if its owner asked for that.")
FORWARDING_OFF = Rule("forwarding.off", _LEFT, "In the fragmented scheme no bid goes to the TSO.")
NOT_PREQUALIFIED = Rule(
    "forwarding.not-prequalified",
    Code.NO_CONTRACT,
    "A bid moves on only if its group is prequalified for the next product.",
)
GRID = Rule("forwarding.grid", Code.CONGESTION, "A bid moves on only if the grid allows it.")
TOO_SMALL = Rule(
    "forwarding.too-small",
    Code.QUANTITY,
    "What is left, rounded down, reaches the minimum of both the bid and the next market.",
)
BLOCK = Rule(
    "forwarding.block", _LEFT, "A bid that cannot run for a single period is not split into such."
)
TOO_SLOW = Rule(
    "forwarding.too-slow",
    _LEFT,
    "A bid moves on only if it starts fast enough for the next market.",
)
EXCLUSIVE_OPEN = Rule(
    "forwarding.exclusive",
    _LEFT,
    "A bid stays behind while another of its exclusive group can still be bought here.",
)

TENDER = Rule(
    "contract.tender",
    Code.GATE_CLOSED,
    "A tender closes before its first day-ahead gate, and takes offers only until then.",
)
OFFER = Rule(
    "contract.offer",
    Code.QUANTITY,
    "A contract's group relieves the buyer, and has the power for all its contracts.",
)
CONTRACT = Rule(
    "contract.unknown", Code.NO_CONTRACT, "Only its own parties confirm or end an agreement."
)
CONTRACT_BID = Rule(
    "contract.bid",
    _RULES,
    "A contract's bids cannot be changed; those of an availability contract can be withdrawn.",
)
