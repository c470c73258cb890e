"""Files each new entry of the journal in the views that it concerns."""

import re
from collections.abc import Callable
from typing import Any

import structlog

import sluss_esmp
from sluss_core.intervals import iso
from sluss_core.messages import Inbox, dso, settlement, tso
from sluss_core.messages.common import BidsProgressed, Receipt, Traded
from sluss_core.messages.register import GroupUpdated, ResourcesQualified
from sluss_core.power import Direction
from sluss_core.reasons import Refused
from sluss_esmp import Activation, MeritOrderList
from sluss_gateway.console.views import bids, register
from sluss_gateway.console.views.mail import Mail, Topic, note_latest
from sluss_runtime.envelope import DOCUMENT, Envelope
from sluss_runtime.state import State, StoreUnavailable

_MFRR_PROCESS = "A47"
_HEAD_BYTES = 4096
_FIRST_START = re.compile(rb"<start>(\d{4}-\d\d-\d\dT\d\d:\d\d)Z<")
_MARKETS = (Inbox.DSO_MARKET, Inbox.TSO_MARKET)


def _request(request: dso.SubscriptionRequested) -> tuple[object, ...]:
    return iso(request.interval.start), request.dso, request.id


def _alarm(alarm: dso.AlarmRaised | dso.AlarmEnded) -> tuple[object, ...]:
    return alarm.day, alarm.substation, alarm.direction


_Filing = tuple[str, Topic, Callable[[Any], tuple[object, ...]]]
_FILED: tuple[_Filing, ...] = (
    (dso.NeedsAssessed.kind, Topic.NEEDS, lambda e: (e.substation, e.day)),
    (dso.AlarmRaised.kind, Topic.ALARM, _alarm),
    (dso.BuyingPolicySet.kind, Topic.POLICY, lambda e: (e.area,)),
    (dso.PurchaseProposed.kind, Topic.PROPOSAL, lambda e: (e.id,)),
    (dso.SubscriptionRequested.kind, Topic.SUBSCRIPTION, _request),
    (dso.SubscriptionRequested.kind, Topic.UNANSWERED, _request),
    (tso.SubscriptionAnswered.kind, Topic.SUBSCRIPTION, lambda e: _request(e.request)),
    (tso.BalancingCleared.kind, Topic.BALANCING, lambda e: (iso(e.interval.start), e.id)),
    (tso.CongestionRelieved.kind, Topic.RELIEF, lambda e: (iso(e.interval.start), e.id)),
    (
        tso.CongestionBidsListed.kind,
        Topic.CONGESTION_BIDS,
        lambda e: (iso(e.interval.start), e.area),
    ),
    (settlement.FeesSettled.kind, Topic.FEES, lambda e: (e.day, e.substation)),
    (settlement.DeliverySettled.kind, Topic.DELIVERY, lambda e: (e.trade,)),
    (settlement.StatementIssued.kind, Topic.STATEMENT, lambda e: (e.period, e.area)),
)
"""A message of this kind becomes the latest word on its subject."""
_DROPPED: tuple[_Filing, ...] = (
    (dso.AlarmEnded.kind, Topic.ALARM, _alarm),
    (dso.ProposalClosed.kind, Topic.PROPOSAL, lambda e: (e.id,)),
    (tso.SubscriptionAnswered.kind, Topic.UNANSWERED, lambda e: _request(e.request)),
)
_NUMBERED = {Receipt.kind: Topic.RECEIPT, dso.AuctionCleared.kind: Topic.AUCTION}
_OPENED = {
    *(kind for kind, _, _ in _FILED + _DROPPED),
    *(kind.kind for kind in (Traded, ResourcesQualified, GroupUpdated, tso.OrderProgressed)),
}

_log = structlog.get_logger(__name__)


def project(state: State, envelope: Envelope, number: int) -> None:
    """A fault here leaves the views as they were, and never costs the journal its entry."""
    views = State(state.draft)
    try:
        _file(views, envelope, number)
    except (StoreUnavailable, MemoryError):
        raise
    except Exception:
        _log.exception("the console cannot show a journal entry", number=number, kind=envelope.kind)
    else:
        state.draft.absorb(views.draft)


def _file(state: State, envelope: Envelope, number: int) -> None:
    for party in envelope.audience:
        note_latest(state, party, number)
    if envelope.kind == DOCUMENT:
        _file_document(state, envelope, number)
    elif envelope.kind == BidsProgressed.kind:
        bids.file_steps(state, envelope, number)
    elif topic := _NUMBERED.get(envelope.kind):
        for party in envelope.audience:
            Mail(state, party).file(number, topic, f"{number:012}")
    elif envelope.kind in _OPENED:
        _file_event(state, envelope, number)


def _file_event(state: State, envelope: Envelope, number: int) -> None:
    event = envelope.content()
    if isinstance(event, ResourcesQualified):
        register.file_resources(state, event)
    elif isinstance(event, GroupUpdated):
        register.file_group(state, event)
    for mail in (Mail(state, party) for party in envelope.audience):
        if isinstance(event, Traded):
            bids.file_trades(state, mail.party, event)
        for trade in event.trades if isinstance(event, tso.OrderProgressed) else ():
            mail.file(number, Topic.ORDER_STATE, trade)
        for _, topic, subject in (filing for filing in _FILED if filing[0] == event.kind):
            mail.file(number, topic, *subject(event))
        for _, topic, subject in (filing for filing in _DROPPED if filing[0] == event.kind):
            mail.drop(topic, *subject(event))


def _file_document(state: State, envelope: Envelope, number: int) -> None:
    head = envelope.body[:_HEAD_BYTES]
    if envelope.copy_of in _MARKETS and b"Activation_MarketDocument" in head:
        _file_response(state, envelope, number)
    for mail in (Mail(state, party) for party in envelope.audience):
        if b"<Activation_MarketDocument" in head:
            mail.file(number, Topic.ORDER, sluss_esmp.peek(envelope.body).mrid)
        elif b"<MeritOrderList_MarketDocument" in head:
            _file_merit_order(mail, envelope, number)


def _file_response(state: State, envelope: Envelope, number: int) -> None:
    try:
        response = envelope.content()
    except Refused:
        return
    if isinstance(response, Activation):
        Mail(state, envelope.sender).file(number, Topic.RESPONSE, response.order)


def _file_merit_order(mail: Mail, envelope: Envelope, number: int) -> None:
    """Sluss wrote the list, which may hold every bid of a zone, so its first lines are enough."""
    header, head = sluss_esmp.peek(envelope.body), envelope.body[:_HEAD_BYTES]
    start = _FIRST_START.search(head)
    if start and header.kind == MeritOrderList.kind and header.process == _MFRR_PROCESS:
        direction = Direction.UP if b"<direction>A01<" in head else Direction.DOWN
        mail.file(number, Topic.MERIT_ORDER, f"{start[1].decode()}:00Z", header.domain, direction)
