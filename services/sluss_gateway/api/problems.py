"""Turns refusals and outages into HTTP answers, and holds requests to the size limit."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sluss_core import rules as core_rules
from sluss_core.reasons import Reason, Refused
from sluss_gateway import rules
from sluss_gateway.limits import TooFast, check_size
from sluss_gateway.wire import Problem
from sluss_runtime.patience import OUTAGES

_STATUSES = {
    rules.TOKEN.key: 401,
    rules.SENDER.key: 403,
    rules.ROLE.key: 403,
    rules.FORM.key: 403,
    rules.NOT_FOUND.key: 404,
    rules.CLOCK.key: 409,
    rules.SIZE.key: 413,
    rules.RATE.key: 429,
    rules.OUTAGE.key: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


def status_of(reasons: Sequence[Reason]) -> int:
    return min(_STATUSES.get(reason.rule, 422) for reason in reasons)


def answer_problems(app: FastAPI, max_body_bytes: int) -> None:
    app.add_middleware(_SizeLimit, most=max_body_bytes)
    for kind in (Refused, RequestValidationError, HTTPException, ClientDisconnect, *OUTAGES):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and isinstance(error.__cause__, Refused):
        error = error.__cause__  # FastAPI wraps what is raised while it reads a body
    reasons = _reasons(request, error)
    status = error.status_code if isinstance(error, HTTPException) else status_of(reasons)
    headers = error.headers if isinstance(error, HTTPException) else _HEADERS.get(status)
    if isinstance(error, TooFast):
        headers = {"Retry-After": str(error.retry_seconds)}
    body = Problem(reasons=tuple(reasons)).model_dump_json()
    return Response(body, status, headers, media_type="application/json")


def _reasons(request: Request, error: Exception) -> Sequence[Reason]:
    if isinstance(error, Refused):
        return error.reasons
    if isinstance(error, RequestValidationError):
        return [_field_fault(fault) for fault in error.errors()]
    if isinstance(error, HTTPException):
        rule = rules.NOT_FOUND if error.status_code in (404, 405) else core_rules.FIELD
        return [rule.because(error.detail, subject=f"{request.method} {request.url.path}")]
    if isinstance(error, ClientDisconnect):
        return [core_rules.FIELD.because("ended early", subject="body")]
    return [rules.OUTAGE.because("the market's broker or store does not answer; try again")]


def _field_fault(fault: Mapping[str, Any]) -> Reason:
    is_unparsed = isinstance(fault.get("input"), bytes)
    cause = "send it with `Content-Type: application/json`" if is_unparsed else fault["msg"]
    place = ".".join(map(str, fault["loc"]))
    return core_rules.FIELD.because(cause, subject=place.encode(errors="replace").decode())


class _SizeLimit:
    """Refuses a body by its stated length before reading it, or as soon as it has grown too big."""

    def __init__(self, app: ASGIApp, most: int) -> None:
        self._app = app
        self._most = most

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        stated = dict(scope.get("headers", ())).get(b"content-length", b"")
        size = 0

        async def receive_within_limit() -> Message:
            nonlocal size
            check_size(int(stated) if stated.isdigit() else 0, self._most)
            message = await receive()
            size += len(message.get("body", b""))
            check_size(size, self._most)
            return message

        await self._app(scope, receive_within_limit, send)
