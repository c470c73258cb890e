"""Reads any document's tree by its layout, collecting every fault of form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeAlias

from lxml import etree

from sluss_core.reasons import Reason, Refused, Rule
from sluss_esmp import limits, rules
from sluss_esmp.documents import Document
from sluss_esmp.forms import Fault, Form, quoted
from sluss_esmp.layouts import BY_ROOT, EDITIONS, Edition
from sluss_esmp.parsing import local_name
from sluss_esmp.plans import Plan, Values, identified, plan_of
from sluss_esmp.shapes import expanded_length

Node: TypeAlias = etree._Element

_FAULTY = object()
"""Stands for a value whose fault is already reported."""
_MOST_SUGGESTIONS = 100


@dataclass(frozen=True)
class Examined:
    kind: str
    document: Document | None
    """None if there are faults."""
    faults: list[Reason]
    sound: Values
    """The document's sound fields, with those of its series that are sound."""


def examine(root: Node) -> Examined:
    """Raises `Refused` only where nothing more can be said about the document."""
    edition = edition_of(root)
    plan = plan_of(edition.layout, edition.layout)
    reader = _Reader(edition.namespace)
    values = reader.fields(root, plan)
    if not reader.faults:
        document = reader.attempt(plan.build, values, root)
        if document is not _FAULTY:
            return Examined(edition.kind, document, [], vars(document))
    sound = {field: value for field, value in values.items() if value is not _FAULTY}
    sound["series"] = [series for series in sound.get("series", ()) if series is not _FAULTY]
    return Examined(edition.kind, None, reader.faults, sound)


def edition_of(root: Node) -> Edition:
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


@cache
def _qualified(plan: Plan, namespace: str) -> dict[object, tuple[str, bool, Any, Any]]:
    """By qualified tag: the field, whether it repeats, and either its form or its plan."""
    return {
        f"{{{namespace}}}{tag}": (
            (element.field, element.repeated, content, None)
            if isinstance(content, Form)
            else (element.field, element.repeated, None, content)
        )
        for tag, (element, content) in plan.children.items()
    }


class _Reader:
    def __init__(self, namespace: str) -> None:
        self.faults: list[Reason] = []
        self._namespace = namespace
        self._tally = limits.Tally()

    def fields(self, node: Node, plan: Plan) -> Values:
        values: Values = {}
        lists: dict[str, list[Any]] = {}
        known = _qualified(plan, self._namespace)
        for child in node:
            try:
                field, repeated, form, inner = known[child.tag]
            except KeyError:
                self._unknown(child, node, plan)
                continue
            try:
                if repeated:
                    lists.setdefault(field, []).append(self._record(child, inner))
                elif field in values:
                    raise Fault(rules.REPEATED, "appears twice; keep one")
                elif inner:
                    values[field] = self._record(child, inner)
                elif len(child):
                    raise Fault(rules.UNKNOWN, f"holds <{local_name(child[0])}>; give only a value")
                elif form.coded:
                    values[field] = identified(field, form, child.text, child.get("codingScheme"))
                else:
                    values[field] = form.read(child.text)
            except Fault as fault:
                values |= self._unreadable(child, plan, fault)
        if lists:
            values.update(zip(lists, map(tuple, lists.values()), strict=True))
        return values if plan.required <= values.keys() else self._lacking(node, plan, values)

    def _unreadable(self, node: Node, plan: Plan, fault: Fault) -> Values:
        """Reports the fault, unless it is only that an optional id is empty."""
        element, content = plan.children[local_name(node)]
        is_empty = not len(node) and not (node.text or "").strip()
        if is_empty and not element.required and isinstance(content, Form) and content.is_id:
            return {}
        self._report(fault.rule, f"<{local_name(node)}> {fault.text}", node)
        return {element.field: _FAULTY}

    def _record(self, node: Node, plan: Plan) -> Any:
        before = len(self.faults)
        values = self.fields(node, plan)
        if plan.is_series:
            return self._series(node, plan, values, before)
        return self.attempt(plan.build, values, node) if len(self.faults) == before else _FAULTY

    def attempt(self, make: Callable[[Any], Any], given: object, node: Node) -> Any:
        try:
            return make(given)
        except Fault as fault:
            self._report(fault.rule, f"<{local_name(node)}> {fault.text}", node)
            return _FAULTY

    def _series(self, node: Node, plan: Plan, values: Values, before: int) -> Any:
        """A series, counted against the limits. Its faults get its id as their subject."""
        values["line"] = node.sourceline
        faults = self.faults
        series = self.attempt(plan.build, values, node) if len(faults) == before else _FAULTY
        points = self.attempt(expanded_length, series, node) if len(faults) == before else _FAULTY
        if excess := self._tally.add_series(points if isinstance(points, int) else 0):
            raise self._stop(f"{excess}; split it", node)
        if points is not _FAULTY:
            return series
        if isinstance(mrid := values.get("mrid"), str):
            faults[before:] = [replace(fault, subject=mrid) for fault in faults[before:]]
        return _FAULTY

    def _lacking(self, node: Node, plan: Plan, values: Values) -> Values:
        for tag, (element, _) in plan.children.items():
            if element.required and element.field not in values:
                self._report(rules.MISSING, f"<{local_name(node)}> lacks <{tag}>; add it", node)
        return values

    def _unknown(self, node: Node, parent: Node, plan: Plan) -> None:
        name, advice = local_name(node), "remove it"
        if name in plan.children:
            advice = "put it in the document's namespace"
        elif len(self.faults) < _MOST_SUGGESTIONS:
            for alike in get_close_matches(name, plan.children, n=1, cutoff=0.7):
                advice += f", or write <{alike}>"
        text = f"<{name}> does not belong in <{local_name(parent)}>; {advice}"
        self._report(rules.UNKNOWN, text, node)

    def _report(self, rule: Rule, text: str, node: Node) -> None:
        if len(self.faults) >= limits.MOST_FAULTS:
            raise self._stop(f"has more than {limits.MOST_FAULTS:,} faults; mend these first", node)
        self.faults.append(rule.because(text, line=node.sourceline))

    def _stop(self, cause: str, node: Node) -> Refused:
        limit = rules.LIMIT.because(f"the document {cause}", line=node.sourceline)
        return Refused(*self.faults, limit)
