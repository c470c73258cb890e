"""The gateway as a service: it keeps the journal, and the parties that the operator adds."""

from sluss_core.messages import Inbox
from sluss_core.messages.common import PartyRegistered, RegisterParty
from sluss_core.reasons import Refused
from sluss_gateway import rules
from sluss_gateway.journal import Journal
from sluss_runtime.context import PARTIES, Context
from sluss_runtime.envelope import partitions
from sluss_runtime.service import Service


def _record(ctx: Context) -> None:
    Journal(ctx.state).append(ctx.message)


service = Service(Inbox.GATEWAY, record=_record)


@service.on(RegisterParty)
def register_party(ctx: Context, command: RegisterParty) -> None:
    party = command.party
    if party.id in ctx.market.party_by_id:
        raise Refused(rules.FIXED_PARTY.because(f"{party.id} is listed in the market file"))
    ctx.state[PARTIES][party.id] = party
    for inbox, key in partitions(ctx.market):
        ctx.send(inbox, PartyRegistered(party=party), area=key)
