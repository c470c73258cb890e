"""Gathers a run's journal into typed values."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Generic, TypeVar

import sluss_esmp
from sluss.scenario.headers import header_of
from sluss_core.bids import Bid, BidKey
from sluss_core.market import Market
from sluss_core.messages import Inbox, Message
from sluss_core.messages.common import BidsProgressed, Milestone, Receipt, Step, Traded
from sluss_core.reasons import Reason, Refused
from sluss_core.trades import Trade
from sluss_runtime.envelope import DOCUMENT, Envelope

M = TypeVar("M", bound=Message, covariant=True)
E = TypeVar("E", bound=Message)


@dataclass(frozen=True, slots=True)
class Dated(Generic[M]):
    at: datetime
    event: M


@dataclass(slots=True)
class Journey:
    bid: Bid
    """As it was last offered."""
    steps: list[tuple[datetime, Step]] = field(default_factory=list)

    @property
    def fate(self) -> Step | None:
        """None while the bid is still open."""
        last = self.steps[-1][1]
        return last if last.milestone.is_fate else None

    def passed(self, milestone: Milestone) -> list[Step]:
        return [step for _, step in self.steps if step.milestone is milestone]


@dataclass(frozen=True, slots=True)
class Submission:
    """A party's message, with its answer."""

    at: datetime
    party: str
    kind: str
    mrid: str | None
    reasons: tuple[Reason, ...]
    bids: tuple[str, ...]
    """The ids of the bids in a refused document."""


class Record:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.journeys: list[Journey] = []
        self.submissions: list[Submission] = []
        self.documents: defaultdict[str, int] = defaultdict(int)
        """How many the market sent, by kind."""
        self._latest: defaultdict[bool, dict[BidKey, Journey]] = defaultdict(dict)
        """By whether the bid is in a DSO market: the TSO's may hold another with the same key."""
        self._trades: dict[str, Trade] = {}
        self._events: defaultdict[str, list[Envelope]] = defaultdict(list)
        self._unanswered: dict[str, Envelope] = {}

    def hear(self, envelope: Envelope) -> None:
        if envelope.copy_of:
            self._unanswered[envelope.id] = envelope
        elif envelope.kind == DOCUMENT:
            self.documents[header_of(envelope.body).kind or ""] += 1
        elif envelope.kind == Receipt.kind:
            self._answer(Receipt.model_validate_json(envelope.body))
        elif envelope.kind == BidsProgressed.kind:
            self._follow(envelope)
        elif envelope.kind == Traded.kind:
            self._trades |= {t.id: t for t in Traded.model_validate_json(envelope.body).trades}
        else:
            self._events[envelope.kind].append(envelope)

    @property
    def trades(self) -> list[Trade]:
        """Those that stand, in their last revision, in order of delivery."""
        standing = (trade for trade in self._trades.values() if trade.power_w)
        return sorted(standing, key=lambda t: (t.interval, t.buyer, t.bid.key, t.at, t.id))

    def events(self, kind: type[E]) -> list[Dated[E]]:
        """In order of time. Areas work side by side, so those of one moment go by sender."""
        envelopes = sorted(self._events[kind.kind], key=lambda e: (e.at, e.audience))
        return [Dated(e.at, kind.model_validate_json(e.body)) for e in envelopes]

    def name(self, party: str) -> str:
        known = self.market.party_by_id.get(party)
        return known.name if known else party

    def _follow(self, envelope: Envelope) -> None:
        latest = self._latest[envelope.sender == Inbox.DSO_MARKET]
        for step in BidsProgressed.model_validate_json(envelope.body).steps:
            journey = latest.get(step.key)
            # An id that is used again after its bid has ended names a new bid.
            if step.bid and (journey is None or journey.fate):
                latest[step.key] = Journey(step.bid)
                self.journeys.append(latest[step.key])
            journey = latest[step.key]
            journey.bid = step.bid or journey.bid
            journey.steps.append((envelope.at, step))

    def _answer(self, receipt: Receipt) -> None:
        sent = self._unanswered.pop(receipt.message)
        header = header_of(sent.body) if sent.kind == DOCUMENT else None
        self.submissions.append(
            Submission(
                at=sent.at,
                party=sent.sender,
                kind=(header.kind or "unreadable") if header else sent.kind,
                mrid=header.mrid if header else None,
                reasons=receipt.reasons,
                bids=() if receipt.accepted or not header else _bid_ids(sent),
            )
        )


def _bid_ids(sent: Envelope) -> tuple[str, ...]:
    try:
        document = sent.content()
    except Refused:
        return ()
    if not isinstance(document, sluss_esmp.ReserveBid):
        return ()
    return tuple(series.mrid for series in document.series)
