"""The rules of market documents, and those of bids that need no market state."""

from sluss_core.reasons import Code, Rule

XML = Rule("document.xml", Code.UNREADABLE, "A document is well-formed XML.")
ENCODING = Rule(
    "document.encoding",
    Code.UNREADABLE,
    "A document is in UTF-8, UTF-16, Latin-1 or Windows-1252, as it declares.",
)
DTD = Rule("document.dtd", Code.UNREADABLE, "A document has no DTD, and so no entities.")
LIMIT = Rule(
    "document.limit",
    Code.UNREADABLE,
    "A document keeps within the limits of size, nesting, series and points.",
)
KIND = Rule("document.kind", Code.UNREADABLE, "A document is of a kind and version that is read.")
UNKNOWN = Rule(
    "document.unknown-element", Code.UNREADABLE, "Every element belongs where it stands."
)
REPEATED = Rule(
    "document.repeated-element", Code.UNREADABLE, "An element that holds one value appears once."
)
MISSING = Rule(
    "document.missing", Code.MISSING, "Every element and attribute that the schema asks is there."
)
VALUE = Rule("document.value", Code.UNREADABLE, "Ids, codes and texts have their schema's form.")
NUMBER = Rule(
    "document.number", Code.QUANTITY, "Numbers are plain decimals of a size that a market uses."
)
UNIT = Rule("document.unit", Code.QUANTITY, "Quantities are in MAW, KWT, MWH or KWH.")
TIME = Rule("document.time", Code.INTERVAL, "Times are UTC, and an interval ends after it starts.")
UNWRITABLE = Rule(
    "document.unwritable",
    Code.UNREADABLE,
    "A document is written only in a version that can hold what it says.",
)
RESOLUTION = Rule(
    "curve.resolution", Code.RESOLUTION, "A period's resolution divides its interval evenly."
)
POSITION = Rule(
    "curve.position",
    Code.POSITION,
    "A period has one point per position, unless it is of curve type A03 or a meter's.",
)
OVERLAP = Rule("curve.overlap", Code.INTERVAL, "The periods of a series do not overlap.")

PROCESS = Rule("bid.process", Code.MARKET_RULES, "A bid document is for one of the markets.")
INCOMPLETE = Rule("bid.incomplete", Code.MISSING, "A bid has a resource, a price and a currency.")
PROVIDER = Rule("bid.foreign-provider", Code.WRONG_SENDER, "A party bids in its own name.")
DUPLICATE = Rule("bid.duplicate-id", Code.ID_CONFLICT, "Each series of bids has its own id.")
OUTSIDE = Rule(
    "bid.outside-document", Code.INTERVAL, "A bid lies within the interval of its document."
)
QUANTITY = Rule("bid.quantity", Code.QUANTITY, "A bid's quantity is zero or at least one watt.")
MINIMUM = Rule(
    "bid.minimum",
    Code.QUANTITY,
    "A divisible bid has a minimum that is not above its quantity; an indivisible one has none.",
)
BLOCK = Rule(
    "bid.uneven-block", Code.MARKET_RULES, "A block bid has one quantity and price, and no gap."
)
QUARTER_HOUR = Rule(
    "bid.quarter-hour", Code.RESOLUTION, "An mFRR bid has one point, for one quarter of an hour."
)
TERMS = Rule(
    "bid.unknown-terms",
    Code.MARKET_RULES,
    "A bid's status, product type and price unit are among those that the markets know.",
)
GROUP = Rule(
    "bid.uneven-group",
    Code.MARKET_RULES,
    "The parts of an exclusive, multipart or inclusive group agree as their kind requires.",
)
LINK = Rule(
    "bid.conditional-link",
    Code.MARKET_RULES,
    "A conditional link suits the bid's status, and points one or two periods back.",
)
TABLE = Rule(
    "bid.table",
    Code.MISSING,
    "A table of bids names one provider and one market, and each row a zone, a time and a power.",
)
