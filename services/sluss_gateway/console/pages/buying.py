"""How a DSO buys: its policy, the proposals that wait for it, and its past auctions."""

from sluss_core.messages.dso import (
    AuctionCleared,
    BuyingPolicySet,
    DecideProposal,
    PurchaseProposed,
    RunAuction,
    SetBuyingPolicy,
)
from sluss_core.parties import Role
from sluss_core.settings.dso import BuyingPolicy, Mode
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Contents, Section, Visit, found
from sluss_gateway.console.views.mail import Topic

section = Section()

_AUCTIONS_SHOWN = 10
_POWER_OF = "power of "


@section.page("Buying", Role.DSO)
def buying(visit: Visit) -> Contents:
    auctions = visit.mail.newest(Topic.AUCTION, visit.cursor, _AUCTIONS_SHOWN)
    return {
        "proposals": visit.mail.all(PurchaseProposed, Topic.PROPOSAL),
        "policies": {area.id: _policy(visit, area.id) for area in visit.areas},
        "auctions": auctions.map(lambda e: (e.at, AuctionCleared.model_validate_json(e.body))),
    }


@section.action("The purchase is made.", Role.DSO)
def accept_proposal(visit: Visit, form: Form) -> DecideProposal:
    proposal = _proposal(visit, form)
    wanted_w = {
        name.removeprefix(_POWER_OF): form.megawatts(name) for name in form.names(_POWER_OF)
    }
    trim_w = {
        bid.key: wanted_w[bid.key]
        for bid in proposal.bids
        if wanted_w.get(bid.key, bid.power_w) != bid.power_w
    }
    area = proposal.outcome.area
    return form.make(DecideProposal, area=area, proposal=proposal.id, accept=True, trim_w=trim_w)


@section.action("The proposal is rejected.", Role.DSO)
def reject_proposal(visit: Visit, form: Form) -> DecideProposal:
    proposal = _proposal(visit, form)
    return form.make(DecideProposal, area=proposal.outcome.area, proposal=proposal.id, accept=False)


@section.action("The policy is in force.", Role.DSO)
def set_policy(visit: Visit, form: Form) -> SetBuyingPolicy:
    policy = {
        "mode": form.choice("mode", Mode),
        "price_cap": form.number("price_cap") if form.optional("price_cap") else None,
        "buy_unanswered": bool(form.optional("buy_unanswered")),
    }
    return form.make(SetBuyingPolicy, area=form.text("area"), policy=policy)


@section.action("The auction is running.", Role.DSO)
def run_auction(visit: Visit, form: Form) -> RunAuction:
    return form.make(RunAuction, area=form.text("area"), day=form.day("day"))


def _proposal(visit: Visit, form: Form) -> PurchaseProposed:
    proposal = visit.mail.get(PurchaseProposed, Topic.PROPOSAL, form.optional("proposal"))
    return found(proposal, "such proposal open: it has been decided, replaced or has lapsed")


def _policy(visit: Visit, area: str) -> BuyingPolicy:
    if chosen := visit.mail.get(BuyingPolicySet, Topic.POLICY, area):
        return chosen.policy
    return visit.market.flexibility.buyers.get(visit.party.id, BuyingPolicy())
