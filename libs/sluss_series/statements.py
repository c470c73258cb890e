"""A statement as a table to recompute, and as a page to read."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from functools import cache
from importlib.resources import files
from urllib.parse import quote
from zoneinfo import ZoneInfo

from jinja2 import Environment, StrictUndefined, Template

from sluss_core.intervals import Interval, iso
from sluss_core.messages.settlement import Entry, Pending, StatementIssued, VolumesReported
from sluss_series.tables import csv_text

__all__ = ["statement_csv", "statement_files", "statement_html", "volumes_csv"]

_COLUMNS = (
    *("entry", "reverses", "booked", "kind", "start", "end", "buyer", "provider", "group"),
    *("agreed_mwh", "quantity_mwh", "price", "amount", "currency", "subject"),
    *("bid", "order", "product", "direction", "baseline", "baseline_mwh", "metered_mwh"),
    *("delivered_mwh", "baseline_from", "readings", "missing"),
)


def statement_csv(statement: StatementIssued) -> str:
    """One row per entry, then one per pending trade.

    `amount` is `quantity_mwh` times `price`, and both are signed as the party receives them.
    """
    rows = [_entry_row(entry, statement.party) for entry in statement.entries]
    rows += map(_pending_row, statement.pending)
    return csv_text(_COLUMNS, ([row.get(column, "") for column in _COLUMNS] for row in rows))


def statement_html(statement: StatementIssued) -> str:
    """A whole page that loads nothing and runs no script."""
    zone = ZoneInfo(statement.timezone)

    def local(moment: datetime) -> str:
        return f"{moment.astimezone(zone):%Y-%m-%d %H:%M %Z}"

    def during(interval: Interval) -> str:
        start, end = interval.start.astimezone(zone), interval.end.astimezone(zone)
        same = (start.date(), start.tzname()) == (end.date(), end.tzname())
        if same:
            return f"{start:%Y-%m-%d %H:%M}–{end:%H:%M %Z}"
        return f"{local(start)} – {local(end)}"

    return _page().render(
        statement=statement,
        undone={entry.reverses: entry.number for entry in statement.entries},
        price_for=_price_for,
        local=local,
        during=during,
    )


def volumes_csv(reports: Iterable[VolumesReported]) -> str:
    """One row per balance responsible party and quarter hour. Positive is upward."""
    return csv_text(
        ("party", "zone", "start", "end", "ordered_mwh", "delivered_mwh", "status"),
        (
            (
                *(report.party, report.zone, iso(volume.interval.start), iso(volume.interval.end)),
                *(volume.ordered_mwh, volume.delivered_mwh),
                "provisional" if report.provisional else "final",
            )
            for report in reports
            for volume in report.volumes
        ),
    )


def statement_files(events: Iterable[StatementIssued | VolumesReported]) -> dict[str, str]:
    """By file name: each statement's latest revision as a table and a page, and the volumes."""
    statements: dict[str, StatementIssued] = {}
    reports: dict[str, VolumesReported] = {}
    for event in sorted(events, key=lambda event: event.revision):
        if isinstance(event, StatementIssued):
            statements[_file_name(event.period, event.area, event.party)] = event
        else:
            reports[_file_name(str(event.day), event.area, event.party)] = event
    found = {f"{name}.csv": statement_csv(each) for name, each in statements.items()}
    found |= {f"{name}.html": statement_html(each) for name, each in statements.items()}
    if reports:
        found["volumes.csv"] = volumes_csv(reports[name] for name in sorted(reports))
    return found


def _file_name(*parts: str) -> str:
    return "+".join(quote(part, safe="") for part in parts)


def _price_for(entry: Entry, party: str) -> Decimal:
    charge = entry.charge
    return charge.price * ((party == charge.provider) - (party == charge.buyer)) + 0


def _entry_row(entry: Entry, party: str) -> dict[str, object]:
    charge = entry.charge
    row: dict[str, object] = {
        "entry": entry.number,
        "reverses": entry.reverses or "",
        "booked": iso(entry.booked),
        "kind": charge.kind.value,
        "start": iso(charge.interval.start),
        "end": iso(charge.interval.end),
        "buyer": charge.buyer,
        "provider": charge.provider,
        "group": charge.group,
        "agreed_mwh": charge.agreed_mwh,
        "quantity_mwh": charge.quantity_mwh,
        "price": _price_for(entry, party),
        "amount": entry.amount_for(party),
        "currency": charge.currency,
        "subject": charge.subject,
    }
    if evidence := charge.evidence:
        row |= {
            "bid": evidence.bid,
            "order": evidence.order,
            "product": evidence.product.value,
            "direction": evidence.direction.value,
            "baseline": str(evidence.baseline),
            "baseline_mwh": evidence.baseline_mwh,
            "metered_mwh": evidence.metered_mwh,
            "delivered_mwh": evidence.delivered_mwh,
            "baseline_from": " ".join(map(str, evidence.references)),
            "readings": " ".join(evidence.readings),
        }
    return row


def _pending_row(pending: Pending) -> dict[str, object]:
    return {
        "kind": "pending",
        "start": iso(pending.interval.start),
        "end": iso(pending.interval.end),
        "group": pending.group,
        "agreed_mwh": pending.ordered_mwh,
        "subject": pending.trade,
        "missing": "; ".join(map(str, pending.missing)),
    }


@cache
def _page() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["exact"] = lambda number: f"{number.normalize():,f}".replace("-", "−")
    environment.filters["cents"] = lambda amount: f"{amount:,.2f}".replace("-", "−")
    template = files("sluss_series") / "templates" / "statement.html"
    return environment.from_string(template.read_text(encoding="utf-8"))
