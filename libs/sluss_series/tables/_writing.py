"""Writes CSV that a spreadsheet opens without running any of it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from sluss_core.intervals import iso


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Comma-separated text. Pass numbers as numbers: text that starts with `-` is guarded."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """`csv_text` as UTF-8. Text beyond ASCII gets the byte-order mark that Excel needs."""
    text = csv_text(header, rows)
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return iso(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, int | float):
        return str(value)
    text = str(value)
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = f"'{text}"
    # A Swedish Excel splits at semicolons, whatever the quotes say, so a cell can start there too.
    return re.sub(r'(?<=[;\t\r\n])(?=[ "]*[-=+@])', "'", text)
