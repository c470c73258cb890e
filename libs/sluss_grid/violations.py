"""Which limits stand in a bid's way, and how much of it would fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from sluss_core.intervals import Interval, iso
from sluss_core.power import KW, Direction, Watts, in_unit
from sluss_core.reasons import Reason
from sluss_grid import rules
from sluss_grid.grid import Grid, Headroom
from sluss_grid.limits import Limit
from sluss_grid.model import Floats, Positions
from sluss_grid.spread import Spread

_MOST_OF_A_KIND = 3

Dated: TypeAlias = tuple[Headroom, Interval | None]


class Violation(NamedTuple):
    """A limit in the way. It tells nothing of who has taken the room."""

    limit: Limit
    model: int
    direction: Direction
    fits_w: Watts
    period: Interval | None

    @property
    def text(self) -> str:
        text = self.limit.text
        if self.limit.operator:
            text += f", in the grid of {self.limit.operator}"
        if self.period:
            text += f" at {iso(self.period.start)}"
        if self.limit.rule is not rules.MISSING_DATA:
            text += f": {in_unit(self.fits_w, KW):f} kW of {self.direction}-regulation would fit"
        return text

    def reason(self) -> Reason:
        return self.limit.rule.because(self.text)


@dataclass(frozen=True, slots=True)
class Shortage:
    """A spread's entries against what is free of them, which is NaN where data are missing."""

    spread: Spread
    load: Floats
    free: Floats
    held_w: Watts = 0
    """What its one source has booked already: `load` comes on top of that."""

    def violations(
        self, grid: Grid, times: Sequence[Dated], when: Positions | None = None
    ) -> Iterator[tuple[int, Violation]]:
        """By source, the few tightest of each operator and kind.

        `when` has each entry's place in `times`, if there are several.
        """
        spread = self.spread
        exceeded = np.flatnonzero(~(self.load <= self.free))
        if not exceeded.size:
            return
        room = np.fmax(self.free, 0) + (spread.load(self.held_w) if self.held_w else 0)
        fits = np.maximum(spread.most(room)[exceeded] - self.held_w, 0).astype(np.int64)
        owners, rows = spread.owners[exceeded], spread.rows[exceeded]
        families = owners * (grid.families.max() + 1) + grid.families[rows]
        order = np.lexsort((fits, families))
        place_in_family = np.arange(len(order)) - np.searchsorted(families[order], families[order])
        told = order[place_in_family < _MOST_OF_A_KIND]
        told = told[np.lexsort((fits[told], owners[told]))]
        dates = np.zeros_like(told) if when is None else when[exceeded[told]]
        # Many sources meet the same limit at the same time, which is put into words once.
        distinct, which = np.unique(dates * len(grid.kinds) + rows[told], return_inverse=True)
        limits = [
            (*grid.describe(row, times[date][0]), times[date][1])
            for date, row in (divmod(each, len(grid.kinds)) for each in distinct.tolist())
        ]
        columns = owners[told].tolist(), which.tolist(), fits[told].tolist()
        for owner, number, fits_w in zip(*columns, strict=True):
            model, limit, period = limits[number]
            yield owner, Violation(limit, model, spread.directions[owner], fits_w, period)
