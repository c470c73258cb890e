"""Stores each limit's load by period, in pages, so that a bid reads only what it touches."""

from dataclasses import dataclass, field

import numpy as np

from sluss_core.intervals import Interval, iso
from sluss_core.power import Direction
from sluss_grid.model import Floats, Positions
from sluss_runtime.state import State, Table

PAGES = Table("loads", bytes)
"""Rows are numbered by the grid in force, so the pages are written anew whenever that changes."""

_PAGE = 128
_STORED_AS = "<f8"


@dataclass(slots=True)
class _Sheet:
    pages: Floats
    read: set[int] = field(default_factory=set)
    written: set[int] = field(default_factory=set)


class StoredLoads:
    """With `apart`, up and down have a sum each. Without, both add to the limits they load."""

    def __init__(self, state: State, name: str, rows: int, *, apart: bool) -> None:
        self._pages, self._name, self._apart = state[PAGES], name, apart
        self._shape = rows // _PAGE + 1, _PAGE
        self._sheets: dict[tuple[Interval, str], _Sheet] = {}

    def _open(
        self, direction: Direction, period: Interval, rows: Positions
    ) -> tuple[_Sheet, set[int]]:
        account = f"{self._name}-{direction}" if self._apart else self._name
        sheet = self._sheets.get((period, account))
        if sheet is None:
            sheet = self._sheets[period, account] = _Sheet(np.zeros(self._shape))
        pages = set((rows // _PAGE).tolist())
        for page in pages - sheet.read:
            if data := self._pages.get(_key(period, account, page)):
                sheet.pages[page] = np.frombuffer(data, _STORED_AS)
        sheet.read |= pages
        return sheet, pages

    def taken(self, direction: Direction, period: Interval, rows: Positions) -> Floats:
        return self._open(direction, period, rows)[0].pages.ravel()[rows]

    def add(self, direction: Direction, period: Interval, rows: Positions, load: Floats) -> None:
        sheet, pages = self._open(direction, period, rows)
        sheet.pages.ravel()[rows] += load
        sheet.written |= pages

    def save(self) -> None:
        for (period, account), sheet in self._sheets.items():
            for page in sorted(sheet.written):
                key, loads = _key(period, account, page), sheet.pages[page]
                if loads.any():
                    self._pages[key] = loads.astype(_STORED_AS).tobytes()
                else:
                    self._pages.discard(key)


def _key(period: Interval, account: str, page: int) -> str:
    return f"{iso(period.start)}|{account}|{page}"
