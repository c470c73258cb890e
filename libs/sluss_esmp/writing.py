"""Writes any document by its layout: the same bytes for the same value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache
from operator import attrgetter
from typing import Any

from sluss_core.intervals import Interval
from sluss_core.power import Direction
from sluss_core.reasons import Refused
from sluss_esmp import codes, rules
from sluss_esmp.curves import CHANGES_ONLY, EVERY_POINT, Series
from sluss_esmp.documents import Document
from sluss_esmp.forms import Fault, Form
from sluss_esmp.layout import ITSELF, Element, Record
from sluss_esmp.layouts import BY_VERSION, VERSIONS
from sluss_esmp.participants import CodedId, MarketRole, Participant, usual_scheme

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_INDENT = "  "
_RECURRING = {str, int, bool, Direction, Interval, timedelta}
"""Values that are written once per document. Other equal values may be written differently."""


def write(document: Document, version: str | None = None) -> bytes:
    """`document` as UTF-8 XML that the official schema accepts, or else `Refused`."""
    versions = VERSIONS[document.kind]
    edition = BY_VERSION.get((document.kind, version or versions[0]))
    if edition is None:
        text = f"{document.kind} has no version {version}; choose one of {', '.join(versions)}"
        raise Refused(rules.UNWRITABLE.because(text))
    writer = _Writer(document)
    try:
        body = writer.children(document, _plan(edition.layout, 1))
    except Fault as fault:
        text = f"{edition.root} {edition.version}: {fault.text}"
        raise Refused(fault.rule.because(text, subject=writer.series)) from None
    opening = f'<{edition.root} xmlns="{edition.namespace}">'
    return f"{_DECLARATION}\n{opening}\n{body}</{edition.root}>\n".encode()


@dataclass(frozen=True, slots=True, eq=False)
class _Child:
    """An element, arranged for writing at its depth."""

    element: Element
    opening: str
    closing: str
    content: "Form | _Plan"


@dataclass(frozen=True, slots=True)
class _Plan:
    children: tuple[tuple[Callable[[Any], Any], bool, _Child], ...]
    """How to get each child's value, and whether it must have one."""
    prepare: Callable[[Any], Any] | None
    has_curve_type: bool


@cache
def _plan(record: Record, depth: int) -> _Plan:
    elements = [element for element in record.elements if element.written or element.vital]
    return _Plan(
        children=tuple((_getter(e), e.required, _child(e, depth)) for e in elements),
        prepare=record.before_writing,
        has_curve_type=any(element.field == "curve_type" for element in elements),
    )


def _child(element: Element, depth: int) -> _Child:
    indent, tag, content = _INDENT * depth, element.tag, element.content
    if isinstance(content, Record):
        plan = _plan(content, depth + 1)
        return _Child(element, f"{indent}<{tag}>\n", f"{indent}</{tag}>\n", plan)
    opening = f'{indent}<{tag} codingScheme="' if content.coded else f"{indent}<{tag}>"
    return _Child(element, opening, f"</{tag}>\n", content)


def _getter(element: Element) -> Callable[[Any], Any]:
    if element.field == ITSELF:
        return lambda value: value
    field, _, part = element.field.partition(".")
    if part != "role":
        return attrgetter(field)
    neutral = MarketRole.INFORMATION_RECEIVER if field == "receiver" else MarketRole.DATA_PROVIDER
    fallback = neutral if element.required else None
    return lambda value: getattr(getattr(value, field), part, None) or fallback


def _with_every_point(series: Series) -> Series:
    periods = tuple(
        replace(period, points=tuple(replace(p, position=at) for at, p in period.filled()))
        for period in series.periods
    )
    return replace(series, periods=periods, curve_type=EVERY_POINT)


class _Writer:
    def __init__(self, document: Document) -> None:
        self.series: str | None = None
        parties = (document.subject, document.receiver, document.sender)
        self._schemes = {party.id: party.scheme for party in parties if party}
        self._written: dict[tuple[_Child, object], str] = {}

    def children(self, value: Any, plan: _Plan) -> str:
        if isinstance(value, Series):
            self.series = value.mrid
            if value.curve_type == CHANGES_ONLY and not plan.has_curve_type:
                value = _with_every_point(value)
        if plan.prepare:
            value = plan.prepare(value)
        lines, written = [], self._written
        for get, required, child in plan.children:
            content = get(value)
            if content is None or (type(content) is tuple and not content):
                if required:
                    raise Fault(rules.MISSING, f"<{child.element.tag}> needs a value")
            elif type(content) in _RECURRING:
                if (line := written.get((child, content))) is None:
                    line = written[child, content] = self._element(content, child)
                lines.append(line)
            else:
                lines.append(self._element(content, child))
        return "".join(lines)

    def _element(self, value: Any, child: _Child) -> str:
        element, content = child.element, child.content
        if not element.written:
            raise Fault(rules.UNWRITABLE, f"<{element.tag}> does not exist in this version")
        if isinstance(content, _Plan):
            items = value if element.repeated else (value,)
            text = (child.closing + child.opening).join([self.children(i, content) for i in items])
        else:
            try:
                text = self._coded(value, content) if content.coded else content.write(value)
            except Fault as fault:
                raise Fault(fault.rule, f"<{element.tag}> {fault.text}") from None
        return f"{child.opening}{text}{child.closing}"

    def _coded(self, content: Any, form: Form) -> str:
        """The rest of the opening tag, and the id, of a participant or a plain id."""
        identifier = content.id if isinstance(content, Participant) else content
        if isinstance(content, Participant | CodedId):
            scheme = content.scheme
        else:
            scheme = self._schemes.get(identifier) or usual_scheme(identifier)
        return f'{codes.SCHEME.write(scheme)}">{form.write(identifier)}'
