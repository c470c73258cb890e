"""The rules for a scenario's files."""

from sluss_core.reasons import Code, Rule

FOLDER = Rule(
    "scenario.folder", Code.MISSING, "A scenario is a folder with scenario.toml and market.toml."
)
NAME = Rule(
    "scenario.name",
    Code.UNKNOWN_RESOURCE,
    "A scenario names only parties, areas and substations that its market has.",
)
TIME = Rule(
    "scenario.time",
    Code.INTERVAL,
    "Each step lies within the scenario, at a time that the local clock shows exactly once.",
)
PROFILE = Rule("scenario.profile", Code.RESOLUTION, "A table of loads has rows at one even step.")
OCCUPIED = Rule(
    "scenario.occupied", Code.ID_CONFLICT, "A new scenario goes into a new or empty folder."
)
