"""The forms that an element's text can take: how each is read, written and declared in XSD."""

import re
import string
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Context, Decimal
from functools import cache, lru_cache
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

from sluss_core.intervals import DAY, MINUTE, iso
from sluss_core.reasons import Rule
from sluss_esmp import rules
from sluss_esmp.ids import PACKED_PREFIX, short_id, unpacked

_LONGEST_QUOTE = 70
_LONGEST_VALUE = 400
"""With the white space around it. It bounds what the caches can hold."""
_WHOLE_DIGITS = 12
_USUAL_NUMBER = re.compile(r"-?[0-9]{1,9}(?:\.[0-9]{1,8})?")
_WHOLE_NUMBER = re.compile("[+-]?[0-9]{1,20}")
_YEARS = range(1970, 2200)
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")

# The bids of a document repeat the same few codes, times and volumes.
remembered = lru_cache(maxsize=2048)


class Fault(Exception):
    """A breach of `rule`. Whoever catches it knows the element and the line."""

    def __init__(self, rule: Rule, text: str) -> None:
        super().__init__(text)
        self.rule = rule
        self.text = text


@dataclass(frozen=True, eq=False)
class Form:
    """`read` and `write` raise a `Fault`. What `write` returns is escaped for XML."""

    name: str
    read: Callable[[str | None], Any]
    write: Callable[[Any], str]
    base: str = "string"
    facets: tuple[tuple[str, object], ...] = ()
    coded: bool = False
    """Whether the element has a `codingScheme`."""
    is_id: bool = False
    """The schemas allow an empty id, which some senders write for one that they leave out."""


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def _wrong(rule: Rule, text: object, advice: str) -> Fault:
    found = quoted(str(text).strip()) if text is not None and str(text).strip() else "empty"
    return Fault(rule, f"is {found}; {advice}")


def _trimmed(text: str | None) -> str:
    return text.strip() if text and len(text) <= _LONGEST_VALUE else ""


@cache
def identifier(length: int, name: str = "Id", *, coded: bool = False, cut: bool = True) -> Form:
    """An id. With `cut`, one that is too long is written in its short form."""
    advice = f"give an id of 1 to {length} printable characters"

    def read(text: str | None) -> str:
        value = text.strip() if text else ""
        if not (0 < len(value) <= length and value.isprintable()):
            raise _wrong(
                rules.VALUE, text, advice + (f", not {len(value)}" if len(value) > length else "")
            )
        return unpacked(value) if value.startswith(PACKED_PREFIX) else value

    def write(value: str) -> str:
        if not (value.strip() and value.isprintable() and (cut or len(value) <= length)):
            raise _wrong(rules.VALUE, value, advice)
        return escape(short_id(value, length))

    facets = (("minLength", 1), ("maxLength", length))
    return Form(name, read, write, facets=facets, coded=coded, is_id=True)


def free_text(length: int, name: str) -> Form:
    def read(text: str | None) -> str | None:
        if text and len(text) > length:
            raise Fault(rules.VALUE, f"has {len(text):,} characters; shorten it to {length}")
        return text if text and not text.isspace() else None

    def write(value: str) -> str:
        fitted = value if len(value) <= length else value[: length - 3] + "..."
        return escape(_NOT_XML.sub("\ufffd", fitted), {"\r": "&#13;"})

    return Form(name, read, write, facets=(("maxLength", length),))


def code(name: str, official: Collection[str], *, example: str) -> Form:
    """A code of an ENTSO-E list. Local Z codes are read too, but the schemas refuse them."""
    advice = f"give a code of ENTSO-E's {name} list, such as {example}"

    @remembered
    def read(text: str | None) -> str:
        value = _trimmed(text)
        if value not in official and not re.fullmatch("Z[0-9A-Z]{2}", value):
            raise _wrong(rules.VALUE, text, advice)
        return value

    def write(value: str) -> str:
        if value not in official:
            raise _wrong(rules.VALUE, value, advice)
        return value

    return Form(name, read, write, "token", (("pattern", _pattern(official)),))


def _pattern(codes: Collection[str]) -> str:
    """`A0[123]|A1[0-9]`: far shorter than an enumeration."""
    return "|".join(
        f"{stem}[{''.join(code[-1] for code in run).replace(string.digits, '0-9')}]"
        for stem, run in groupby(sorted(codes), key=lambda code: code[:-1])
    )


def choice(name: str, meanings: Mapping[str, object], advice: str, rule: Rule) -> Form:
    """One of a few codes, read as what it means."""
    codes = {meaning: code for code, meaning in meanings.items()}

    @remembered
    def read(text: str | None) -> object:
        if _trimmed(text) not in meanings:
            raise _wrong(rule, text, advice)
        return meanings[_trimmed(text)]

    def write(value: object) -> str:
        if value not in codes:
            raise _wrong(rule, value, advice)
        return codes[value]

    return Form(name, read, write, "token", tuple(("enumeration", code) for code in meanings))


def whole(name: str, least: int, most: int, rule: Rule) -> Form:
    advice = f"give a whole number from {least:,} to {most:,}"

    @remembered
    def read(text: str | None) -> int:
        value = _trimmed(text)
        if not (_WHOLE_NUMBER.fullmatch(value) and least <= int(value) <= most):
            raise _wrong(rule, text, advice)
        return int(value)

    def write(value: int) -> str:
        return str(read(str(value)))

    return Form(name, read, write, "integer", (("minInclusive", least), ("maxInclusive", most)))


def number(name: str, digits: int) -> Form:
    """A decimal. One with more than `digits` digits is refused when read, rounded when written."""
    advice = (
        f"give a plain decimal such as 12.5, with at most {_WHOLE_DIGITS} digits before the "
        f"point and {digits} in all"
    )
    pattern = re.compile(rf"[+-]?(?=\.?[0-9])0*([0-9]{{0,{_WHOLE_DIGITS}}})(?:\.([0-9]*))?")
    context = Context(prec=digits + _WHOLE_DIGITS)

    def fits(text: str) -> bool:
        match = pattern.fullmatch(text)
        return match is not None and len(match[1]) + len((match[2] or "").rstrip("0")) <= digits

    @remembered
    def read(text: str | None) -> Decimal:
        if not (_USUAL_NUMBER.fullmatch(text or "") or fits(_trimmed(text))):
            raise _wrong(rules.NUMBER, text, advice)
        return Decimal(text or "")

    def write(value: Decimal) -> str:
        value = Decimal(value)
        if not value.is_finite() or value.adjusted() >= _WHOLE_DIGITS:
            raise _wrong(rules.NUMBER, value, advice)
        if len(text := f"{value:f}") <= digits:
            return text
        decimals = digits - max(value.adjusted() + 1, 0)
        return f"{value.quantize(Decimal(1).scaleb(-decimals), context=context).normalize():f}"

    return Form(name, read, write, "decimal", (("totalDigits", digits),))


def _time(name: str, example: str, precision: str) -> Form:
    pattern = re.sub("[0-9]", "[0-9]", example)
    advice = f"give a UTC time {precision}, as in {example}"

    @remembered
    def read(text: str | None) -> datetime:
        if re.fullmatch(pattern, value := _trimmed(text)):
            with suppress(ValueError):
                if (moment := datetime.fromisoformat(value)).year in _YEARS:
                    return moment
        raise _wrong(rules.TIME, text, advice)

    @remembered
    def write(moment: datetime) -> str:
        if moment.tzinfo is None:
            raise _wrong(rules.TIME, moment, advice)
        text = iso(moment)[: len(example) - 1] + "Z"
        if read(text) != moment.astimezone(UTC).replace(microsecond=0):
            raise _wrong(rules.TIME, iso(moment), advice)
        return text

    return Form(name, read, write, facets=(("pattern", pattern),))


MOMENT = _time("Moment", "2027-01-14T08:00:00Z", "in whole seconds")
INTERVAL_END = _time("IntervalEnd", "2027-01-14T08:00Z", "without seconds")

_DURATION = re.compile(
    r"P(?=.)(?:0+Y)?(?:0+M)?(?:([0-9]{1,5})D)?"
    r"(?:T(?=.)(?:([0-9]{1,6})H)?(?:([0-9]{1,8})M)?(?:([0-9]{1,9})(?:\.0+)?S)?)?"
)


def _duration(rule: Rule, least: timedelta) -> Form:
    advice = "give a length in days, hours, minutes or whole seconds, such as PT15M"

    @remembered
    def read(text: str | None) -> timedelta:
        if match := _DURATION.fullmatch(_trimmed(text)):
            days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
            if (length := timedelta(days, seconds, hours=hours, minutes=minutes)) >= least:
                return length
        raise _wrong(rule, text, advice)

    @remembered
    def write(length: timedelta) -> str:
        if length < least or length.microseconds:
            raise _wrong(rule, length, advice)
        if length and not length % DAY:
            return f"P{length.days}D"
        return f"PT{length.total_seconds():.0f}S" if length % MINUTE else f"PT{length // MINUTE}M"

    return Form("Duration", read, write, "duration")


DURATION = _duration(rules.VALUE, timedelta(0))
RESOLUTION = replace(_duration(rules.RESOLUTION, timedelta(seconds=1)), name="Resolution")
QUANTITY = number("Quantity", 24)
AMOUNT = number("Amount", 17)
POSITION = whole("Position", 1, 999_999, rules.POSITION)
REVISION = whole("Revision", 1, 999, rules.VALUE)
PRIORITY = whole("Priority", 1 - 10**18, 10**18 - 1, rules.VALUE)
PARTY = identifier(16, "PartyId", coded=True, cut=False)
AREA = identifier(18, "AreaId", coded=True, cut=False)
LONGEST_REASON = 512
REASON_TEXT = free_text(LONGEST_REASON, "ReasonText")
TITLE = free_text(150, "Title")
TEXT = free_text(2000, "Text")
