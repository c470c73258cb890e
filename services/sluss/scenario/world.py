"""The simulated grid: what meters and substations read, given what the providers deliver."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from sluss.scenario.profiles import Profiles
from sluss_core.groups import GroupProfile, Member
from sluss_core.intervals import HOUR, Interval
from sluss_core.power import Direction, Watts


@dataclass(frozen=True, slots=True)
class Delivery:
    group: GroupProfile
    direction: Direction
    interval: Interval
    power_w: Watts

    def scaled(self, share: float) -> "Delivery":
        return replace(self, power_w=round(self.power_w * share))

    def mean_w(self, period: Interval) -> float:
        shared = self.interval.overlap(period)
        return self.power_w * (shared.length / period.length) if shared else 0.0


def split(group: GroupProfile, direction: Direction, power_w: Watts) -> dict[Member, Watts]:
    """`power_w` over the group's resources in proportion to their capacity, to the watt."""
    shares: dict[Member, Watts] = {}
    room = group.capacity(direction)
    for member in group.members:
        if capacity := member.up_w if direction is Direction.UP else member.down_w:
            shares[member] = power_w * capacity // room
            power_w, room = power_w - shares[member], room - capacity
    return shares


class World:
    def __init__(self, loads: Profiles | None, meters: Profiles | None) -> None:
        self._loads = loads
        self._meters = meters
        self._deliveries: dict[str, list[Delivery]] = {}
        self._causes_by_hour: defaultdict[datetime, set[str]] = defaultdict(set)

    def deliver(self, cause: str, deliveries: Iterable[Delivery]) -> None:
        """Replace what is delivered because of one order."""
        self._deliveries[cause] = list(deliveries)
        for delivery in self._deliveries[cause]:
            for hour in delivery.interval.periods(HOUR):
                self._causes_by_hour[hour.start].add(cause)

    def has_load(self, substation: str, period: Interval) -> bool:
        loads = self._loads
        return loads is not None and substation in loads.columns and loads.interval.covers(period)

    def load_w(self, substation: str, period: Interval) -> Watts:
        assert self._loads is not None
        relief = sum(
            delivery.mean_w(period) * delivery.group.relief(substation, delivery.direction)
            for delivery in self._during(period)
        )
        return round(self._loads.mean_w(substation, period)) - round(relief)

    def consumption_w(self, metering_point: str, periods: list[Interval]) -> list[Watts]:
        meters = self._meters
        if meters is not None and (column := meters.find(metering_point)):
            readings = [meters.mean_w(column, period) for period in periods]
        else:
            readings = [0.0] * len(periods)
        for delivery in self._during(Interval(periods[0].start, periods[-1].end)):
            for member, share in split(
                delivery.group, delivery.direction, delivery.power_w
            ).items():
                if member.metering_point == metering_point and share:
                    signed = delivery.direction.sign * share / delivery.power_w
                    for index, period in enumerate(periods):
                        readings[index] -= signed * delivery.mean_w(period)
        return [round(reading) for reading in readings]

    def _during(self, interval: Interval) -> list[Delivery]:
        hours = interval.periods(HOUR)
        causes = {cause for hour in hours for cause in self._causes_by_hour.get(hour.start, ())}
        return [delivery for cause in sorted(causes) for delivery in self._deliveries[cause]]
