"""Reads a provider's resources and groups from a table."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pydantic import ValidationError

from sluss_core.bids import Product
from sluss_core.intervals import MINUTE
from sluss_core.messages.register import (
    MOST_RESOURCES,
    Group,
    Label,
    Resource,
)
from sluss_core.power import KW, watts
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.settings.base import Name
from sluss_core.validation import adapter
from sluss_grid import rules
from sluss_series import tables
from sluss_series.files import Source

_MOST_REASONS = 100
_FORMATTED_NUMBER = re.compile(r"\d{1,3}([\s,.]\d{3}){4,}|\d{10,}[.,]0+")


def _name(text: str) -> str:
    try:
        return str(adapter(Name).validate_python(text))
    except ValidationError:
        raise ValueError("an id has at most 60 characters, and no |") from None


def _metering_point(text: str) -> str:
    if _FORMATTED_NUMBER.fullmatch(text):
        raise ValueError("is formatted as a number; write its digits alone, as text")
    return _name(text)


def _label(text: str) -> str:
    try:
        return str(adapter(Label).validate_python(text))
    except ValidationError:
        raise ValueError("a name has at most 200 characters") from None


def _products(text: str) -> tuple[Product, ...]:
    try:
        return tuple(Product(word) for word in re.split(r"[\s,;+]+", text.lower()) if word)
    except ValueError:
        raise ValueError(f"the products are {', '.join(Product)}") from None


def _minutes(name: str) -> tables.Column[float]:
    return tables.number(f"{name}_minutes", f"{name}_min", least=0, most=100_000)


_ID = tables.custom("id", "resource", "resource_id", parse=_name)
_METER = tables.custom("metering_point", parse=_metering_point)
_UP, _DOWN = (tables.decimal(name, least=0, most=10**7) for name in ("up_kw", "down_kw"))
_ACTIVATION = _minutes("full_activation")
_CONSENT = tables.boolean("consent")
_NAME = tables.custom("name", parse=_label).optional("")
_NODE, _OPERATOR, _RESPONSIBLE, _GROUP = (
    tables.custom(name, parse=_name).optional()
    for name in ("node", "operator", "balance_responsible", "group")
)
_PRODUCTS = tables.custom("products", parse=_products).optional(())
_TIMES = [
    _minutes(name).optional()
    for name in ("ramping", "deactivation", "shortest_delivery", "longest_delivery")
]


@dataclass(frozen=True, slots=True)
class Portfolio:
    resources: tuple[Resource, ...]
    groups: tuple[Group, ...]
    """Each has the products that any of its rows names."""


COLUMNS: list[tables.Column[Any]] = [_ID, _METER, _UP, _DOWN, _ACTIVATION, _CONSENT, _NAME, _NODE]
COLUMNS += [_OPERATOR, _RESPONSIBLE, _GROUP, _PRODUCTS, *_TIMES]


def read_portfolio(source: Source, *, name: str | None = None) -> Portfolio:
    """The resources and groups in a CSV or Excel table."""
    table = tables.read_table(source, COLUMNS, name=name)
    if not 0 < len(table) <= MOST_RESOURCES:
        text = f"has {len(table):,} rows, and must have 1 to {MOST_RESOURCES:,}"
        raise Refused(rules.PORTFOLIO.because(text, file=table.file))
    return portfolio_of(list(table))


def portfolio_csv(source: Source, *, name: str | None = None) -> str:
    """The table as the text that a message can carry."""
    return tables.as_csv(source, COLUMNS, name=name)


def portfolio_of(rows: Sequence[tables.Row]) -> Portfolio:
    """One provider's rows of a table that was read with `COLUMNS`."""
    refuse_if_any(islice(_repeats(rows), _MOST_REASONS))
    members: dict[str, list[str]] = defaultdict(list)
    products: dict[str, set[Product]] = defaultdict(set)
    for row in rows:
        if group := row[_GROUP]:
            members[group].append(row[_ID])
            products[group].update(row[_PRODUCTS])
    groups = (
        Group(id=name, resources=tuple(own), products=tuple(sorted(products[name])))
        for name, own in members.items()
    )
    return Portfolio(tuple(map(_resource, rows)), tuple(groups))


def _repeats(rows: Sequence[tables.Row]) -> Iterator[Reason]:
    lines: dict[str, int] = {}
    for row in rows:
        if (first := lines.setdefault(row[_ID], row.line)) != row.line:
            yield row.fault(rules.REPEATED, f"{row[_ID]} is already on line {first}", "id")


def _resource(row: tables.Row) -> Resource:
    ramping, deactivation, shortest, longest = (
        None if (minutes := row[column]) is None else minutes * MINUTE for column in _TIMES
    )
    return Resource(
        id=row[_ID],
        name=row[_NAME],
        metering_point=row[_METER],
        node=row[_NODE],
        operator=row[_OPERATOR],
        up_w=watts(row[_UP], KW),
        down_w=watts(row[_DOWN], KW),
        full_activation_time=row[_ACTIVATION] * MINUTE,
        consent=row[_CONSENT],
        balance_responsible=row[_RESPONSIBLE],
        ramping_time=ramping,
        deactivation_time=deactivation,
        shortest_delivery=shortest,
        longest_delivery=longest,
    )
