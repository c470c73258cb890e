"""One bid's journey, from its submission through each gate to its payment."""

from dataclasses import dataclass
from functools import cache

from sluss_core.parties import Role
from sluss_gateway.console.pages.orders import Purchase, purchase_of
from sluss_gateway.console.section import Contents, Section, Visit, found
from sluss_gateway.console.views import bids, register
from sluss_gateway.console.views.bids import DatedStep, Journey
from sluss_gateway.journal import Journal

section = Section()


@dataclass(frozen=True, slots=True)
class Moment:
    dated: DatedStep
    document: str | None
    """The message behind it, if this party may read that."""


@section.page("A bid's journey", *Role, under="bids")
def journey(visit: Visit) -> Contents:
    state, key = visit.state, visit.query.optional("bid")
    known = bids.journey(state, key)
    shown = found(known if known and _may_follow(visit, known) else None, "such bid")
    origin = bids.journey(state, shown.bid.origin) if shown.bid.origin else None
    onward = bids.onward(state, key)
    return {
        "journey": shown,
        "origin": origin,
        "onward": onward,
        "moments": _moments(visit, shown, origin),
        "purchases": [p for each in (shown, *onward) for p in _purchases(visit, each)],
    }


def _may_follow(visit: Visit, journey: Journey) -> bool:
    """Its provider, the operator, and the grid operators to whom it has been on offer."""
    party, bid = visit.party, journey.bid
    if party.id == bid.provider or party.role is Role.OPERATOR:
        return True
    if bids.trades_of(visit.state, party.id, bid.key):
        return True
    if bid.reserved_for not in (None, party.id):
        return False
    if party.role is Role.TSO:
        return not bid.product.is_flexibility or bool(bids.onward(visit.state, bid.key))
    group = register.group(visit.state, bid.provider, bid.group)
    return group is not None and party.id in visit.market.area_by_id[group.profile.area].dsos


def _moments(visit: Visit, journey: Journey, origin: Journey | None) -> list[Moment]:
    @cache
    def readable(message: str | None) -> str | None:
        return message if message and Journal(visit.state).find_for(visit.party, message) else None

    first, *later = journey.steps
    # A provider has the forwarding document as the copy that ended the origin's journey.
    offer = readable(first.step.document) or readable(origin.latest.document if origin else None)
    return [Moment(first, offer), *(Moment(d, readable(d.step.document)) for d in later)]


def _purchases(visit: Visit, journey: Journey) -> list[Purchase]:
    """A buyer sees only its own."""
    party = journey.bid.provider if visit.party.role is Role.OPERATOR else visit.party.id
    trades = bids.trades_of(visit.state, party, journey.bid.key)
    return [purchase_of(visit, party, trade) for trade in trades]
