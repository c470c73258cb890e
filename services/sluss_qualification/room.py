"""The room that offers and purchases take, in each group and in the grid, period by period."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple, TypeAlias

from sluss_core.groups import GroupKey
from sluss_core.intervals import Interval, iso
from sluss_core.power import KW, Direction, Watts, in_unit, show_power
from sluss_core.reasons import Reason
from sluss_grid import rules as grid_rules
from sluss_grid.children import child_bids
from sluss_grid.spread import Site
from sluss_qualification import rules
from sluss_qualification.grids import AreaGrid
from sluss_qualification.ledger import Claim, Ledger
from sluss_qualification.periods import Period, periods_between
from sluss_qualification.records import CURRENT, Edition
from sluss_qualification.temporary import Caps
from sluss_runtime.state import State, Table

Wanted: TypeAlias = Sequence[tuple[Period, Watts]]
"""More power in some periods, or less where it is negative."""


class Lot(NamedTuple):
    """The resources that a power is drawn from: a group's, or those of it below `node`."""

    group: GroupKey
    places: str
    direction: Direction
    node: str | None = None


@dataclass(slots=True)
class Holding:
    lot: Lot
    offered_w: Watts = 0
    bought_w: Watts = 0


@dataclass(slots=True)
class Position:
    """One group in one period. It grows with the group's revisions and nodes, not its bids."""

    holdings: list[Holding]

    def of(self, lot: Lot) -> Holding:
        for holding in self.holdings:
            if holding.lot == lot:
                return holding
        self.holdings.append(Holding(lot))
        return self.holdings[-1]

    def held_w(self, direction: Direction, places: str | None = None) -> Watts:
        held_w = 0
        for each in self.holdings:
            if each.lot.direction is direction and places in (None, each.lot.places):
                held_w += each.offered_w + each.bought_w
        return held_w

    def bought_w(self, direction: Direction) -> Watts:
        return sum(each.bought_w for each in self.holdings if each.lot.direction is direction)


@dataclass(frozen=True, slots=True)
class Obstacle:
    reason: Reason
    fits_w: Watts = 0


POSITIONS = Table("positions", Position)


class Room:
    """One message's view. Periods that have ended are neither read nor written."""

    def __init__(self, state: State, step: timedelta, now: datetime) -> None:
        self._state, self._now, self.step = state, now, step
        self.area = AreaGrid(state)
        self._held = Ledger(state, self.area.grid, "held", apart=True)
        self._bought = Ledger(state, self.area.grid, "bought", apart=False)
        self._caps = Caps(state)
        self._stored = state[POSITIONS]
        self._positions: dict[str, Position] = {}
        self._editions: dict[GroupKey, Edition | None] = {}

    def periods(self, interval: Interval) -> Sequence[Period]:
        return periods_between(max(interval.start, self._now), interval.end, self.step)

    def current(self, group: GroupKey) -> Edition | None:
        if group not in self._editions:
            self._editions[group] = self._state[CURRENT].get(group)
        return self._editions[group]

    def position(self, period: Period, group: GroupKey) -> Position:
        key = f"{period.name}|{group}"
        if key not in self._positions:
            self._positions[key] = self._stored.get(key) or Position([])
        return self._positions[key]

    def save(self) -> None:
        for key, position in self._positions.items():
            position.holdings = [h for h in position.holdings if h.offered_w or h.bought_w]
            if position.holdings:
                self._stored[key] = position
            else:
                self._stored.discard(key)
        self._held.save()
        self._bought.save()

    def _held_claim(self, lot: Lot, period: Period, power_w: Watts) -> Claim:
        footprint = self.area.placement(lot.places).footprint(lot.direction)
        held_w = self.position(period, lot.group).held_w(lot.direction, lot.places)
        return Claim(footprint, period, power_w, held_w)

    def _bought_claim(self, lot: Lot, period: Period, power_w: Watts) -> Claim:
        footprint = self.area.placement(lot.places).footprint(lot.direction, lot.node)
        return Claim(footprint, period, power_w, self.position(period, lot.group).of(lot).bought_w)

    def offer(self, lot: Lot, period: Period, power_w: Watts) -> None:
        """Take room without asking. A negative power gives it back, here as in `buy`."""
        self._held.book(self._held_claim(lot, period, power_w))
        self.position(period, lot.group).of(lot).offered_w += power_w

    def offer_if_free(self, edition: Edition, lot: Lot, wanted: Wanted) -> bool:
        """Take room in all of the periods, or in none."""
        group, places, direction, _ = lot
        footprint = self.area.placement(places).footprint(direction)
        for done, (period, power_w) in enumerate(wanted):
            position = self.position(period, group)
            claim = Claim(footprint, period, power_w, position.held_w(direction, places))
            if power_w < 0:
                self._held.book(claim)
            elif power_w > self._spare_w(edition, direction, period, position) or (
                not self._held.book(claim, if_free=True)
            ):
                for earlier, taken_w in wanted[:done]:
                    self.offer(lot, earlier, -taken_w)
                return False
            position.of(lot).offered_w += power_w
        return True

    def buy(self, lot: Lot, period: Period, power_w: Watts) -> None:
        self._held.book(self._held_claim(lot, period, power_w))
        self._bought.book(self._bought_claim(lot, period, power_w))
        self.position(period, lot.group).of(lot).bought_w += power_w

    def is_oversold(self, lot: Lot, period: Period) -> bool:
        """Whether offers and purchases together exceed its group's capacity."""
        edition, position = self.current(lot.group), self.position(period, lot.group)
        return edition is not None and self._spare_w(edition, lot.direction, period, position) < 0

    def _spare_w(
        self, edition: Edition, direction: Direction, period: Period, position: Position
    ) -> Watts:
        return self._caps.at(edition, direction, period).power_w - position.held_w(direction)

    def would_take_alone(self, edition: Edition, lot: Lot, wanted: Wanted) -> bool:
        footprint = self.area.placement(lot.places).footprint(lot.direction)
        return all(
            power_w <= self._caps.at(edition, lot.direction, period).power_w
            and self._held.fits_alone(Claim(footprint, period, power_w))
            for period, power_w in wanted
            if power_w > 0
        )

    def against_offer(
        self, edition: Edition, lot: Lot, wanted: Wanted, shared_w: Watts
    ) -> list[Obstacle]:
        """`shared_w` is what the offer has without asking, from others of its exclusive group."""
        claims = [self._held_claim(lot, each, power_w) for each, power_w in wanted if power_w > 0]
        held = [self.position(claim.period, lot.group).held_w(lot.direction) for claim in claims]
        found = self._over_capacity(edition, claims, held, "other bids and trades", shared_w)
        for violation in self._held.violations(claims):
            whole = violation._replace(fits_w=violation.fits_w + shared_w)
            found.append(Obstacle(whole.reason(), whole.fits_w))
        return sorted(found, key=lambda obstacle: obstacle.fits_w)

    def against_purchase(
        self, edition: Edition, lot: Lot, interval: Interval, power_w: Watts
    ) -> list[Obstacle]:
        periods = self.periods(interval)
        positions = [self.position(period, lot.group) for period in periods]
        claims = [self._bought_claim(lot, period, power_w) for period in periods]
        bought = [position.bought_w(lot.direction) for position in positions]
        found = self._over_capacity(edition, claims, bought, "trades")
        found += [Obstacle(each.reason(), each.fits_w) for each in self._bought.violations(claims)]
        for period, position in zip(periods, positions, strict=True):
            if opposite_w := position.bought_w(lot.direction.opposite):
                text = (
                    f"group {edition.group} has sold {show_power(opposite_w)} of "
                    f"{lot.direction.opposite}-regulation for {iso(period.start)}"
                )
                return [Obstacle(rules.OPPOSITE.because(text))]
            if lot.node and (left_w := self._left_below(lot, position)) < power_w:
                text = f"group {edition.group} has {show_power(left_w)} left below node {lot.node}"
                found.append(Obstacle(rules.CAPACITY.because(text), left_w))
        return sorted(dict.fromkeys(found), key=lambda obstacle: obstacle.fits_w)

    def _left_below(self, lot: Lot, position: Position) -> Watts:
        placement = self.area.placement(lot.places)
        sites = placement.sites(lot.direction)
        sold = [
            Site(node, each.bought_w)
            for each in position.holdings
            if each.lot.direction is lot.direction and each.lot.node
            if (node := placement.position(each.lot.node)) is not None
        ]
        children = child_bids(self.area.grid, sites, sum(s.capacity_w for s in sites), sold)
        return next((child.power_w for child in children if child.path[-1] == lot.node), 0)

    def _over_capacity(
        self,
        edition: Edition,
        claims: Sequence[Claim],
        taken: Sequence[Watts],
        takers: str,
        shared_w: Watts = 0,
    ) -> list[Obstacle]:
        """The period in which the group's capacity falls shortest, if any."""
        found = []
        for claim, taken_w in zip(claims, taken, strict=True):
            direction = claim.footprint.direction
            cap = self._caps.at(edition, direction, claim.period)
            if taken_w + claim.power_w <= cap.power_w:
                continue
            fits_w = max(cap.power_w - taken_w, 0) + shared_w
            text = f"group {edition.group} has {show_power(cap.power_w)} at "
            text += iso(claim.period.start)
            if cap.operators:
                text += f" under a temporary limit of {' and '.join(cap.operators)}"
            if taken_w:
                text += f", of which its {takers} take {show_power(taken_w)}"
            text += f": {in_unit(fits_w, KW):f} kW of {direction}-regulation would fit"
            rule = grid_rules.TEMPORARY_LIMIT if cap.operators else rules.CAPACITY
            found.append(Obstacle(rule.because(text), fits_w))
        return sorted(found, key=lambda obstacle: obstacle.fits_w)[:1]
