"""Writes any document by its layout: the same bytes for the same value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from operator import attrgetter
from typing import Any

from sluss_core.reasons import Refused
from sluss_esmp import codes, rules
from sluss_esmp.curves import CHANGES_ONLY, EVERY_POINT, Series
from sluss_esmp.documents import Document
from sluss_esmp.forms import Fault, Form
from sluss_esmp.layout import ITSELF, Element, Record
from sluss_esmp.layouts import BY_VERSION, VERSIONS
from sluss_esmp.participants import MarketRole, usual_scheme

_INDENT = "  "


def write(document: Document, version: str | None = None) -> bytes:
    """`document` as UTF-8 XML that the official schema accepts, or else `Refused`."""
    versions = VERSIONS[document.kind]
    edition = BY_VERSION.get((document.kind, version or versions[0]))
    if edition is None:
        text = f"{document.kind} has no version {version}; choose one of {', '.join(versions)}"
        raise Refused(rules.UNWRITABLE.because(text))
    writer = _Writer(document)
    writer.lines.append(
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{edition.root} xmlns="{edition.namespace}">\n'
    )
    try:
        writer.children(document, _plan(edition.layout, 1))
    except Fault as fault:
        text = f"{edition.root} {edition.version}: {fault.text}"
        raise Refused(fault.rule.because(text, subject=writer.series)) from None
    writer.lines.append(f"</{edition.root}>\n")
    return "".join(writer.lines).encode()


@dataclass(frozen=True, slots=True)
class _Child:
    """An element, arranged for writing at its depth."""

    element: Element
    opening: str
    closing: str
    form: Form | None
    plan: "_Plan | None"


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
        return _Child(element, f"{indent}<{tag}>\n", f"{indent}</{tag}>\n", None, plan)
    opening = f'{indent}<{tag} codingScheme="' if content.coded else f"{indent}<{tag}>"
    return _Child(element, opening, f"</{tag}>\n", content, None)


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
        self.lines: list[str] = []
        self.series: str | None = None
        parties = (document.subject, document.receiver, document.sender)
        self._schemes = {**{p.id: p.scheme for p in parties if p}, **document.schemes}

    def children(self, value: Any, plan: _Plan) -> None:
        if isinstance(value, Series):
            self.series = value.mrid
            if value.curve_type == CHANGES_ONLY and not plan.has_curve_type:
                value = _with_every_point(value)
        if plan.prepare:
            value = plan.prepare(value)
        for get, required, child in plan.children:
            content = get(value)
            if content is not None and content != ():
                self._element(content, child)
            elif required:
                raise Fault(rules.MISSING, f"<{child.element.tag}> needs a value")

    def _element(self, content: Any, child: _Child) -> None:
        element, form, add = child.element, child.form, self.lines.append
        if not element.written:
            raise Fault(rules.UNWRITABLE, f"<{element.tag}> does not exist in this version")
        if child.plan:
            for item in content if element.repeated else (content,):
                add(child.opening)
                self.children(item, child.plan)
                add(child.closing)
        elif form:
            try:
                text = self._coded(content, form) if form.coded else form.write(content)
            except Fault as fault:
                raise Fault(fault.rule, f"<{element.tag}> {fault.text}") from None
            add(f"{child.opening}{text}{child.closing}")

    def _coded(self, content: Any, form: Form) -> str:
        """The rest of the opening tag, and the id, of a participant or a plain id."""
        if not isinstance(content, str):
            return f'{codes.SCHEME.write(content.scheme)}">{form.write(content.id)}'
        if content not in self._schemes:
            self._schemes[content] = usual_scheme(content)
        return f'{codes.SCHEME.write(self._schemes[content])}">{form.write(content)}'
