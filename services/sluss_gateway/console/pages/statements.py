"""A party's statements, to read and to download."""

from sluss_core.messages.settlement import StatementIssued
from sluss_core.parties import Role
from sluss_gateway.console.section import Contents, Download, Section, Visit, found
from sluss_gateway.console.views.mail import Topic
from sluss_gateway.console.views.paging import Listing
from sluss_series.statements import statement_csv, statement_html

section = Section()

_ROLES = (Role.PROVIDER, Role.DSO, Role.TSO)


@section.page("Statements", *_ROLES)
def statements(visit: Visit) -> Contents:
    issued = visit.mail.newest(Topic.STATEMENT, visit.cursor)
    return {"statements": issued.map(lambda e: StatementIssued.model_validate_json(e.body))}


@section.page("Statement", *_ROLES, under="statements")
def statement(visit: Visit) -> Contents | Download:
    subject = visit.query.optional("period"), visit.query.optional("area")
    issued = found(visit.mail.get(StatementIssued, Topic.STATEMENT, *subject), "such statement")
    name = f"statement-{issued.party}-{issued.area}-{issued.period}"
    match visit.query.optional("as"):
        case "csv":
            return Download(f"{name}.csv", "text/csv", statement_csv(issued).encode())
        case "html":
            return Download(f"{name}.html", "text/html", statement_html(issued).encode())
    return {"statement": issued, "entries": Listing.cut(list(issued.entries), visit.offset)}
