"""The double-entry ledger, to which entries are only ever added."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from sluss_core.messages.settlement import Charge, Entry
from sluss_core.money import Money
from sluss_runtime.state import State, Table

_ENTRIES = Table("ledger", Entry)
"""By day of delivery, account and number."""
_COUNT = Table("ledger-count", int)


class Ledger:
    """An account is what one trade or one contract costs on one day."""

    def __init__(self, state: State) -> None:
        self._entries = state[_ENTRIES]
        self._count = state[_COUNT]

    def book(self, day: date, account: str, due: Sequence[Charge], now: datetime) -> None:
        """Brings the account to `due`: reverses what no longer holds, and enters what is new."""
        standing = self.standing(day, account)
        for entry in standing:
            if entry.charge not in due:
                self._enter(day, account, _reversed(entry.charge), now, entry.number)
        for charge in due:
            if all(charge != entry.charge for entry in standing):
                self._enter(day, account, charge, now)

    def standing(self, day: date, account: str) -> list[Entry]:
        """The entries that neither reverse another nor are reversed."""
        entries = self._entries.values(f"{day}|{account}\n")
        undone = {entry.reverses for entry in entries}
        return [e for e in entries if e.reverses is None and e.number not in undone]

    def entries(self, period: str = "") -> list[Entry]:
        """All for the deliveries of a day (`2027-01-14`) or a month (`2027-01`), as booked."""
        return sorted(self._entries.values(period), key=lambda entry: entry.number)

    def _enter(
        self, day: date, account: str, charge: Charge, now: datetime, reverses: int | None = None
    ) -> None:
        number = self._count[""] = (self._count.get("") or 0) + 1
        entry = Entry(number=number, booked=now, charge=charge, reverses=reverses)
        self._entries[f"{day}|{account}\n{number:012}"] = entry


def balance(entries: Iterable[Entry], party: str) -> tuple[Money, ...]:
    """What `party` receives in each currency."""
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for entry in entries:
        totals[entry.charge.currency] += entry.amount_for(party)
    return tuple(Money(amount, currency) for currency, amount in sorted(totals.items()))


def _reversed(charge: Charge) -> Charge:
    return replace(charge, quantity_mwh=0 - charge.quantity_mwh, amount=0 - charge.amount)
