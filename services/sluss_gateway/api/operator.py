"""The operator's routes: the journal, the clock, tokens, webhooks and dead letters."""

import asyncio
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Depends, Request

from sluss_core.messages.access import Token
from sluss_core.parties import Party
from sluss_gateway import wire
from sluss_gateway.administration import Administration
from sluss_gateway.api.callers import After, Limit, Operator, TheGateway, TheToken, Wait, operator
from sluss_gateway.api.parties import read_clock
from sluss_gateway.clock import next_timer
from sluss_gateway.dead_letters import Undelivered, undelivered
from sluss_gateway.journal import Journal
from sluss_gateway.webhooks import Webhooks

router = APIRouter(tags=["Operator"], dependencies=[Depends(operator)])


@router.get("/journal")
async def read_journal(
    gateway: TheGateway, token: TheToken, after: After = 0, limit: Limit = 100, wait: Wait = 0
) -> wire.Page:
    """Everything from and for the parties, oldest first."""
    entries = await gateway.watch(lambda state: Journal(state).after(after, limit), wait)
    await gateway.identify(token)  # It may have been revoked during the wait.
    return wire.Page.of(entries, after)


@router.get("/status")
async def read_status(gateway: TheGateway, wait: Wait = 0) -> wire.Status:
    """How far each partition has come. With `wait`, `idle` says that all work is done."""
    idle = False
    with suppress(TimeoutError):
        await asyncio.wait_for(gateway.runtime.wait_until_idle(), wait)
        idle = True
    progress = await gateway.progress()
    return wire.Status(
        idle=(idle or not wait) and not any(p.waiting for p in progress),
        next_timer=next_timer(progress),
        journal=await gateway.read(lambda state: len(Journal(state))),
        partitions=tuple(
            wire.PartitionStatus(
                partition=str(p.partition),
                now=p.clock.now,
                next_timer=p.clock.next_timer,
                waiting=p.waiting,
            )
            for p in progress
        ),
    )


@router.put("/clock")
async def move_clock(move: wire.ClockMove, gateway: TheGateway, party: Operator) -> wire.Time:
    """Move a simulated clock forwards, through every gate on the way."""
    await gateway.clock.advance(move.to)
    return await read_clock(gateway, party)


@router.get("/market")
async def read_market(gateway: TheGateway) -> dict[str, Any]:
    """The market's settings, with the defaults filled in."""
    return gateway.market.model_dump(mode="json")


@router.get("/parties")
async def list_parties(gateway: TheGateway) -> list[Party]:
    """Those of the market file, and those added with `register-party`."""
    return await gateway.parties()


@router.get("/tokens")
async def list_tokens(gateway: TheGateway, party: Operator) -> list[Token]:
    """The issued tokens that are in force."""
    return await Administration(gateway, party).tokens()


@router.post("/tokens", status_code=201)
async def issue_token(
    wanted: wire.TokenRequest, gateway: TheGateway, party: Operator
) -> wire.NewToken:
    """Issue a token for a party, which may hold several."""
    return await Administration(gateway, party).issue_token(wanted.party, wanted.label)


@router.delete("/tokens/{id}", status_code=204)
async def revoke_token(id: str, gateway: TheGateway, party: Operator) -> None:
    """End a token at once."""
    await Administration(gateway, party).revoke_token(id)


@router.get("/webhooks")
async def list_webhooks(request: Request) -> list[wire.WebhookStatus]:
    """Each webhook, with how far it has come."""
    webhooks: Webhooks = request.app.state.webhooks
    return await webhooks.statuses()


@router.put("/webhooks/{party}")
async def set_webhook(
    party: str, wanted: wire.WebhookRequest, gateway: TheGateway, by: Operator
) -> wire.NewWebhook:
    """Post a party's new mail to an address. Setting it again changes the secret."""
    return await Administration(gateway, by).set_webhook(party, wanted.url)


@router.delete("/webhooks/{party}", status_code=204)
async def remove_webhook(party: str, gateway: TheGateway, by: Operator) -> None:
    """Stop posting a party's mail, which stays in its mailbox."""
    await Administration(gateway, by).remove_webhook(party)


@router.get("/dead-letters")
async def list_dead_letters(
    gateway: TheGateway, after: After = 0, limit: Limit = 100
) -> list[Undelivered]:
    """The messages whose handlers crashed. The command `resend-dead-letter` sends one again."""
    return await gateway.read(lambda state: undelivered(state, after, limit))
