"""The market operator's pages: the services' health, dead letters, parties and tokens."""

from sluss_core.messages.access import ResendDeadLetter
from sluss_core.messages.common import RegisterParty
from sluss_core.parties import Role, Scheme
from sluss_gateway import access
from sluss_gateway.administration import Administration
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Contents, Notice, Section, Visit
from sluss_gateway.console.views.paging import PAGE_ROWS, Listing
from sluss_gateway.dead_letters import undelivered
from sluss_gateway.journal import Journal
from sluss_runtime.context import PARTIES

section = Section()


@section.page("Health", Role.OPERATOR)
def health(visit: Visit) -> Contents:
    letters = undelivered(visit.state, visit.offset, PAGE_ROWS + 1)
    following = str(letters[PAGE_ROWS - 1].number) if len(letters) > PAGE_ROWS else None
    return {
        "journal": len(Journal(visit.state)),
        "letters": Listing(letters[:PAGE_ROWS], following),
    }


@section.action("It is back in its inbox.", Role.OPERATOR)
def resend_dead_letter(visit: Visit, form: Form) -> ResendDeadLetter:
    return form.make(ResendDeadLetter, number=form.text("number"))


@section.page("Parties", Role.OPERATOR)
def parties(visit: Visit) -> Contents:
    added = {party.id: party for party in visit.state[PARTIES].values()}
    known = sorted((added | visit.market.party_by_id).values(), key=lambda p: (p.role, p.name))
    return {
        "everyone": known,
        "parties": Listing.cut(known, visit.offset),
        "tokens": sorted(visit.state[access.TOKENS].values(), key=lambda token: token.issued),
        "roles": list(Role),
    }


@section.action("The party is registered. Issue it a token next.", Role.OPERATOR)
def register_party(visit: Visit, form: Form) -> RegisterParty:
    party = {
        "id": form.text("party"),
        "name": form.text("name"),
        "role": form.choice("role", Role),
        "scheme": form.choice("scheme", Scheme),
    }
    return form.make(RegisterParty, party=party)


@section.action("", Role.OPERATOR)
async def issue_token(visit: Visit, form: Form) -> Notice:
    administration = Administration(visit.gateway, visit.party)
    new = await administration.issue_token(form.optional("party"), form.optional("label")[:200])
    return Notice(f"This token for {new.party} is shown only once:", secret=new.token)


@section.action("", Role.OPERATOR)
async def revoke_token(visit: Visit, form: Form) -> Notice:
    await Administration(visit.gateway, visit.party).revoke_token(form.optional("token"))
    return Notice("The token is revoked.")
