"""Makes responses of pages and notices, under a policy that lets no foreign code run."""

import re
from collections.abc import Mapping, Sequence
from itertools import cycle
from urllib.parse import urlencode

from fastapi import Response
from fastapi.responses import HTMLResponse
from jinja2 import PackageLoader
from markupsafe import Markup, escape

from sluss_core.market import Market
from sluss_core.parties import Role
from sluss_gateway.console import wording
from sluss_gateway.console.section import Contents, Download, Notice, Page, Visit
from sluss_gateway.console.session import ROOT
from sluss_gateway.console.timetable import coming_gates
from sluss_gateway.console.views import register
from sluss_gateway.console.views.alarms import standing_alarms
from sluss_gateway.console.views.mail import Topic
from sluss_gateway.dead_letters import undelivered
from sluss_gateway.journal import Journal

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def url(page: str, kept: Mapping[str, object] | None = None, /, **changed: object) -> str:
    query = {**(kept or {}), **changed}
    stated = urlencode({name: value for name, value in query.items() if value})
    return f"{ROOT}/{page}{'?' if stated else ''}{stated}"


def pulse(visit: Visit) -> str:
    """Changes whenever one of the party's pages may have."""
    is_operator = visit.party.role is Role.OPERATOR
    latest = len(Journal(visit.state)) if is_operator else visit.mail.latest_number()
    waiting = sum(progress.waiting for progress in visit.progress)
    return f"{visit.party.id} {latest} {waiting} {visit.now:%Y%m%d%H%M}"


class Renderer:
    def __init__(self, market: Market, pages: Sequence[Page]) -> None:
        self._pages = pages
        loader = PackageLoader("sluss_gateway.console")
        self._templates = wording.environment(loader, market.timezone)
        self._templates.globals |= {"market": market, "url": url}
        self._templates.filters["labelled"] = _labelled

    def menu(self, role: Role) -> list[Page]:
        return [page for page in self._pages if role in page.roles and page.under is None]

    def page(self, page: Page, visit: Visit, proof: str, query: dict[str, str]) -> Response:
        seen = pulse(visit)  # first, so that what arrives during the look is fetched again
        contents = page.look(visit)
        if isinstance(contents, Download):
            name = re.sub(r"[^A-Za-z0-9._-]", "_", contents.name)
            headers = HEADERS | {"Content-Disposition": f'attachment; filename="{name}"'}
            return Response(contents.data, headers=headers, media_type=contents.media_type)
        frame: Contents = {
            "page": page,
            "visit": visit,
            "proof": proof,
            "query": query,
            "pulse": seen,
            "menu": self.menu(visit.party.role),
            "urgent": _urgent(visit),
            "gates": coming_gates(visit.market, visit.now),
            "stops": visit.stage.stops() if visit.stage else None,
        }
        return self._render(f"{page.name}.html", frame | contents)

    def notice(self, notice: Notice) -> Response:
        return self._render("notice.html", {"notice": notice}, notice.status)

    def sign_in(self, notice: Notice | None = None) -> Response:
        return self._render("sign-in.html", {"notice": notice}, notice.status if notice else 200)

    def _render(self, template: str, contents: Contents, status: int = 200) -> Response:
        text = self._templates.get_template(template).render(contents)
        return HTMLResponse(text.encode(errors="replace"), status, HEADERS)


def _labelled(rows: Markup, headings: Sequence[str]) -> Markup:
    """Gives each cell its column's heading, which a phone shows in place of the table's head."""
    cells = cycle(f'<td data-label="{escape(heading.removeprefix(">"))}"' for heading in headings)
    return Markup(re.sub("<td", lambda _: next(cells), rows))


def _urgent(visit: Visit) -> set[str]:
    """The pages on which something waits for this party."""
    mail, role = visit.mail, visit.party.role
    waiting = {
        "load": role is Role.DSO and standing_alarms(mail, visit.today, visit.now),
        "buying": role is Role.DSO and mail.has(Topic.PROPOSAL),
        "subscriptions": role is Role.TSO and mail.has(Topic.UNANSWERED),
        "health": role is Role.OPERATOR and undelivered(visit.state, limit=1),
        "approvals": role is Role.OPERATOR and register.awaiting_approval(visit.state).rows,
    }
    return {page for page, is_urgent in waiting.items() if is_urgent}
