"""The rules for grid files, and for what a grid can carry."""

from sluss_core.reasons import Code, Rule

FORMAT = Rule(
    "grid.format",
    Code.UNREADABLE,
    "A grid file is a topology, a limit table, a PTDF or NVSF matrix, a forecast or settings.",
)
REQUEST = Rule("grid.request", Code.UNREADABLE, "A qualification request has the form of IEGSA's.")
NO_TOPOLOGY = Rule(
    "grid.no-topology", Code.MISSING, "Each other grid file belongs to exactly one topology."
)
REPEATED = Rule("grid.repeated", Code.ID_CONFLICT, "A file names each thing once.")
UNKNOWN_NODE = Rule(
    "grid.unknown-node", Code.UNKNOWN_RESOURCE, "Each node and equipment is in a topology."
)
CYCLE = Rule(
    "grid.cycle", Code.MARKET_RULES, "Limit tables need a radial topology: one feed to each node."
)
EXPIRED = Rule("grid.expired", Code.INTERVAL, "A new table or forecast reaches into the future.")
MISSING_DATA = Rule(
    "grid.missing-data",
    Code.MISSING,
    "Nothing is qualified for a time or place that an operator's data leave out.",
)
POWER_LIMIT = Rule(
    "grid.power-limit", Code.CONGESTION, "The bids below a node stay within its power limits."
)
POWER_FLOW = Rule(
    "grid.power-flow", Code.CONGESTION, "Equipment stays within its apparent power limit."
)
VOLTAGE = Rule("grid.voltage", Code.CONGESTION, "Each node stays within its voltage limits.")
TEMPORARY_LIMIT = Rule(
    "grid.temporary-limit", Code.CONGESTION, "Bids stay within an operator's temporary limits."
)
CAPACITY = Rule(
    "grid.capacity", Code.QUANTITY, "A bid offers no more than its resources can deliver."
)
LOAD_FLOW = Rule(
    "grid.load-flow", Code.MARKET_RULES, "A network to derive grid files from has an AC load flow."
)
PORTFOLIO = Rule(
    "register.table",
    Code.QUANTITY,
    "A table of resources has rows, and no more than a message holds.",
)
TOO_LARGE = Rule(
    "grid.too-large", Code.QUANTITY, "A derived matrix fits into a file that can be read back."
)
