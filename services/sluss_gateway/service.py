"""The gateway as a service: it keeps the journal, the parties, their access and dead letters."""

from dataclasses import replace

from sluss_core.messages import Inbox
from sluss_core.messages.access import ResendDeadLetter
from sluss_core.messages.common import DeadLetter, PartyRegistered, RegisterParty
from sluss_core.reasons import Refused
from sluss_gateway import access, dead_letters, rules
from sluss_gateway.console.views.projection import project
from sluss_gateway.journal import Journal
from sluss_runtime.context import PARTIES, Context
from sluss_runtime.envelope import body_of, partitions
from sluss_runtime.service import Service


def _record(ctx: Context) -> None:
    message, journal = ctx.message, Journal(ctx.state)
    if message.kind == DeadLetter.kind:
        dead_letters.keep(ctx.state, message)
    elif message.kind not in access.KINDS:
        project(ctx.state, message, journal.append(message))
    elif change := access.apply(ctx.state, message.content()):
        journal.append(
            replace(message, kind=change.kind, version=change.version, body=body_of(change))
        )


service = Service(Inbox.GATEWAY, record=_record)


@service.on(RegisterParty)
def register_party(ctx: Context, command: RegisterParty) -> None:
    party = command.party
    if party.id in ctx.market.party_by_id:
        raise Refused(rules.FIXED_PARTY.because(f"{party.id} is listed in the market file"))
    if party.id in list(Inbox):
        raise Refused(rules.RESERVED_ID.because(f"{party.id} is a service; choose another id"))
    ctx.state[PARTIES][party.id] = party
    for inbox, key in partitions(ctx.market):
        ctx.send(inbox, PartyRegistered(party=party), area=key)


@service.on(ResendDeadLetter)
def resend_dead_letter(ctx: Context, command: ResendDeadLetter) -> None:
    dead_letters.resend(ctx, command.number)
