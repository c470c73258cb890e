"""The rules that a grid file must meet."""

from sluss_core.reasons import Code, Rule

FORMAT = Rule(
    "network.format",
    Code.UNREADABLE,
    "A grid is a MATPOWER case, a pandapower file or a folder of bus and branch tables.",
)
UNSUPPORTED = Rule(
    "network.unsupported",
    Code.MARKET_RULES,
    "A grid holds no DC lines or other equipment that its load flow would have to leave out.",
)
REPEATED_NAME = Rule(
    "network.repeated-name", Code.ID_CONFLICT, "Each bus, branch and generator has its own name."
)
UNKNOWN_BUS = Rule(
    "network.unknown-bus", Code.UNKNOWN_RESOURCE, "Everything is connected to a bus of the grid."
)
VALUE = Rule(
    "network.value",
    Code.QUANTITY,
    "Each branch has a reactance, each rating is positive, and no minimum exceeds its maximum.",
)
ISLAND = Rule("network.island", Code.MARKET_RULES, "Branches in service join every bus.")
