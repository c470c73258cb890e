"""Arranges a layout for reading, and builds typed values from the fields that were read."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import datetime
from functools import cache, partial
from types import NoneType
from typing import Any, TypeAlias, get_args

from sluss_core.intervals import Interval
from sluss_esmp import codes, rules
from sluss_esmp.curves import Series, stating
from sluss_esmp.forms import Fault, Form, remembered
from sluss_esmp.layout import ITSELF, Element, Record
from sluss_esmp.participants import Participant, coded

Values: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False, slots=True)
class Plan:
    children: dict[str, tuple[Element, "Form | Plan"]]
    """By tag."""
    required: frozenset[str]
    absent: Values
    """What each field is if its element is left out."""
    build: Callable[[Values], Any]
    """It may raise a `Fault`."""
    is_series: bool


@cache
def plan_of(record: Record, owner: Record) -> Plan:
    """`owner` is the record whose value gets these fields: the enclosing one, for a wrapper."""
    elements = [element for element in record.elements if element.read]
    absent = {element.field: _absent(element.field, owner) for element in elements}
    return Plan(
        children={element.tag: (element, _content(element, owner)) for element in elements},
        required=frozenset(element.field for element in elements if element.required),
        absent=absent,
        build=_builder(record, owner, absent),
        is_series=record.kind is not None and issubclass(record.kind, Series),
    )


def _content(element: Element, owner: Record) -> Form | Plan:
    content = element.content
    if isinstance(content, Form):
        return content
    return plan_of(content, content if content.kind else owner)


def _builder(record: Record, owner: Record, absent: Values) -> Callable[[Values], Any]:
    elements = [element for element in record.elements if element.read]
    if record.kind is Interval:
        return lambda values: _interval(values["start"], values["end"])
    if record.kind is None and elements[0].field == ITSELF:
        return lambda values: values[ITSELF]

    kind, after = record.kind, record.after_reading
    unset = [
        e.field
        for e in elements
        if not e.required and absent[e.field] is None and getattr(owner.kind, e.field, None)
    ]
    participants = [e.field.removesuffix(".id") for e in elements if e.field.endswith(".id")]

    def build(values: Values) -> Any:
        for field in unset:
            values.setdefault(field, None)
        for field in participants:
            role = values.pop(f"{field}.role", None)
            if party := values.pop(f"{field}.id", None):
                values[field] = Participant(party.id, role, party.scheme)
        if kind is None:
            return values
        if ITSELF in values:
            values |= values.pop(ITSELF)
        value = stating(kind, values)
        return after(value) if after else value

    is_simple = not (unset or participants or after or ITSELF in absent)
    return partial(stating, kind) if kind and is_simple else build


def _absent(name: str, owner: Record) -> object:
    """None where the field allows it, even if a value built in code has another default."""
    for field in fields(owner.kind) if owner.kind else ():
        if field.name == name and NoneType not in get_args(field.type):
            return field.default
    return None


@remembered
def _interval(start: datetime, end: datetime) -> Interval:
    if end <= start:
        text = f"ends at {end:%Y-%m-%dT%H:%MZ}; give an end after {start:%Y-%m-%dT%H:%MZ}"
        raise Fault(rules.TIME, text)
    return Interval(start, end)


def identified(field: str, form: Form, text: str | None, scheme: str | None) -> object:
    """The value of an element with a `codingScheme`."""
    identifier, scheme = form.read(text), codes.scheme_of(scheme)
    if field.endswith(".id"):
        return Participant(identifier, scheme=scheme)
    return coded(identifier, scheme)
