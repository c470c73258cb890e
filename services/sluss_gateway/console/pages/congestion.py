"""Congestion bids by grid node, and buying them by hand or by effect."""

from collections.abc import Iterator
from dataclasses import dataclass

from sluss_core.bids import Bid
from sluss_core.intervals import iso
from sluss_core.messages.tso import (
    ActivateBid,
    CongestionBidsListed,
    CongestionRelieved,
    ListCongestionBids,
    NodeOrder,
    RelieveCongestion,
)
from sluss_core.parties import Role
from sluss_core.power import Watts
from sluss_gateway.console.forms import Form
from sluss_gateway.console.pages.periods import choose_period
from sluss_gateway.console.section import Contents, Section, Visit
from sluss_gateway.console.views.mail import Topic
from sluss_gateway.console.views.paging import Listing

section = Section()

_BUYERS = (Role.TSO, Role.DSO)
_RELIEFS_SHOWN = 10


@dataclass(frozen=True, slots=True)
class Node:
    """One node of an area's grid, with the nodes right below it and the bids at or below it."""

    area: str
    order: NodeOrder
    children: list[NodeOrder]
    offers: Listing[tuple[Bid, Watts]]


@section.page("Congestion", *_BUYERS)
def congestion(visit: Visit) -> Contents:
    choice = choose_period(visit, Topic.CONGESTION_BIDS)
    start, end = iso(choice.period.start), iso(choice.period.end)
    listings = visit.mail.all(CongestionBidsListed, Topic.CONGESTION_BIDS, start, end)
    reliefs = visit.mail.newest(Topic.RELIEF, size=_RELIEFS_SHOWN).rows
    return {
        "choice": choice,
        "nodes": [node for listing in listings for node in _chosen_node(visit, listing)],
        "reliefs": [CongestionRelieved.model_validate_json(e.body) for e in reliefs],
    }


@section.action("The bids are listed. Choose their period to see them.", *_BUYERS)
def list_congestion_bids(visit: Visit, form: Form) -> ListCongestionBids:
    return form.make(ListCongestionBids, start=form.moment("start"))


@section.action("The bid is being activated.", *_BUYERS)
def activate_bid(visit: Visit, form: Form) -> ActivateBid:
    return form.make(
        ActivateBid,
        bid=form.text("bid"),
        node=form.optional("node") or None,
        power_w=form.megawatts("power"),
    )


@section.action("The relief is being bought.", *_BUYERS)
def relieve_congestion(visit: Visit, form: Form) -> RelieveCongestion:
    return form.make(
        RelieveCongestion,
        element=form.text("element"),
        interval=form.interval(),
        relief_w=form.megawatts("relief"),
        counter_activate=bool(form.optional("counter_activate")),
    )


def _chosen_node(visit: Visit, listing: CongestionBidsListed) -> Iterator[Node]:
    """An area's top, unless the query names a node in it."""
    wanted = visit.query.optional("node")
    named = [order for order in listing.nodes if order.path[-1:] == (wanted,)]
    bids = {bid.key: bid for bid in listing.bids}
    for order in (named or listing.nodes)[:1]:
        offers = [(bids[offer.bid], offer.power_w) for offer in order.up + order.down]
        shown = Listing.cut(offers, visit.offset)
        yield Node(listing.area, order, _below(listing, order), shown)


def _below(listing: CongestionBidsListed, order: NodeOrder) -> list[NodeOrder]:
    """Where the grid does not branch, the next node says nothing new, so the list goes deeper."""
    children = [node for node in listing.nodes if node.path and node.path[:-1] == order.path]
    return children + _below(listing, children[0]) if len(children) == 1 else children
