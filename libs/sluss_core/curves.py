"""Power over consecutive periods, as it travels in JSON messages."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from sluss_core.intervals import Interval, Moment
from sluss_core.power import Watts
from sluss_core.settings.base import Duration


@dataclass(frozen=True, slots=True)
class Curve:
    start: Moment
    step: Duration
    values_w: tuple[Watts | None, ...]
    """The mean power of each period; None where it is unknown."""

    def __post_init__(self) -> None:
        if self.step <= timedelta(0) or not self.values_w:
            raise ValueError("a curve needs a positive step and at least one value")

    @property
    def interval(self) -> Interval:
        return Interval.of(self.start, self.step * len(self.values_w))

    def __iter__(self) -> Iterator[tuple[Interval, Watts]]:
        """The periods whose power is known."""
        for index, value in enumerate(self.values_w):
            if value is not None:
                yield Interval.of(self.start + index * self.step, self.step), value
