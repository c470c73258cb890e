"""Keeps purchases from taking a substation over its subscription."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from sluss_core.intervals import Interval, iso
from sluss_core.messages.qualification import HeadroomAssessed
from sluss_core.power import KW, Watts, in_unit
from sluss_qualification import rules
from sluss_qualification.periods import Period
from sluss_qualification.room import Obstacle, Room
from sluss_runtime.state import State, Table

ROOMS = Table("substation-room", Watts)
"""By `Side`: the room before any purchase."""
EFFECTS = Table("substation-effects", Watts)
"""By `Side`: what the purchases add to that room."""


@dataclass(frozen=True, slots=True)
class Side:
    """A substation's import or export in one period."""

    start: datetime
    substation: str
    flow: str

    @property
    def key(self) -> str:
        return f"{iso(self.start)}|{self.substation}|{self.flow}"


def assess(state: State, room: Room, assessed: HeadroomAssessed) -> None:
    for flow, curve in (("import", assessed.import_room), ("export", assessed.export_room)):
        least_w: dict[Period, Watts] = {}
        for interval, room_w in curve or ():
            for period in room.periods(interval):
                least_w[period] = min(room_w, least_w.get(period, room_w))
        for period, room_w in least_w.items():
            state[ROOMS][Side(period.start, assessed.substation, flow).key] = room_w


def effects(
    room: Room, interval: Interval, power_w: Watts, relief: Mapping[str, float]
) -> Iterator[tuple[Side, Watts]]:
    """What a purchase adds to each room. It helps only in the periods that it fills."""
    for period in room.periods(interval):
        for substation, factor in relief.items():
            for flow, sign in (("import", 1), ("export", -1)):
                effect_w = round(sign * factor * power_w)
                if effect_w < 0 or interval.covers(period):
                    yield Side(period.start, substation, flow), effect_w


def add(state: State, changes: Iterable[tuple[Side, Watts]], sign: int) -> None:
    for side, effect_w in changes:
        state[EFFECTS][side.key] = (state[EFFECTS].get(side.key) or 0) + sign * effect_w


class Allowance:
    """How much room the trades of one purchase may take, once all their relief is counted."""

    def __init__(
        self,
        state: State,
        wanted: Iterable[tuple[Side, Watts]],
        replaced: Iterable[tuple[Side, Watts]],
    ) -> None:
        self._spare_w: dict[Side, Watts] = {}
        given_back: Counter[Side] = Counter()
        for side, effect_w in replaced:
            given_back[side] += max(-effect_w, 0)
        for side, effect_w in wanted:
            if side not in self._spare_w:
                if (room_w := state[ROOMS].get(side.key)) is None:
                    continue
                left_w = room_w + (state[EFFECTS].get(side.key) or 0)
                # A revised trade may keep what it had, even if the room has shrunk since.
                self._spare_w[side] = max(left_w, given_back[side], 0)
            self._spare_w[side] += max(effect_w, 0)

    def obstacles(self, changes: Iterable[tuple[Side, Watts]], power_w: Watts) -> list[Obstacle]:
        short = [
            (power_w * spare_w // -effect_w, side)
            for side, effect_w in changes
            if (spare_w := self._spare_w.get(side)) is not None and spare_w < -effect_w
        ]
        if not short:
            return []
        fits_w, side = min(short, key=lambda each: each[0])
        text = (
            f"it would take substation {side.substation} over its {side.flow} subscription at "
            f"{iso(side.start)}: {in_unit(fits_w, KW):f} kW would fit"
        )
        return [Obstacle(rules.SUBSCRIPTION.because(text), fits_w)]

    def take(self, changes: Iterable[tuple[Side, Watts]]) -> None:
        for side, effect_w in changes:
            if side in self._spare_w:
                self._spare_w[side] = max(self._spare_w[side] + min(effect_w, 0), 0)
