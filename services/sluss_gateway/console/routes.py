"""The console's HTTP routes: it signs in, holds each party to its role, and sends for it."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from functools import partial

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

import sluss_esmp
from sluss_core.messages import Command
from sluss_core.parties import Party, Role
from sluss_core.reasons import Refused
from sluss_gateway import rules
from sluss_gateway.api.problems import status_of
from sluss_gateway.clock import wall_clock
from sluss_gateway.console import session
from sluss_gateway.console.assets import serve_asset
from sluss_gateway.console.forms import Form, Upload
from sluss_gateway.console.pages import ACTIONS, PAGES
from sluss_gateway.console.rendering import HEADERS, Renderer, pulse, url
from sluss_gateway.console.section import Action, Notice, Page, Visit
from sluss_gateway.console.session import ROOT
from sluss_gateway.console.timetable import Stage
from sluss_gateway.gateway import Gateway
from sluss_gateway.intake import write_command
from sluss_runtime.envelope import JOURNAL_PARTITION
from sluss_runtime.patience import OUTAGES

_Handler = Callable[[Request], Awaitable[Response]]

_ANSWER_SECONDS = 20
_MOST_FIELDS = 10_000
_HEADLINES = {401: "Not signed in", 403: "Not allowed", 404: "Not found"}


class Console:
    def __init__(self, gateway: Gateway) -> None:
        self.stage: Stage | None = None
        """Set by whoever plays a scenario on this gateway."""
        self._gateway = gateway
        self._renderer = Renderer(gateway.market, PAGES)

    def router(self) -> APIRouter:
        router = APIRouter(include_in_schema=False)
        routes: list[tuple[str, str, _Handler]] = [
            ("GET", "/", self._enter),
            ("GET", ROOT, self._home),
            ("GET", url("sign-in"), self._ask_token),
            ("POST", url("sign-in"), self._sign_in),
            ("POST", url("sign-out"), self._sign_out),
            ("GET", url("pulse"), self._pulse),
            *(("GET", url(page.name), partial(self._show, page)) for page in PAGES),
            *(("POST", url(f"do/{action.name}"), partial(self._do, action)) for action in ACTIONS),
        ]
        for method, path, handler in routes:
            router.add_api_route(path, self._answering(handler), methods=[method])
        router.add_api_route(url("static/{name}"), serve_asset)
        return router

    def _answering(self, handler: _Handler) -> _Handler:
        """Refusals and outages become pages, where the API gives JSON."""

        async def answer(request: Request) -> Response:
            try:
                return await handler(request)
            except Refused as refused:
                status = status_of(refused.reasons)
                if status == 401 and request.method == "GET":
                    return RedirectResponse(url("sign-in"), 303, HEADERS)
                notice = Notice(_HEADLINES.get(status, "Refused"), refused.reasons, status=status)
            except OUTAGES:
                outage = rules.OUTAGE.because("the broker or the store is away; try again")
                notice = Notice("The market does not answer", [outage], status=503)
            return self._renderer.notice(notice)

        return answer

    async def _enter(self, request: Request) -> Response:
        return RedirectResponse(ROOT, 303)

    async def _home(self, request: Request) -> Response:
        return self._to_first_page(await self._gateway.authenticate(session.token_of(request)))

    async def _ask_token(self, request: Request) -> Response:
        return self._renderer.sign_in()

    async def _sign_in(self, request: Request) -> Response:
        token = (await self._form(request)).optional("token")
        try:
            response = self._to_first_page(await self._gateway.authenticate(token))
        except Refused as refused:
            status = status_of(refused.reasons)
            return self._renderer.sign_in(Notice("Not signed in", refused.reasons, status=status))
        session.begin(request, response, token)
        return response

    async def _sign_out(self, request: Request) -> Response:
        await self._proven_form(request)
        response = RedirectResponse(url("sign-in"), 303, HEADERS)
        session.end(response)
        return response

    async def _pulse(self, request: Request) -> Response:
        visit = await self._visit(request, tuple(Role))
        return PlainTextResponse(await asyncio.to_thread(pulse, visit), headers=HEADERS)

    async def _show(self, page: Page, request: Request) -> Response:
        visit = await self._visit(request, page.roles)
        proof, query = session.proof_for(session.token_of(request)), dict(request.query_params)
        return await asyncio.to_thread(self._renderer.page, page, visit, proof, query)

    async def _do(self, action: Action, request: Request) -> Response:
        visit = await self._visit(request, action.roles)
        made = await asyncio.to_thread(action.act, visit, await self._proven_form(request))
        if inspect.isawaitable(made):
            return self._renderer.notice(await made)
        data = await asyncio.to_thread(_as_bytes, made)
        sent = await self._gateway.submit(visit.party, data)
        receipt = await self._gateway.receipt(sent.id, _ANSWER_SECONDS)
        if receipt is None:
            pending = "It is stored, and not yet answered. The answer will be under Messages."
            return self._renderer.notice(Notice(pending, status=202))
        if not receipt.accepted:
            raise Refused(*receipt.reasons)
        return self._renderer.notice(Notice(action.done))

    async def _visit(self, request: Request, roles: tuple[Role, ...]) -> Visit:
        gateway = self._gateway
        party = await gateway.authenticate(session.token_of(request))
        if party.role not in roles:
            wanted = f"this takes the role {' or '.join(roles)}; {party.id} is {party.role}"
            raise Refused(rules.ROLE.because(wanted))
        return Visit(
            gateway,
            party,
            gateway.now() or wall_clock(),
            gateway.runtime.state(JOURNAL_PARTITION),
            Form(request.query_params, gateway.market.timezone),
            self.stage,
            await gateway.progress() if party.role is Role.OPERATOR else (),
        )

    async def _proven_form(self, request: Request) -> Form:
        form = await self._form(request)
        session.require_proof(session.token_of(request), form.optional("proof"))
        return form

    async def _form(self, request: Request) -> Form:
        session.require_own_site(request)
        fields: dict[str, str | Upload] = {}
        async with request.form(max_files=1, max_fields=_MOST_FIELDS) as posted:
            for name, value in posted.items():
                fields[name] = (
                    value
                    if isinstance(value, str)
                    else Upload(value.filename or name, await value.read())
                )
        return Form(fields, self._gateway.market.timezone)

    def _to_first_page(self, party: Party) -> Response:
        return RedirectResponse(url(self._renderer.menu(party.role)[0].name), 303, HEADERS)


def _as_bytes(content: Command | sluss_esmp.Document | bytes) -> bytes:
    if isinstance(content, bytes):
        return content
    return write_command(content) if isinstance(content, Command) else sluss_esmp.write(content)
