"""What is taken of each limit in each period, and whether more fits."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sluss_core.intervals import Interval, iso
from sluss_core.power import KW, Direction, Watts, in_unit
from sluss_core.reasons import Reason
from sluss_grid import rules
from sluss_grid.grid import Grid, Headroom
from sluss_grid.limits import Kind, Limit
from sluss_grid.model import Floats, Positions
from sluss_grid.spread import Spread

_MOST_OF_A_KIND = 3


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


@dataclass(frozen=True, slots=True)
class Violation:
    """A limit in the way. It tells nothing of who has taken the room."""

    limit: Limit
    model: int
    direction: Direction
    fits_w: Watts
    period: Interval | None = None

    def reason(self, subject: str | None = None) -> Reason:
        text = self.limit.text
        if self.limit.operator:
            text += f", in the grid of {self.limit.operator}"
        if self.period:
            text += f" at {iso(self.period.start)}"
        if self.limit.rule is not rules.MISSING_DATA:
            text += f": {in_unit(self.fits_w, KW):f} kW of {self.direction}-regulation would fit"
        return self.limit.rule.because(text, subject=subject)


class Loads(Protocol):
    """Where a ledger keeps its sums."""

    def taken(self, direction: Direction, period: Interval, rows: Positions) -> Floats: ...

    def add(
        self, direction: Direction, period: Interval, rows: Positions, load: Floats
    ) -> None: ...


class LoadsInMemory:
    """Up and down apart: each is checked as if all of it were activated."""

    def __init__(self, grid: Grid) -> None:
        self._size = len(grid.kinds)
        self._sums: dict[tuple[Direction, Interval], Floats] = {}

    def taken(self, direction: Direction, period: Interval, rows: Positions) -> Floats:
        sums = self._sums.get((direction, period))
        return np.zeros(len(rows)) if sums is None else sums[rows]

    def add(self, direction: Direction, period: Interval, rows: Positions, load: Floats) -> None:
        sums = self._sums.get((direction, period))
        if sums is None:
            sums = self._sums[direction, period] = np.zeros(self._size)
        sums[rows] += load


@dataclass(frozen=True, slots=True)
class Ledger:
    """A claim costs the same however much is booked. Periods must be equal or not overlap."""

    grid: Grid
    loads: Loads

    def _free(self, claim: Claim) -> Floats:
        spread = claim.spread
        taken = self.loads.taken(spread.direction, claim.period, spread.rows)
        free: Floats = self.grid.headroom(claim.period).room[spread.rows] - taken
        return np.maximum(free, 0)

    def fits(self, claims: Iterable[Claim]) -> bool:
        return all((claim.load() <= self._free(claim)).all() for claim in claims)

    def book(self, claims: Iterable[Claim]) -> None:
        """Take room without asking. A negative power gives it back."""
        for claim in claims:
            self.loads.add(claim.spread.direction, claim.period, claim.spread.rows, claim.load())

    def violations(self, claims: Sequence[Claim]) -> list[Violation]:
        """The limits that keep the claims from fitting, the tightest first."""
        found: dict[Limit, Violation] = {}
        every = (
            violation
            for claim in claims
            for violation in violations(
                self.grid, claim, self._free(claim), self.grid.headroom(claim.period)
            )
        )
        for violation in sorted(every, key=lambda violation: violation.fits_w):
            found.setdefault(violation.limit, violation)
        return list(found.values())


def violations(grid: Grid, claim: Claim, free: Floats, headroom: Headroom) -> Iterator[Violation]:
    """Of each operator and kind, the few tightest limits whose `free` room the claim exceeds."""
    spread = claim.spread
    exceeded = np.flatnonzero(~(claim.load() <= free))
    if not exceeded.size:
        return
    room = np.where(np.isnan(free), 0, free) + spread.load(claim.held_w)
    fits = np.maximum(spread.most(room)[exceeded] - claim.held_w, 0)
    order = np.argsort(fits, kind="stable")
    told: Counter[tuple[int, Kind]] = Counter()
    for row, fits_w in zip(spread.rows[exceeded[order]].tolist(), fits[order], strict=True):
        family = grid.family(row)
        told[family] += 1
        if told[family] <= _MOST_OF_A_KIND:
            limit = grid.describe(row, headroom)
            yield Violation(limit, family[0], spread.direction, int(fits_w), claim.period)
