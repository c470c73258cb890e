"""A provider's bids: the list, and placing, changing and cancelling them."""

from dataclasses import replace
from uuid import uuid4

import sluss_esmp
from sluss_core.bids import ActivationType, Bid, Product
from sluss_core.parties import Role
from sluss_core.power import Direction, Watts
from sluss_esmp import Participant, ReserveBid
from sluss_gateway.bid_upload import addressed, bids_from_table
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Contents, Section, Visit, found
from sluss_gateway.console.views import bids as views
from sluss_gateway.console.views import register
from sluss_runtime.context import PARTIES

section = Section()


@section.page("Bids", Role.PROVIDER, Role.OPERATOR)
def bids(visit: Visit) -> Contents:
    market, provider = visit.market, visit.party.id
    providers = []
    if visit.party.role is Role.OPERATOR:
        parties = (*market.parties, *visit.state[PARTIES].values())
        providers = [party for party in parties if party.role is Role.PROVIDER]
        provider = visit.query.optional("provider") or next((p.id for p in providers), provider)
    return {
        "day": visit.chosen_day(),
        "provider": provider,
        "providers": providers,
        "journeys": views.journeys(visit.state, provider, visit.chosen_span(), visit.cursor),
        "groups": register.groups(visit.state, provider).rows,
    }


@section.action("The bid is placed.", Role.PROVIDER)
def place_bid(visit: Visit, form: Form) -> ReserveBid:
    group, product = form.text("group"), form.choice("market", Product)
    if product is Product.EXCHANGE:
        form.fault("market", "an order for the exchange is placed there")
    is_forwarded = product.is_flexibility and form.optional("forward_to")
    power_w, minimum_w = _powers(form)
    bid = Bid(
        mrid=form.optional("name") or uuid4().hex[:8],
        provider=visit.party.id,
        group=group,
        product=product,
        direction=form.choice("direction", Direction),
        interval=form.interval(),
        power_w=power_w,
        minimum_w=minimum_w,
        price=form.number("price"),
        currency=visit.market.currency(product),
        zone="",
        submitted=visit.now,
        forward_to=form.choice("forward_to", Product) if is_forwarded else None,
        activation_type=ActivationType.SCHEDULED_OR_DIRECT if product is Product.MFRR else None,
    )
    form.check()
    return _document(visit, bid)


@section.action("The bid is changed.", Role.PROVIDER)
def change_bid(visit: Visit, form: Form) -> ReserveBid:
    (power_w, minimum_w), price = _powers(form), form.number("price")
    bid = replace(_open_bid(visit, form), power_w=power_w, minimum_w=minimum_w, price=price)
    form.check()
    return _document(visit, bid)


@section.action("The bid is cancelled.", Role.PROVIDER)
def cancel_bid(visit: Visit, form: Form) -> ReserveBid:
    return _document(visit, replace(_open_bid(visit, form), power_w=0, minimum_w=0))


@section.action("The bids are taken.", Role.PROVIDER)
def upload_bids(visit: Visit, form: Form) -> ReserveBid | bytes:
    upload, area = form.upload(), form.text("area")
    form.check()
    if sluss_esmp.peek(upload.data).root or upload.name.lower().endswith(".xml"):
        return upload.data
    place = found(visit.market.area_by_id.get(area), f"area {area!r}")
    sender = Participant.of(visit.party)
    return bids_from_table(upload.data, visit.market, place, sender, str(uuid4()), visit.now)


def _powers(form: Form) -> tuple[Watts, Watts]:
    """The power and its minimum, without which a bid is indivisible."""
    power_w = form.megawatts("power")
    return power_w, form.megawatts("minimum") if form.optional("minimum") else power_w


def _open_bid(visit: Visit, form: Form) -> Bid:
    journey = views.journey(visit.state, form.optional("bid"))
    is_own = journey and journey.bid.provider == visit.party.id and journey.is_open
    return found(journey if is_own else None, "such bid open").bid


def _document(visit: Visit, bid: Bid) -> ReserveBid:
    market = visit.market
    group = found(register.group(visit.state, bid.provider, bid.group), f"group {bid.group!r}")
    document = sluss_esmp.bid_document(
        [replace(bid, zone=group.profile.zone, origin=None, reserved_for=None)],
        mrid=str(uuid4()),
        created=visit.now,
        sender=Participant.of(visit.party),
        receiver=Participant.of(market.party_by_id[market.operator]),
        domain=market.area_by_id[group.profile.area].eic,
    )
    return addressed(document, market)
