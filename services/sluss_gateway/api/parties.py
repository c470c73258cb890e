"""The routes that every party has: send, and read what is its own."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response

from sluss_core.messages.common import Receipt
from sluss_core.parties import Party
from sluss_core.reasons import Refused
from sluss_gateway import rules
from sluss_gateway.api.callers import After, AnyParty, Limit, TheGateway, TheToken, Wait
from sluss_gateway.api.problems import status_of
from sluss_gateway.gateway import Gateway, require_operator
from sluss_gateway.journal import Journal
from sluss_gateway.wire import Caller, Page, Submitted, Time
from sluss_runtime.envelope import DOCUMENT, Envelope
from sluss_runtime.patience import OUTAGES

router = APIRouter(tags=["Parties"])

_ANY_BODY = {
    "application/xml": {"schema": {"type": "string", "description": "An ESMP document."}},
    "application/json": {
        "schema": {
            "type": "object",
            "description": "A command's fields, beside its `kind`.",
            "required": ["kind"],
            "properties": {"kind": {"type": "string"}},
        }
    },
}
_ANSWERS: dict[int | str, dict[str, Any]] = {
    200: {"description": "Accepted."},
    202: {"model": Submitted, "description": "Stored; the receipt comes to the mailbox."},
    403: {"model": Submitted, "description": "Stored, and refused for its sender or role."},
    422: {"model": Submitted, "description": "Stored, and refused for the receipt's reasons."},
}
# A stored document is a party's own text, which a browser must not run.
_INERT = {"Content-Security-Policy": "sandbox", "X-Content-Type-Options": "nosniff"}

_Key = Annotated[
    str | None,
    Header(max_length=200, description="The same body under the same key counts once."),
]
_Stranger = Annotated[
    str | None,
    Query(
        max_length=100,
        description="For the operator of a simulation: send as this id, which is no party's.",
    ),
]


@router.post(
    "/messages",
    responses=_ANSWERS,
    openapi_extra={"requestBody": {"required": True, "content": _ANY_BODY}},
)
async def send(
    request: Request,
    response: Response,
    gateway: TheGateway,
    party: AnyParty,
    wait: Wait = 10,
    idempotency_key: _Key = None,
    stranger: _Stranger = None,
) -> Submitted:
    """Send an ESMP document or a JSON command, and wait for its receipt."""
    sender = await _as_stranger(gateway, party, stranger) if stranger else party
    sent = await gateway.submit(sender, await request.body(), idempotency_key)
    receipt = await _receipt(gateway, sent, wait)
    if receipt is None:
        response.status_code = 202
    elif receipt.reasons:
        response.status_code = 403 if status_of(receipt.reasons) == 403 else 422
    return Submitted(id=sent.id, at=sent.at, receipt=receipt)


@router.get(
    "/messages/{id}", response_class=Response, responses={200: {"content": dict(_ANY_BODY)}}
)
async def read_message(id: str, gateway: TheGateway, party: AnyParty) -> Response:
    """A document or message that you sent or received, as it is stored."""
    entry = await gateway.read(lambda state: Journal(state).find_for(party, id))
    if entry is None:
        raise Refused(rules.NOT_FOUND.because(f"{party.id} has no message of this id"))
    form = "xml" if entry.envelope.kind == DOCUMENT else "json"
    return Response(entry.envelope.body, headers=_INERT, media_type=f"application/{form}")


@router.get("/messages/{id}/receipt")
async def read_receipt(id: str, gateway: TheGateway, party: AnyParty, wait: Wait = 0) -> Receipt:
    """The answer to something that you sent."""
    receipt = await gateway.receipt(id, wait, party)
    if receipt is None:
        raise Refused(rules.NOT_FOUND.because(f"{party.id} has no receipt for this id yet"))
    return receipt


@router.get("/mailbox")
async def read_mailbox(
    gateway: TheGateway,
    party: AnyParty,
    token: TheToken,
    after: After = 0,
    limit: Limit = 100,
    wait: Wait = 0,
) -> Page:
    """Your mail, oldest first. Reading removes nothing."""
    mail = await gateway.watch(lambda state: Journal(state).mailbox(party.id, after, limit), wait)
    await gateway.identify(token)  # It may have been revoked during the wait.
    return Page.of(mail, after, party.id)


@router.get("/me")
async def read_caller(gateway: TheGateway, party: AnyParty) -> Caller:
    """Whose token this is."""
    last = await gateway.read(lambda state: len(Journal(state)))
    return Caller(party=party, market=gateway.market.name, journal=last)


@router.get("/clock")
async def read_clock(gateway: TheGateway, party: AnyParty) -> Time:
    """The market's time."""
    await gateway.clock.recovered()
    zone = gateway.market.timezone.key
    return Time(simulated=gateway.clock.is_simulated, now=gateway.now(), timezone=zone)


async def _as_stranger(gateway: Gateway, party: Party, stranger: str) -> str:
    require_operator(party)
    if not gateway.clock.is_simulated or await gateway.party(stranger):
        fault = "only a simulation takes a stranger's message, and no party is a stranger"
        raise Refused(rules.SENDER.because(fault))
    return stranger


async def _receipt(gateway: Gateway, sent: Envelope, seconds: float) -> Receipt | None:
    if seconds:
        with suppress(*OUTAGES):  # It is durable by now, so the request has not failed.
            if receipt := await gateway.receipt(sent.id, seconds):
                return receipt
    return Receipt(message=sent.id, accepted=False, reasons=sent.faults) if sent.faults else None
