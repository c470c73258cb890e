"""Turns the bytes of users' files into text, JSON or TOML values."""

import codecs
import json
import math
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_series import rules

__all__ = ["Source", "decode", "read_json", "read_text", "read_toml"]

Source: TypeAlias = Path | bytes
"""A file, or the content of one."""

MOST_BYTES = 256_000_000
_MOST_REASONS = 100

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]")
# Other scripts give long runs of high bytes. DOS and Mac keep å, ä and ö in 0x81-0x9f.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81-\x84\x86-\x90\x9a-\x9f]|\w\x94\w")
_JSON_TOKEN = re.compile(r'("(?:[^"\\]|\\.)*")(\s*:)?|[{}]|[-+.\w]+')
_HALF_CHARACTER = re.compile(r"\\u[dD][89a-fA-F]")


def name_of(source: Source, name: str | None) -> str | None:
    return name or (None if isinstance(source, bytes) else str(source))


def read_bytes(source: Source, name: str | None = None) -> bytes:
    if isinstance(source, bytes):
        content = source
    else:
        with Path(source).open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        text = f"is larger than {MOST_BYTES // 10**6} MB; split it"
        raise Refused(rules.SIZE.because(text, file=name_of(source, name)))
    return content


def decode(content: bytes, name: str | None = None) -> str:
    """The text in `content`, with every line end as `\\n`."""
    encoding = _declared_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _UTF8_LETTER.search(content) or _NOT_WESTERN.search(content):
            raise Refused(
                rules.ENCODING.because(
                    f"byte 0x{error.object[error.start]:02x} is not {error.encoding.upper()}, "
                    "and the file is not Windows-1252 either; save it as UTF-8",
                    file=name,
                    line=error.object.count(b"\n", 0, error.start) + 1,
                )
            ) from None
        text = content.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in content[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def composed(text: str) -> str:
    """One form of accents and spaces, so that names which look alike are equal across files."""
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))


def read_text(source: Source, *, name: str | None = None) -> str:
    return decode(read_bytes(source, name), name_of(source, name))


def read_json(source: Source, *, name: str | None = None, decimals: bool = False) -> Any:
    """The JSON value in a file. With `decimals`, fractions are `Decimal` rather than `float`."""
    file, text = name_of(source, name), composed(read_text(source, name=name))
    if not text.strip():
        raise Refused(rules.SYNTAX.because("is empty", file=file))
    try:
        value = json.loads(
            text,
            object_pairs_hook=_without_repeats,
            parse_constant=_finite,
            parse_float=_finite_decimal if decimals else _finite,
        )
        if _HALF_CHARACTER.search(text):
            json.dumps(value, ensure_ascii=False, default=str).encode()
    except json.JSONDecodeError as error:
        cause = f"is not JSON at column {error.colno}: {_json_cause(error)}"
        raise Refused(rules.SYNTAX.because(cause, file=file, line=error.lineno)) from None
    except RecursionError:
        raise Refused(rules.SYNTAX.because("is nested too deeply", file=file)) from None
    except (ValueError, ArithmeticError):
        refuse_if_any(_json_faults(text, file))
        cause = "holds an escape or a number that cannot be read"
        raise Refused(rules.SYNTAX.because(cause, file=file)) from None
    return value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a key is repeated")
    return members


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not finite")
    return number


def _finite_decimal(text: str) -> Decimal:
    _finite(text)
    return Decimal(text)


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return "remove the comment"
    if before.endswith(",") and after.startswith(("}", "]")):
        return "remove the comma before the closing bracket"
    if after.startswith(("'", "“", "”")):
        return 'use straight double quotes (")'
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at")


def _json_faults(text: str, file: str | None) -> list[Reason]:
    """Finds the lines of the faults that the parser's hooks can only detect."""
    faults: list[Reason] = []
    objects: list[dict[str, int]] = [{}]
    line, position = 1, 0
    for token in _JSON_TOKEN.finditer(text):
        line, position = line + text.count("\n", position, token.start()), token.start()
        if token[0] == "{":
            objects.append({})
        elif token[0] == "}":
            objects = objects[:-1] or [{}]
        elif token[2]:
            if token[1] in objects[-1]:
                cause = f"the key {token[1][:60]} is already on line {objects[-1][token[1]]}"
                faults.append(rules.REPEATED_KEY.because(cause, file=file, line=line))
            objects[-1].setdefault(token[1], line)
        elif _is_not_finite(token[0]):
            cause = f"{token[0][:30]} is not a finite number"
            faults.append(rules.NOT_FINITE.because(cause, file=file, line=line))
    return faults[:_MOST_REASONS]


def _is_not_finite(token: str) -> bool:
    try:
        return not math.isfinite(float(token))
    except ValueError:
        return False


def read_toml(source: Source, *, name: str | None = None, decimals: bool = False) -> dict[str, Any]:
    """The tables in a TOML file. With `decimals`, fractions are `Decimal` rather than `float`."""
    file, text = name_of(source, name), composed(read_text(source, name=name))
    try:
        tables = tomllib.loads(text, parse_float=Decimal if decimals else float)
        refuse_if_any(
            rules.NOT_FINITE.because("is not a finite number", file=file, subject=key)
            for key in _keys_not_finite(tables, "")
        )
    except RecursionError:
        raise Refused(rules.SYNTAX.because("is nested too deeply", file=file)) from None
    except (ValueError, ArithmeticError) as error:
        place = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
        cause = f" at column {place[3]}: {place[1]}" if place else f": {error}"
        line = int(place[2]) if place else None
        raise Refused(rules.SYNTAX.because(f"is not TOML{cause}", file=file, line=line)) from None
    return tables


def _keys_not_finite(value: object, key: str) -> Iterator[str]:
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _keys_not_finite(member, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for index, member in enumerate(value):
            yield from _keys_not_finite(member, f"{key}[{index}]")
    elif isinstance(value, float | Decimal) and not math.isfinite(value):
        yield key
