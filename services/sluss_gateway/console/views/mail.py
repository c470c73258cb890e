"""Each party's mail by topic, as pointers to the journal's latest word on each subject."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

from sluss_core.intervals import Interval, iso
from sluss_core.messages import Message
from sluss_gateway.console.views.paging import PAGE_ROWS, Listing, page_of
from sluss_gateway.journal import Journal
from sluss_runtime.envelope import Envelope
from sluss_runtime.state import LAST, State, Table

M = TypeVar("M", bound=Message)

_POINTERS = Table("console-mail", int)
"""The journal's number, by party, topic and subject."""
_LATEST = Table("console-latest", int)
"""By party."""


class Topic(StrEnum):
    """Each with the parts of its subjects."""

    NEEDS = "needs"  # substation, day
    ALARM = "alarm"  # day, substation, direction
    POLICY = "policy"  # area
    PROPOSAL = "proposal"  # id
    AUCTION = "auction"  # number
    SUBSCRIPTION = "subscription"  # start, DSO, id
    UNANSWERED = "unanswered"  # as a subscription, until the TSO has answered
    FEES = "fees"  # day, substation
    MERIT_ORDER = "merit-order"  # start, zone, direction
    BALANCING = "balancing"  # start, id
    CONGESTION_BIDS = "congestion-bids"  # start, area
    RELIEF = "relief"  # start, id
    ORDER = "order"  # order
    RESPONSE = "response"  # order
    ORDER_STATE = "order-state"  # trade
    DELIVERY = "delivery"  # trade
    STATEMENT = "statement"  # period, area
    RECEIPT = "receipt"  # number


def note_latest(state: State, party: str, number: int) -> None:
    state[_LATEST][party] = number


@dataclass(frozen=True, slots=True)
class Mail:
    _state: State
    party: str

    def file(self, number: int, topic: Topic, *subject: object) -> None:
        self._state[_POINTERS][self._key(topic, *subject)] = number

    def drop(self, topic: Topic, *subject: object) -> None:
        self._state[_POINTERS].discard(self._key(topic, *subject))

    def latest_number(self) -> int:
        return self._state[_LATEST].get(self.party) or 0

    def has(self, topic: Topic) -> bool:
        return bool(self._state[_POINTERS].values(self._key(topic, ""), limit=1))

    def envelope(self, topic: Topic, *subject: object) -> Envelope | None:
        number = self._state[_POINTERS].get(self._key(topic, *subject))
        return None if number is None else self._read(number)

    def get(self, kind: type[M], topic: Topic, *subject: object) -> M | None:
        envelope = self.envelope(topic, *subject)
        return kind.model_validate_json(envelope.body) if envelope else None

    def envelopes(self, topic: Topic, start: str = "", stop: str = LAST) -> list[Envelope]:
        """Those whose subjects run from `start` up to `stop`."""
        rows = self._state[_POINTERS].between(self._key(topic, start), self._key(topic, stop))
        return [self._read(number) for _, number in rows]

    def all(self, kind: type[M], topic: Topic, start: str = "", stop: str = LAST) -> list[M]:
        return [kind.model_validate_json(e.body) for e in self.envelopes(topic, start, stop)]

    def subjects(self, topic: Topic, within: Interval) -> list[str]:
        """For a topic whose subjects begin with a time."""
        prefix = self._key(topic, "")
        rows = self._state[_POINTERS].between(prefix + iso(within.start), prefix + iso(within.end))
        return [key.removeprefix(prefix) for key, _ in rows]

    def newest(self, topic: Topic, cursor: str = "", size: int = PAGE_ROWS) -> Listing[Envelope]:
        numbers = page_of(
            self._state[_POINTERS], self._key(topic, ""), cursor, reverse=True, size=size
        )
        return numbers.map(self._read)

    def _key(self, topic: Topic, *subject: object) -> str:
        return "|".join((self.party, topic, *map(str, subject)))

    def _read(self, number: int) -> Envelope:
        return Journal(self._state).after(number - 1, limit=1)[0].envelope
