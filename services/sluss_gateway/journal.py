"""The numbered record of everything from and for the parties, and each party's view of it."""

from dataclasses import dataclass

from sluss_core.messages.common import Receipt
from sluss_core.parties import Party, Role
from sluss_runtime.envelope import Envelope
from sluss_runtime.state import LAST, State, Table

_ENTRIES = Table("journal", bytes)
_NUMBERS = Table("journal-numbers", int)
"""By message id."""
_MAILBOXES = Table("mailboxes", int)
"""By party and number."""
_RECEIPTS = Table("receipts", int)
"""By the id of the message that they answer."""
_COUNTERS = Table("counters", int)


@dataclass(frozen=True, slots=True)
class Entry:
    number: int
    envelope: Envelope


@dataclass(frozen=True, slots=True)
class Journal:
    _state: State

    def __len__(self) -> int:
        return self._state[_COUNTERS].get("journal") or 0

    def append(self, envelope: Envelope) -> int:
        number = len(self) + 1
        self._state[_COUNTERS]["journal"] = number
        self._state[_ENTRIES][_key(number)] = envelope.encode()
        self._state[_NUMBERS][envelope.id] = number
        for party in envelope.audience:
            self._state[_MAILBOXES][f"{party}|{_key(number)}"] = number
        if envelope.kind == Receipt.kind:
            self._state[_RECEIPTS][Receipt.model_validate_json(envelope.body).message] = number
        return number

    def after(self, number: int, limit: int | None = None) -> list[Entry]:
        rows = self._state[_ENTRIES].between(_key(number + 1), LAST, limit=limit)
        return [Entry(int(key), Envelope.decode(data)) for key, data in rows]

    def mailbox(self, party: str, after: int, limit: int) -> list[Entry]:
        start, stop = f"{party}|{_key(after + 1)}", f"{party}|{LAST}"
        return [
            self._entry(n) for _, n in self._state[_MAILBOXES].between(start, stop, limit=limit)
        ]

    def find(self, message: str) -> Entry | None:
        number = self._state[_NUMBERS].get(message)
        return None if number is None else self._entry(number)

    def find_for(self, party: Party, message: str) -> Entry | None:
        """The message, if the party sent it, received it or operates the market."""
        entry = self.find(message)
        if entry is None or _may_read(party, entry):
            return entry
        return entry if self.receipt_for(message, party) else None

    def receipt_for(self, message: str, reader: Party | None = None) -> Receipt | None:
        """The answer to a party's message. A `reader` gets only those that it may read."""
        number = self._state[_RECEIPTS].get(message)
        entry = None if number is None else self._entry(number)
        if entry is None or (reader and not _may_read(reader, entry)):
            return None
        return Receipt.model_validate_json(entry.envelope.body)

    def _entry(self, number: int) -> Entry:
        return Entry(number, Envelope.decode(self._state[_ENTRIES][_key(number)]))


def _may_read(party: Party, entry: Entry) -> bool:
    return party.role is Role.OPERATOR or party.id in entry.envelope.audience


def _key(number: int) -> str:
    return f"{number:012}"
