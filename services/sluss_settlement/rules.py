"""The rules of meter data, plans and schedules."""

from sluss_core.reasons import Code, Rule

METERING_POINT = Rule(
    "meter.point",
    Code.UNKNOWN_RESOURCE,
    "Readings name a metering point of a group, and come from its provider or a grid operator.",
)
RESOLUTION = Rule("meter.resolution", Code.RESOLUTION, "A reading covers 1 to 60 whole minutes.")
MAGNITUDE = Rule("meter.magnitude", Code.QUANTITY, "A reading lies within ±10,000 MW.")
TIME = Rule(
    "meter.time", Code.INTERVAL, "Readings are of the past, and within the correction window."
)
STALE = Rule(
    "meter.stale-revision",
    Code.ID_CONFLICT,
    "Readings or a schedule do not replace a later revision of the same document.",
)
NO_READINGS = Rule("meter.empty", Code.MISSING, "A meter file holds readings.")
WRONG_FILE = Rule(
    "settle.document", Code.UNREADABLE, "A file to settle is an activation, or else meter data."
)
ORDER = Rule(
    "settle.order", Code.QUANTITY, "An order to settle is for 0 to 10,000 MW and at most 45 days."
)
EVENT = Rule("settle.event", Code.INTERVAL, "An event ends after it starts.")

HORIZON = Rule(
    "schedule.horizon", Code.INTERVAL, "A schedule or a plan lies within 400 days of its arrival."
)
PLAN_GROUP = Rule("plan.group", Code.UNKNOWN_RESOURCE, "A plan names one of its sender's groups.")
PLAN_FROZEN = Rule(
    "plan.frozen",
    Code.GATE_CLOSED,
    "A period's plan arrives before its deadline, and before any order for its hour.",
)

SCHEDULE_SENDER = Rule("schedule.sender", Code.WRONG_SENDER, "A provider schedules its own orders.")
SCHEDULE_ORDER = Rule(
    "schedule.order",
    Code.UNKNOWN_RESOURCE,
    "A scheduled resource belongs to a group that is ordered for that time and direction.",
)
SCHEDULE_SUM = Rule(
    "schedule.sum", Code.QUANTITY, "A schedule's resources add up to their order at all times."
)
