"""Reads a plain, faultless document straight from its text, much faster than from a tree.

Plain is what programs write: the schema's order, and no prefixes, entities, CDATA or attributes
but `codingScheme`. The patterns derive from the same layouts, and admit only well-formed XML.
Like elements are read together, column by column, so a value that recurs is read once.
At the first surprise this gives up without a word, and `reading` has the say.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import islice, repeat
from typing import Any

from sluss_core.reasons import Refused
from sluss_esmp import limits
from sluss_esmp.documents import Document
from sluss_esmp.forms import Fault, Form
from sluss_esmp.layout import Element
from sluss_esmp.parsing import parse
from sluss_esmp.plans import Plan, Values, identified, plan_of
from sluss_esmp.reading import edition_of
from sluss_esmp.shapes import expanded_length

_CONTROL_CHARACTERS = bytes(set(range(32)) - set(b"\t\n\r"))
_NOT_PLAIN = ("&", "]]>", "\r")
_COMMENT = re.compile(r"<!--[^-]*(?:-[^-]+){0,1000}-->(?=\s*(?:<[^?]|\Z))", re.ASCII)
_OPENING = re.compile(r"(?:<\?xml[^<>]*>)?\s*<(\w+)\s[^<>]*>", re.ASCII)
_BATCH = 1_000
"""Few enough elements to stay in the processor's cache."""
_SPACE = " \t\n"


class _Surprise(Exception):
    pass


def skim(data: bytes) -> Document | None:
    """The document in this screened UTF-8, or None."""
    try:
        text = _plain_text(data)
        if not (opening := _OPENING.match(text)):
            return None
        closing = f"</{opening[1]}>"
        edition = edition_of(parse(f"{opening[0]}{closing}".encode()))
        end = text.rfind(closing)
        if end < 0 or text[end:].rstrip(_SPACE) != closing:
            return None
        plan = plan_of(edition.layout, edition.layout)
        [values] = _Skimmer(text).fields([text[opening.end() : end]], plan, "")
        document: Document = plan.build(values)
    except (_Surprise, Fault, Refused, UnicodeDecodeError):
        return None
    return document


def _plain_text(data: bytes) -> str:
    """Without comments, but with every line where it was."""
    if len(data.translate(None, _CONTROL_CHARACTERS)) < len(data):
        raise _Surprise
    text = data.decode()
    if "\ufffe" in text or "\uffff" in text:
        raise _Surprise
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    if "!" in text:
        text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    if any(mark[0] in text and mark in text for mark in _NOT_PLAIN):
        raise _Surprise
    return text


@cache
def _matcher(plan: Plan, own_tag: str) -> Callable[[str], re.Match[str] | None]:
    """Matches an element without its closing tag, with a group for each kind of child."""
    pattern = rf"\s*+<{re.escape(own_tag)}>" if own_tag else ""
    for element, content in plan.children.values():
        tag = re.escape(element.tag)
        if isinstance(content, Plan):
            # Up to the last closing tag. What lies between is matched in its turn.
            reach = ".*" if element.repeated else ".*?"
            child = rf"(?>(<{tag}>{reach}</{tag}>))"
        elif content.coded:
            child = rf'<{tag} codingScheme="(\w{{3}}">[^<\n]++)</{tag}>'
        else:
            child = rf"<{tag}>([^<\n]++)</{tag}>"
        pattern += rf"\s*+{child}" if element.required else rf"\s*+(?:{child}|)"
    return re.compile(rf"{pattern}\s*+", re.ASCII | re.DOTALL).fullmatch


class _Skimmer:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tally = limits.Tally()

    def fields(self, texts: Sequence[str], plan: Plan, tag: str) -> list[Values]:
        """The fields of each of these elements."""
        rows = [match.groups() for match in map(_matcher(plan, tag), texts) if match]
        if len(rows) < len(texts):
            raise _Surprise
        names, columns = [], []
        all_columns = zip(*rows, strict=True)
        for (element, content), column in zip(plan.children.values(), all_columns, strict=True):
            if distinct := list(filter(None, dict.fromkeys(column))):
                values = self._values(distinct, element, content)
                meanings = dict(zip(distinct, values, strict=True))
                names.append(element.field)
                columns.append(map(meanings.get, column, repeat(plan.absent[element.field])))
        return list(map(dict, map(zip, repeat(names), zip(*columns, strict=True))))

    def _values(self, texts: list[str], element: Element, content: Form | Plan) -> Iterable[Any]:
        if isinstance(content, Plan):
            return self._records(texts, element, content)
        if content.coded:
            pairs = (text.split('">', 1) for text in texts)
            return [identified(element.field, content, text, scheme) for scheme, text in pairs]
        return map(content.read, texts)

    def _records(self, runs: list[str], element: Element, plan: Plan) -> Iterable[Any]:
        """The value of each run of such elements: a tuple, if the element repeats."""
        closing = f"</{element.tag}>"
        texts = "".join(runs).split(closing)[:-1]
        batches = (texts[start : start + _BATCH] for start in range(0, len(texts), _BATCH))
        all_values = (v for batch in batches for v in self.fields(batch, plan, element.tag))
        if plan.is_series:
            records = self._series(all_values, texts, element.tag, plan)
        else:
            records = list(map(plan.build, all_values))
        if not element.repeated:
            return records
        if len(records) == len(runs):
            return zip(records)
        remaining = iter(records)
        return [tuple(islice(remaining, run.count(closing))) for run in runs]

    def _series(
        self, all_values: Iterable[Values], texts: list[str], tag: str, plan: Plan
    ) -> list[Any]:
        line = self._text.count("\n", 0, self._text.index(f"<{tag}>")) + 1
        series = []
        for values, text in zip(all_values, texts, strict=True):
            values["line"] = line + text.count("\n", 0, text.index("<"))
            line += text.count("\n")
            series.append(plan.build(values))
            if self._tally.add_series(expanded_length(series[-1])):
                raise _Surprise
        return series
