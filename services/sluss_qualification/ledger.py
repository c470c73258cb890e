"""What is taken of each limit in each period, in pages, so that a bid reads only its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sluss_core.intervals import Interval, iso
from sluss_core.power import Watts
from sluss_grid.grid import Grid
from sluss_grid.limits import Limit
from sluss_grid.model import Floats
from sluss_grid.spread import Spread
from sluss_grid.violations import Shortage, Violation
from sluss_runtime.state import State, Table

PAGES = Table("loads", bytes)
"""Rows are numbered by the grid in force, so the pages are written anew whenever that changes."""

_PAGE = 128
_STORED_AS = "<f8"


@dataclass(frozen=True, slots=True)
class Claim:
    """A power on top of `held_w`, which the same resources have booked in that period already."""

    spread: Spread
    period: Interval
    power_w: Watts
    held_w: Watts = 0

    def load(self) -> Floats:
        total = self.spread.load(self.held_w + self.power_w)
        return total - self.spread.load(self.held_w) if self.held_w else total


@dataclass(slots=True)
class _Sheet:
    """The loads of one period, of which only the pages in `read` are filled in."""

    prefix: str
    pages: Floats
    read: set[int] = field(default_factory=set)
    written: set[int] = field(default_factory=set)


class Ledger:
    """With `apart`, up and down have a sum each. Without, both add to the limits they load."""

    def __init__(self, state: State, grid: Grid, name: str, *, apart: bool) -> None:
        self._pages, self._grid, self._name, self._apart = state[PAGES], grid, name, apart
        self._sheets: dict[tuple[Interval, str], _Sheet] = {}

    def _open(self, claim: Claim) -> tuple[_Sheet, set[int]]:
        account = f"{self._name}-{claim.spread.directions[0]}" if self._apart else self._name
        sheet = self._sheets.get((claim.period, account))
        if sheet is None:
            blank = np.zeros((len(self._grid.kinds) // _PAGE + 1, _PAGE))
            sheet = _Sheet(f"{iso(claim.period.start)}|{account}|", blank)
            self._sheets[claim.period, account] = sheet
        pages = set((claim.spread.rows // _PAGE).tolist())
        for page in pages - sheet.read:
            if data := self._pages.get(f"{sheet.prefix}{page}"):
                sheet.pages[page] = np.frombuffer(data, _STORED_AS)
        sheet.read |= pages
        return sheet, pages

    def _free(self, claim: Claim, *, alone: bool = False) -> Floats:
        rows = claim.spread.rows
        free: Floats = self._grid.headroom(claim.period).room[rows]
        if not alone:
            free -= self._open(claim)[0].pages.ravel()[rows]
        return np.maximum(free, 0)

    def fits(self, claim: Claim, *, alone: bool = False) -> bool:
        return bool((claim.load() <= self._free(claim, alone=alone)).all())

    def book(self, claim: Claim) -> None:
        """Take room without asking. A negative power gives it back."""
        sheet, pages = self._open(claim)
        sheet.pages.ravel()[claim.spread.rows] += claim.load()
        sheet.written |= pages

    def violations(self, claims: Sequence[Claim]) -> list[Violation]:
        """Each limit that keeps the claims from fitting, in its tightest period."""
        every = [violation for claim in claims for violation in self._violations(claim)]
        found: dict[Limit, Violation] = {}
        for violation in sorted(every, key=lambda violation: violation.fits_w):
            found.setdefault(violation.limit, violation)
        return list(found.values())

    def _violations(self, claim: Claim) -> list[Violation]:
        shortage = Shortage(claim.spread, claim.load(), self._free(claim), claim.held_w)
        when = self._grid.headroom(claim.period), claim.period
        return [violation for _, violation in shortage.violations(self._grid, lambda _: when)]

    def save(self) -> None:
        for sheet in self._sheets.values():
            for page in sorted(sheet.written):
                key, loads = f"{sheet.prefix}{page}", sheet.pages[page]
                if loads.any():
                    self._pages[key] = loads.astype(_STORED_AS).tobytes()
                else:
                    self._pages.discard(key)
