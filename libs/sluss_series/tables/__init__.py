"""The one reader of CSV and xlsx tables, and the writer of CSV.

Declare the columns, then look values up by them:

    POINT = tables.text("metering_point", "anläggning")
    TIME = tables.time("time", series=[POINT])
    KW = tables.decimal("kw").or_empty()

    for row in tables.read_table(path, [TIME, POINT, KW]):
        print(row.line, row[TIME], row[KW])
"""

from sluss_series.tables._columns import (
    Column,
    boolean,
    choice,
    custom,
    decimal,
    integer,
    number,
    text,
    time,
)
from sluss_series.tables._table import Row, Table, as_csv, read_table
from sluss_series.tables._writing import csv_text, write_csv

__all__ = [
    "Column",
    "Row",
    "Table",
    "as_csv",
    "boolean",
    "choice",
    "csv_text",
    "custom",
    "decimal",
    "integer",
    "number",
    "read_table",
    "text",
    "time",
    "write_csv",
]
