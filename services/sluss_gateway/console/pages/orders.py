"""Orders as their buyer and their provider see them, with what was delivered and paid."""

from dataclasses import dataclass
from uuid import uuid4

import sluss_esmp
from sluss_core.messages.settlement import DeliverySettled
from sluss_core.messages.tso import OrderProgressed, OrderState
from sluss_core.parties import Role
from sluss_core.trades import Purpose, Trade
from sluss_esmp import Activation
from sluss_gateway.console import charts
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Contents, Section, Visit, found
from sluss_gateway.console.views import bids
from sluss_gateway.console.views.mail import Mail, Topic
from sluss_gateway.journal import Journal
from sluss_runtime.state import State

section = Section()


@dataclass(frozen=True, slots=True)
class Purchase:
    trade: Trade
    state: str
    order: str | None
    """The id of the message that holds the order."""
    delivery: DeliverySettled | None
    chart: charts.Chart | None

    @property
    def is_short(self) -> bool:
        """By as much as a page shows: a kilowatt-hour."""
        delivery = self.delivery
        if delivery is None or delivery.delivered_mwh is None:
            return False
        return round(delivery.delivered_mwh, 3) < round(delivery.ordered_mwh, 3)


@section.page("Orders", Role.PROVIDER, Role.DSO, Role.TSO)
def orders(visit: Visit) -> Contents:
    party = visit.party.id
    trades = bids.trades(visit.state, party, visit.chosen_span(), visit.cursor)
    purchases = trades.map(lambda trade: purchase_of(visit, party, trade, charted=False))
    return {"day": visit.chosen_day(), "purchases": purchases}


@section.action("The buyer has your answer.", Role.PROVIDER)
def answer_order(visit: Visit, form: Form) -> Activation:
    order = found(visit.mail.envelope(Topic.ORDER, form.optional("order")), "such order").content()
    assert isinstance(order, Activation)
    unable = [series.mrid for series in order.series] if form.optional("unavailable") else []
    return sluss_esmp.response_to(order, mrid=str(uuid4()), created=visit.now, unavailable=unable)


def purchase_of(visit: Visit, party: str, trade: Trade, *, charted: bool = True) -> Purchase:
    """From the mail of `party`, who is its buyer or its provider."""
    mail = Mail(visit.state, party)
    order = mail.envelope(Topic.ORDER, trade.order)
    delivery = mail.get(DeliverySettled, Topic.DELIVERY, trade.id)
    chart = None
    if charted and delivery and delivery.samples:
        chart = charts.delivery_chart("Baseline against meter", [delivery], visit.market.timezone)
    state = _state(visit.state, mail, trade, delivery)
    return Purchase(trade, state, order.id if order else None, delivery, chart)


def _state(state: State, mail: Mail, trade: Trade, delivery: DeliverySettled | None) -> str:
    progress = mail.get(OrderProgressed, Topic.ORDER_STATE, trade.id)
    if not trade.power_w:
        has_failed = progress and progress.state in (OrderState.UNAVAILABLE, OrderState.UNANSWERED)
        return progress.state if progress and has_failed else "withdrawn"
    if trade.purpose is Purpose.ELSEWHERE:
        return "sold elsewhere"
    if delivery:
        return "provisional" if delivery.provisional else "settled"
    if progress:
        return progress.state
    response = Mail(state, trade.bid.provider).envelope(Topic.RESPONSE, trade.order)
    receipt = Journal(state).receipt_for(response.id) if response else None
    return OrderState.ACTIVATED if receipt and receipt.accepted else OrderState.ORDERED
