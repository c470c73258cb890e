"""A time series as documents state it, and the same curve as one step per period."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from typing import Any, Self, TypeVar

from sluss_core.intervals import DAY, HOUR, STOCKHOLM, Interval
from sluss_core.power import KW, MW, Watts, in_unit

T = TypeVar("T")

POWER_UNITS = {"MAW": MW, "KWT": KW}
ENERGY_UNITS = {"MWH": MW, "KWH": KW}

EVERY_POINT = "A01"
CHANGES_ONLY = "A03"

_SECOND = timedelta(seconds=1)


def stating(kind: type[T], fields: dict[str, Any]) -> T:
    """`kind(**fields)` for the values of documents, several times as fast.

    They have no slots, so an instance can leave its many absent fields to the defaults that the
    class holds. A frozen class's own `__init__` would set each of them.
    """
    value = object.__new__(kind)
    object.__setattr__(value, "__dict__", fields)
    return value


@dataclass(frozen=True)
class Remark:
    """A `Reason` element: a code, and perhaps a text."""

    code: str
    text: str | None = None


@dataclass(frozen=True)
class Point:
    """Quantities are in the unit of the series. Each kind of document has some of these."""

    position: int
    quantity: Decimal | None = None
    price: Decimal | None = None
    """Of energy. In an energy account it is the amount of money."""
    minimum: Decimal | None = None
    capacity_price: Decimal | None = None
    quality: str | None = None
    activated: Decimal | None = None
    """In a merit order."""
    offered: Decimal | None = None
    """In an allocation result, like the two prices that the bid asked."""
    bid_price: Decimal | None = None
    bid_capacity_price: Decimal | None = None
    out_quantity: Decimal = Decimal(0)
    """In an energy account, where `quantity` is what goes into the area."""
    out_quality: str | None = None
    reasons: tuple[Remark, ...] = ()


@dataclass(frozen=True)
class Period:
    """An interval cut into slots of one resolution, with its points in order of position."""

    interval: Interval
    resolution: timedelta
    points: tuple[Point, ...]

    @classmethod
    def flat(cls, interval: Interval, power_w: Watts, price: Decimal | None = None) -> Self:
        """One power, in MW, over the whole interval."""
        return cls(interval, interval.length, (Point(1, in_unit(power_w, MW), price),))

    def slots(self) -> tuple[int, timedelta]:
        """How many slots the interval holds, and what is left over."""
        start, end = self._clock()
        return divmod(end - start, self.resolution)

    def slot(self, position: int) -> Interval:
        start = self._clock()[0] + (position - 1) * self.resolution
        return Interval(start.astimezone(UTC), (start + self.resolution).astimezone(UTC))

    def _clock(self) -> tuple[datetime, datetime]:
        """Days from midnight to midnight are counted on the wall clock: 23, 24 or 25 hours."""
        start, end = self.interval.start, self.interval.end
        if self.resolution >= DAY and not self.resolution % DAY:
            local = start.astimezone(STOCKHOLM), end.astimezone(STOCKHOLM)
            if local[0].time() == local[1].time() == time():
                return local
        return start, end

    def filled(self) -> Iterator[tuple[int, Point]]:
        """Every position with the point that holds there, if each holds until the next."""
        ends = [point.position for point in self.points[1:]] + [self.slots()[0] + 1]
        for point, end in zip(self.points, ends, strict=True):
            for position in range(point.position, end):
                yield position, point


@dataclass(frozen=True, slots=True)
class Step:
    """One slot of a curve."""

    interval: Interval
    quantity: Decimal
    """In the unit of the series."""
    power_w: Watts
    """The mean over the slot, whatever the unit."""
    price: Decimal | None
    point: Point


@dataclass(frozen=True, kw_only=True)
class Series:
    mrid: str
    periods: tuple[Period, ...] = ()
    unit: str = "MAW"
    curve_type: str = EVERY_POINT
    reasons: tuple[Remark, ...] = ()
    line: int | None = field(default=None, compare=False, repr=False)
    """Where it starts in the document it was read from."""

    @property
    def interval(self) -> Interval:
        """From its first period to its last. It must have one."""
        return span(period.interval for period in self.periods)

    def slots(self) -> Iterator[tuple[Interval, Point]]:
        """Each slot that has a point, with the points that curve type A03 leaves out."""
        for period in self.periods:
            if period.resolution == period.interval.length:
                yield period.interval, period.points[0]
            elif self.curve_type == CHANGES_ONLY:
                yield from ((period.slot(position), point) for position, point in period.filled())
            else:
                yield from ((period.slot(point.position), point) for point in period.points)

    def steps(self) -> Iterator[Step]:
        """The curve, slot by slot. A missing reading yields no step: it is not a zero."""
        for interval, point in self.slots():
            if point.quantity is not None:
                power_w = round(self.exact_watts(point.quantity, interval))
                price = point.capacity_price if point.price is None else point.price
                yield Step(interval, point.quantity, power_w, price, point)

    def exact_watts(self, quantity: Decimal, interval: Interval) -> Decimal:
        """`quantity`, in the unit of this series, as mean power over `interval`."""
        if self.unit in POWER_UNITS:
            return quantity * POWER_UNITS[self.unit]
        seconds = interval.length // _SECOND
        return quantity * ENERGY_UNITS[self.unit] * (HOUR // _SECOND) / seconds


def span(intervals: Iterable[Interval]) -> Interval:
    """The shortest interval that covers them all."""
    listed = list(intervals)
    return Interval(min(each.start for each in listed), max(each.end for each in listed))


def curve(
    powers: Iterable[tuple[Interval, Watts] | tuple[Interval, Watts, Decimal | None]],
) -> tuple[Period, ...]:
    """The fewest periods, in MW, for these `(interval, watts)` or `(interval, watts, price)`."""
    runs: list[tuple[Interval, list[Point]]] = []
    last: Interval | None = None
    for interval, power_w, *price in sorted(powers, key=lambda power: power[0]):
        if last is None or last.end != interval.start or last.length != interval.length:
            runs.append((interval, []))
        points = runs[-1][1]
        points.append(Point(len(points) + 1, in_unit(power_w, MW), price[0] if price else None))
        last = interval
    return tuple(
        Period(Interval.of(first.start, len(points) * first.length), first.length, tuple(points))
        for first, points in runs
    )
