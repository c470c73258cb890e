"""Messages that concern every service: time, parties, answers, trades and a bid's journey."""

from dataclasses import dataclass
from enum import StrEnum

from sluss_core.bids import Bid, BidKey
from sluss_core.messages.base import Command, Inbox, Message
from sluss_core.parties import Party, Role
from sluss_core.power import Watts
from sluss_core.reasons import Reason
from sluss_core.trades import Trade


class Tick(Message):
    """Time has passed. Its stamp says all."""


class Started(Message):
    """The first thing that a service hears in each of its areas."""


class RegisterParty(Command):
    """Add a party, or change one that the market file does not list."""

    inbox = Inbox.GATEWAY
    roles = (Role.OPERATOR,)

    party: Party


class PartyRegistered(Message):
    party: Party


class Receipt(Message):
    """The one answer to a party's message or document. No reasons means accepted."""

    message: str
    """The id of the message that it answers."""
    accepted: bool
    reasons: tuple[Reason, ...] = ()
    acknowledgement: str | None = None
    """For a document: the id of the message that says the same in ESMP."""
    repeat: bool = False
    """Whether this is the answer given when the same document or request came before."""


class DeadLetter(Message):
    """A message whose handler crashed, kept whole so that it can be sent again."""

    inbox: Inbox
    key: str
    message: str
    message_kind: str
    error: str
    envelope: str
    """The message as it was on the bus, in Base64."""


class Traded(Message):
    """Trades were made, revised or withdrawn. All of them lie in one area."""

    trades: tuple[Trade, ...]


class Milestone(StrEnum):
    """What can happen to a bid. It ends with exactly one fate: the last four."""

    OFFERED = "offered"
    QUALIFIED = "qualified"
    UNQUALIFIED = "unqualified"
    PASSED_OVER = "passed-over"
    BOUGHT = "bought"
    MOVED = "moved"
    """From the day-ahead to the intraday market, under the same key."""
    SOLD = "sold"
    """Bought whole, or as far as it could be: nothing of it is left to offer."""
    FORWARDED = "forwarded"
    CANCELLED = "cancelled"
    EXPIRED = "expired"

    @property
    def is_fate(self) -> bool:
        return self in (Milestone.SOLD, Milestone.FORWARDED, Milestone.CANCELLED, Milestone.EXPIRED)


@dataclass(frozen=True, slots=True, kw_only=True)
class Step:
    key: BidKey
    milestone: Milestone
    power_w: Watts = 0
    """The power concerned: offered, bought, moved on or left over."""
    reasons: tuple[Reason, ...] = ()
    bid: Bid | None = None
    """Given when it is offered, and again when it changes."""
    document: str | None = None
    """The id of the message that holds the document behind this step."""


class BidsProgressed(Message):
    """Steps in the journeys of one provider's bids."""

    provider: str
    steps: tuple[Step, ...]
