"""The rules for starting a runtime."""

from sluss_core.reasons import Code, Rule

FORMAT = Rule(
    "runtime.format",
    Code.MARKET_RULES,
    "Stored state is opened only by a release that knows its format.",
)
IN_USE = Rule("runtime.in-use", Code.ID_CONFLICT, "One process at a time opens a database file.")
PORT = Rule("runtime.port", Code.ID_CONFLICT, "A server listens on an address that is free.")
AREA_KEPT = Rule(
    "runtime.area-kept",
    Code.MARKET_RULES,
    "An area that has stored state stays in the market file, under the same id.",
)
