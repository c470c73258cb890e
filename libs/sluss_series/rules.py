"""The rules for users' files, tables and load histories."""

from sluss_core.reasons import Code, Rule

_BAD = Code.UNREADABLE

ENCODING = Rule("file.encoding", _BAD, "Text is UTF-8, UTF-16, UTF-32 or Windows-1252.")
SYNTAX = Rule("file.syntax", _BAD, "A file is well-formed CSV, xlsx, JSON or TOML.")
SIZE = Rule("file.size", _BAD, "A file holds at most 256 MB, packed or unpacked.")
REPEATED_KEY = Rule("file.repeated-key", _BAD, "A JSON object names each key once.")
NOT_FINITE = Rule("file.not-finite", _BAD, "Numbers in JSON and TOML are finite.")

HEADER = Rule("table.header", Code.MISSING, "A table names each required column, and only once.")
ROW = Rule("table.row", _BAD, "Each row is one record, with as many cells as the header.")
EMPTY_CELL = Rule("table.empty-cell", Code.MISSING, "A required column has a value in each row.")
VALUE = Rule("table.value", _BAD, "Each cell holds a value of its column's kind.")
AMBIGUOUS_NUMBER = Rule(
    "table.ambiguous-number", _BAD, "A table shows whether its decimal mark is point or comma."
)
AMBIGUOUS_TIME = Rule(
    "table.ambiguous-time", Code.INTERVAL, "Each time in a table stands for exactly one moment."
)

HISTORY = Rule("forecast.history", Code.MISSING, "A forecast rests on enough measured load.")
READINGS = Rule("forecast.readings", Code.QUANTITY, "A series has one value for each time.")
