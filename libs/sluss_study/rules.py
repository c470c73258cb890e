"""The rules that a study's case must meet."""

from sluss_core.reasons import Code, Rule

CASE = Rule("study.case", Code.UNREADABLE, "A case is a folder, or the name of a bundled one.")
RATING = Rule("study.missing-rating", Code.MISSING, "Every branch in a study has a rating.")
PRICE = Rule("study.missing-price", Code.MISSING, "Everything that can be dispatched has a price.")
UNKNOWN = Rule(
    "study.unknown-name",
    Code.UNKNOWN_RESOURCE,
    "A case refers only to branches, zones, profiles, substations and schemes that exist.",
)
REPEATED = Rule("study.repeated", Code.ID_CONFLICT, "A case's table describes each thing once.")
VALUE = Rule("study.value", Code.QUANTITY, "A case's values agree with each other.")
DAYS = Rule("study.days", Code.INTERVAL, "Profiles cover whole days without gaps.")
UNSOLVED = Rule("study.unsolved", Code.NOT_ACCEPTED, "A dispatch or a market has a solution.")
