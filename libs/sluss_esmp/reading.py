"""Reads any document by its layout, in one pass, collecting every fault of form."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from enum import Enum, auto
from functools import cache
from types import NoneType
from typing import Any, TypeAlias, get_args

from lxml import etree

from sluss_core.intervals import Interval
from sluss_core.reasons import Reason, Refused, Rule
from sluss_esmp import codes, limits, rules
from sluss_esmp.curves import Series
from sluss_esmp.documents import Document
from sluss_esmp.forms import Fault, Form, quoted, remembered
from sluss_esmp.layout import ITSELF, Element, Record
from sluss_esmp.layouts import BY_ROOT, EDITIONS, Edition
from sluss_esmp.parsing import parse
from sluss_esmp.participants import Participant, usual_scheme
from sluss_esmp.shapes import expanded_length

Node: TypeAlias = etree._Element
Values: TypeAlias = dict[str, Any]

_FAULTY = object()
"""Stands for a value whose fault is already reported."""
_MOST_SUGGESTIONS = 100


@dataclass(frozen=True)
class Examined:
    faults: list[Reason]
    values: Values
    """The sound fields of the document, with those of its series that are sound."""
    edition: Edition
    document: Document | None


def examine(data: bytes) -> Examined:
    """Raises `Refused` only where nothing more can be said about the document."""
    root = parse(data)
    edition = _edition(root)
    plan = _plan(edition.layout, edition.namespace, edition.layout)
    reader = _Reader()
    values = reader.children(root, plan)
    values |= values.pop(ITSELF) if isinstance(values.get(ITSELF), dict) else {}
    values = {name: value for name, value in values.items() if value is not _FAULTY}
    document = None
    if not reader.faults:
        values["schemes"] = reader.unusual_schemes(values)
        document = reader.value(root, plan, values)
    return Examined(reader.faults, values, edition, None if reader.faults else document)


def _edition(root: Node) -> Edition:
    if edition := BY_ROOT.get(str(root.tag)):
        return edition
    namespace, _, name = str(root.tag).removeprefix("{").rpartition("}")
    known = [edition.namespace for edition in EDITIONS if edition.root == name]
    if known:
        found = f"the namespace {quoted(namespace)}" if namespace else "no namespace"
        text = f"{name} has {found}; use one of {', '.join(known)}"
    else:
        roots = ", ".join(dict.fromkeys(edition.root for edition in EDITIONS))
        text = f"{quoted(name)} is not a document that is read; those are {roots}"
    raise Refused(rules.KIND.because(text, line=root.sourceline))


class _Way(Enum):
    """How a child is read, if not as plain text."""

    CODED = auto()
    RECORD = auto()
    REPEATED = auto()


_CODED, _RECORD, _REPEATED = _Way


@dataclass(frozen=True, slots=True)
class _Plan:
    """A record, arranged for reading."""

    children: dict[object, tuple[str, Any, _Way | None]]
    """By qualified tag: the field, the form's reader or the child's plan, and the way."""
    required: dict[str, str]
    """The tag of each required field."""
    absent: tuple[str, ...]
    """Fields that are None if the document leaves them out, though their default is not."""
    repeated: tuple[str, ...]
    participants: tuple[str, ...]
    build: Callable[[Values], Any]
    is_series: bool


@cache
def _plan(record: Record, namespace: str, owner: Record) -> _Plan:
    """`owner` is the record whose value gets these fields."""
    elements = [element for element in record.elements if element.read]
    owned = fields(owner.kind) if owner.kind else ()
    nullable = {f.name for f in owned if f.default and NoneType in get_args(f.type)}
    return _Plan(
        children={f"{{{namespace}}}{e.tag}": _child(e, namespace, owner) for e in elements},
        required={e.field: e.tag for e in elements if e.required},
        absent=tuple(e.field for e in elements if e.field in nullable and not e.required),
        repeated=tuple(e.field for e in elements if e.repeated),
        participants=tuple(e.field.removesuffix(".id") for e in elements if ".id" in e.field),
        build=_builder(record),
        is_series=record.kind is not None and issubclass(record.kind, Series),
    )


def _child(element: Element, namespace: str, owner: Record) -> tuple[str, Any, _Way | None]:
    content = element.content
    if isinstance(content, Form):
        return element.field, content.read, _CODED if content.coded else None
    plan = _plan(content, namespace, content if content.kind else owner)
    return element.field, plan, _REPEATED if element.repeated else _RECORD


def _builder(record: Record) -> Callable[[Values], Any]:
    kind, after = record.kind, record.after_reading
    if kind is None:
        return lambda values: values.get(ITSELF, values)
    if kind is Interval:
        return lambda values: _interval(values["start"], values["end"])
    new, assign = object.__new__, object.__setattr__

    def build(values: Values) -> Any:
        # The class holds the defaults. A frozen class's own __init__ would set each of them,
        # and take as long as all the rest of reading.
        value = new(kind)
        assign(value, "__dict__", values)
        return after(value) if after else value

    return build


@remembered
def _interval(start: Any, end: Any) -> Interval:
    if end <= start:
        raise Fault(
            rules.TIME, f"ends at {end:%FT%RZ}, which is not after its start {start:%FT%RZ}"
        )
    return Interval(start, end)


def _name(node: Node) -> str:
    return str(node.tag).rpartition("}")[2][:80]


class _Reader:
    def __init__(self) -> None:
        self.faults: list[Reason] = []
        self._schemes: dict[str, str] = {}
        self._series = 0
        self._points = 0

    def children(self, node: Node, plan: _Plan) -> Values:
        values: Values = {}
        known = plan.children
        for child in node:
            try:
                field, read, way = known[child.tag]
            except KeyError:
                self._unknown(child, node, plan)
                continue
            try:
                if way is _REPEATED:
                    values.setdefault(field, []).append(self._record(child, read))
                elif field in values:
                    raise Fault(rules.REPEATED, "appears twice; keep one")
                elif way is _RECORD:
                    values[field] = self._record(child, read)
                elif len(child):
                    raise Fault(rules.UNKNOWN, f"holds <{_name(child[0])}>; give only its value")
                elif way is None:
                    values[field] = read(child.text)
                else:
                    values[field] = self._coded(child, read, field)
            except Fault as fault:
                self._report(fault.rule, f"<{_name(child)}> {fault.text}", child)
                values[field] = _FAULTY
        self._complete(node, plan, values)
        return values

    def _complete(self, node: Node, plan: _Plan, values: Values) -> None:
        for field in plan.required:
            if field not in values:
                text = f"<{_name(node)}> lacks <{plan.required[field]}>; add it"
                self._report(rules.MISSING, text, node)
        for field in plan.absent:
            values.setdefault(field, None)
        for field in plan.repeated:
            if field in values:
                items = values[field]
                values[field] = tuple(
                    [i for i in items if i is not _FAULTY] if self.faults else items
                )
        for field in plan.participants:
            party, role = values.pop(f"{field}.id", _FAULTY), values.pop(f"{field}.role", None)
            if party is not _FAULTY:
                values[field] = replace(party, role=None if role is _FAULTY else role)

    def _coded(self, node: Node, read: Callable[[str | None], str], field: str) -> object:
        identifier, stated = read(node.text), node.get("codingScheme")
        if stated is None:
            raise Fault(rules.MISSING, f'lacks its codingScheme; add "{usual_scheme(identifier)}"')
        try:
            scheme = codes.SCHEME.read(stated)
        except Fault as fault:
            raise Fault(fault.rule, f"has a codingScheme that {fault.text}") from None
        if field.endswith(".id"):
            return Participant(identifier, scheme=scheme)
        self._schemes[identifier] = scheme
        return identifier

    def _record(self, node: Node, plan: _Plan) -> Any:
        faults = self.faults
        before = len(faults)
        values = self.children(node, plan)
        if plan.is_series:
            return self._whole_series(node, plan, values, before)
        return self.value(node, plan, values) if len(faults) == before else _FAULTY

    def value(self, node: Node, plan: _Plan, values: Values) -> Any:
        try:
            return plan.build(values)
        except Fault as fault:
            self._report(fault.rule, f"<{_name(node)}> {fault.text}", node)
            return _FAULTY

    def _whole_series(self, node: Node, plan: _Plan, values: Values, before: int) -> Any:
        """A series, counted against the limits. Its faults get its id as their subject."""
        self._series += 1
        if self._series > limits.MOST_SERIES:
            raise self._stop(f"has more than {limits.MOST_SERIES:,} series; split it", node)
        if len(self.faults) == before:
            values["line"] = node.sourceline
            try:
                series = plan.build(values)
                self._points += expanded_length(series)
            except Fault as fault:
                self._report(fault.rule, f"<{_name(node)}> {fault.text}", node)
            else:
                if self._points > limits.MOST_POINTS:
                    cause = f"expands to more than {limits.MOST_POINTS:,} points; split it"
                    raise self._stop(cause, node)
                return series
        if isinstance(mrid := values.get("mrid"), str):
            self.faults[before:] = [replace(f, subject=mrid) for f in self.faults[before:]]
        return _FAULTY

    def unusual_schemes(self, values: Values) -> dict[str, str]:
        parties = {p.id: p.scheme for p in values.values() if isinstance(p, Participant)}
        return {
            identifier: scheme
            for identifier, scheme in self._schemes.items()
            if scheme != (parties.get(identifier) or usual_scheme(identifier))
        }

    def _unknown(self, node: Node, parent: Node, plan: _Plan) -> None:
        name = _name(node)
        names = [str(tag).rpartition("}")[2] for tag in plan.children]
        advice = "remove it"
        if name in names:
            advice = "put it in the document's namespace"
        elif len(self.faults) < _MOST_SUGGESTIONS:
            with suppress(IndexError):
                advice = f"remove it, or write <{get_close_matches(name, names, 1, 0.7)[0]}>"
        self._report(
            rules.UNKNOWN, f"<{name}> does not belong in <{_name(parent)}>; {advice}", node
        )

    def _report(self, rule: Rule, text: str, node: Node) -> None:
        if len(self.faults) >= limits.MOST_FAULTS:
            raise self._stop(f"has more than {limits.MOST_FAULTS:,} faults; mend these first", node)
        self.faults.append(rule.because(text, line=node.sourceline))

    def _stop(self, cause: str, node: Node) -> Refused:
        limit = rules.LIMIT.because(f"the document {cause}", line=node.sourceline)
        return Refused(*self.faults, limit)
