"""What is taken of each limit in each period, in pages, so that a bid reads only its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sluss_core.power import Watts
from sluss_grid.grid import Grid
from sluss_grid.limits import Limit
from sluss_grid.model import Floats
from sluss_grid.spread import Spread
from sluss_grid.violations import Shortage, Violation
from sluss_qualification.periods import Period
from sluss_runtime.state import State, Table

PAGES = Table("loads", bytes)
"""Rows are numbered by the grid in force, so the pages are written anew whenever that changes."""

_PAGE = 128
_STORED_AS = "<f8"


class Footprint:
    """Where in the ledger some resources' power is booked, in one direction."""

    def __init__(self, spread: Spread) -> None:
        self.spread, self.direction = spread, spread.directions[0]
        self.pages = frozenset((spread.rows // _PAGE).tolist())
        self._last = (0, 0), np.zeros(len(spread.rows))

    def load(self, power_w: Watts, held_w: Watts) -> Floats:
        """The last is kept, since a group tends to offer the same power period after period."""
        powers, load = self._last
        if powers != (power_w, held_w):
            load = self.spread.load(held_w + power_w)
            if held_w:
                load -= self.spread.load(held_w)
            self._last = (power_w, held_w), load
        return load


class Claim(NamedTuple):
    """A power on top of `held_w`, which the same resources have booked in that period already."""

    footprint: Footprint
    period: Period
    power_w: Watts
    held_w: Watts = 0


@dataclass(slots=True)
class _Sheet:
    """The loads of one period, of which only the pages in `read` are filled in."""

    prefix: str
    room: Floats
    loads: Floats
    read: set[int] = field(default_factory=set)
    written: set[int] = field(default_factory=set)

    def page(self, number: int) -> Floats:
        return self.loads[number * _PAGE : (number + 1) * _PAGE]


class Ledger:
    """With `apart`, up and down have a sum each. Without, both add to the limits they load."""

    def __init__(self, state: State, grid: Grid, name: str, *, apart: bool) -> None:
        self._stored, self._grid, self._name, self._apart = state[PAGES], grid, name, apart
        self._sheets: dict[tuple[str, str], _Sheet] = {}

    def _open(self, footprint: Footprint, period: Period) -> _Sheet:
        account = period.name, footprint.direction if self._apart else "both"
        sheet = self._sheets.get(account)
        if sheet is None:
            room = self._grid.headroom(period).room
            prefix = "|".join([*account, self._name, ""])
            sheet = self._sheets[account] = _Sheet(prefix, room, np.zeros(len(room)))
        if not footprint.pages <= sheet.read:
            for page in footprint.pages - sheet.read:
                if data := self._stored.get(f"{sheet.prefix}{page}"):
                    sheet.page(page)[:] = np.frombuffer(data, _STORED_AS)
            sheet.read |= footprint.pages
        return sheet

    def fits_alone(self, claim: Claim) -> bool:
        footprint, period, power_w, held_w = claim
        room = self._grid.headroom(period).room[footprint.spread.rows]
        return bool((footprint.load(power_w, held_w) <= np.maximum(room, 0)).all())

    def book(self, claim: Claim, *, if_free: bool = False) -> bool:
        """Take room, or give it back if the power is negative. Returns whether it did."""
        footprint, period, power_w, held_w = claim
        sheet, rows = self._open(footprint, period), footprint.spread.rows
        before = sheet.loads[rows]
        after = before + footprint.load(power_w, held_w)
        # A limit that is broken already stops only what adds to it. Missing data are NaN.
        if if_free and np.count_nonzero(after <= np.maximum(sheet.room[rows], before)) < len(rows):
            return False
        sheet.loads[rows] = after
        sheet.written |= footprint.pages
        return True

    def violations(self, claims: Sequence[Claim]) -> list[Violation]:
        """Each limit that keeps the claims from fitting, in its tightest period."""
        every = [violation for claim in claims for violation in self._violations(claim)]
        found: dict[Limit, Violation] = {}
        for violation in sorted(every, key=lambda violation: violation.fits_w):
            found.setdefault(violation.limit, violation)
        return list(found.values())

    def _violations(self, claim: Claim) -> list[Violation]:
        footprint, period, power_w, held_w = claim
        sheet, spread = self._open(footprint, period), footprint.spread
        free = np.maximum(sheet.room[spread.rows] - sheet.loads[spread.rows], 0)
        shortage = Shortage(spread, footprint.load(power_w, held_w), free, held_w)
        when = self._grid.headroom(period), period
        return [violation for _, violation in shortage.violations(self._grid, [when])]

    def save(self) -> None:
        for sheet in self._sheets.values():
            for page in sorted(sheet.written):
                key, loads = f"{sheet.prefix}{page}", sheet.page(page)
                if np.count_nonzero(loads):
                    self._stored[key] = loads.astype(_STORED_AS).tobytes()
                else:
                    self._stored.discard(key)
