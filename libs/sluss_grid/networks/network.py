"""A grid as buses, branches and generators, whatever file it came from.

This is the input of numerical code, so power is in MW as floats. Impedances are per unit on
`BASE_MVA`, and a branch is MATPOWER's: a pi section behind an ideal transformer at its from-end.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sluss_core.reasons import Reason, refuse_if_any
from sluss_grid.networks import rules

BASE_MVA = 100.0
_MOST_NAMED = 8

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Bus:
    name: str
    kv: float
    load_mw: float = 0.0
    load_mvar: float = 0.0
    shunt_mw: float = 0.0
    """Consumed at nominal voltage."""
    shunt_mvar: float = 0.0
    """Produced at nominal voltage: a capacitor is positive."""
    min_pu: float = 0.9
    max_pu: float = 1.1
    is_auxiliary: bool = False
    """It is not in the file: the open end of a line, or the star point of a transformer."""


@dataclass(frozen=True, slots=True)
class Branch:
    name: str
    from_bus: str
    to_bus: str
    x_pu: float
    r_pu: float = 0.0
    b_pu: float = 0.0
    g_pu: float = 0.0
    ratio: float = 1.0
    shift_degrees: float = 0.0
    rating_mva: float | None = None


@dataclass(frozen=True, slots=True)
class Cost:
    """Cost per hour of an output p: a polynomial, plus the highest of `segments` if any."""

    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    segments: tuple["Cost", ...] = ()

    @staticmethod
    def through(outputs_mw: Sequence[float], costs: Sequence[float]) -> "Cost":
        """The piecewise linear cost through the given points."""
        slopes = np.diff(costs) / np.diff(outputs_mw)
        return Cost(
            segments=tuple(
                Cost(float(cost - slope * output), float(slope))
                for output, cost, slope in zip(outputs_mw, costs, slopes, strict=False)
            )
        )

    @property
    def is_convex(self) -> bool:
        slopes = [segment.linear for segment in self.segments]
        return self.quadratic >= 0 and bool((np.diff(slopes) > -1e-6).all())

    def at(self, output_mw: float) -> float:
        piecewise = max((segment.at(output_mw) for segment in self.segments), default=0.0)
        return self.constant + self.linear * output_mw + self.quadratic * output_mw**2 + piecewise


@dataclass(frozen=True, slots=True)
class Generator:
    name: str
    bus: str
    min_mw: float
    max_mw: float
    """Equal to `min_mw` where the output cannot be controlled; infinite where it is unlimited."""
    p_mw: float = 0.0
    q_mvar: float = 0.0
    voltage_pu: float | None = None
    """The voltage it holds at its bus. Without one it produces `q_mvar`."""
    cost: Cost | None = None
    is_external: bool = False
    """It stands for the grid above."""


@dataclass(frozen=True)
class Network:
    """Only what is in service. Arrays over buses or branches follow the order here."""

    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...]
    generators: tuple[Generator, ...]
    slack: str
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Buses that closed switches have fused into another, and that other's name."""

    @cached_property
    def position(self) -> Mapping[str, int]:
        """Each bus's place in `buses`, by its name or alias."""
        places = {bus.name: place for place, bus in enumerate(self.buses)}
        return places | {alias: places[name] for alias, name in self.aliases.items()}

    @cached_property
    def from_buses(self) -> Indices:
        return np.array([self.position[b.from_bus] for b in self.branches], dtype=np.intp)

    @cached_property
    def to_buses(self) -> Indices:
        return np.array([self.position[b.to_bus] for b in self.branches], dtype=np.intp)

    def unknown_bus(
        self, name: str, *, subject: str, file: str | None = None, line: int | None = None
    ) -> Iterator[Reason]:
        """A reason if `subject` refers to a bus that the grid lacks."""
        if name not in self.position:
            close = get_close_matches(name, self.position, n=1)
            hint = f"; the closest name is {close[0]!r}" if close else ""
            yield rules.UNKNOWN_BUS.because(
                f"the grid has no bus {name!r}{hint}", subject=subject, file=file, line=line
            )

    def checked(self) -> "Network":
        """This network, unless a name or a value is at fault. It may still have islands."""
        refuse_if_any([*_repeated_names(self), *_unknown_buses(self), *_bad_values(self)])
        return self

    def connected(self) -> "Network":
        """This network, unless part of it is an island."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        links = coo_array(
            (np.ones(len(self.branches)), (self.from_buses, self.to_buses)),
            shape=(len(self.buses),) * 2,
        )
        count, parts = connected_components(links, directed=False)
        mainland = np.bincount(parts).argmax()
        refuse_if_any(
            island([self.buses[place].name for place in np.flatnonzero(parts == part)])
            for part in range(count)
            if part != mainland
        )
        return self


def island(buses: Sequence[str]) -> Reason:
    return rules.ISLAND.because(
        "an island: no branch in service leads from here to the rest of the grid",
        subject=f"{'bus' if len(buses) == 1 else 'buses'} {some_of(buses)}",
    )


def some_of(names: Sequence[str]) -> str:
    """The first few of `names`, and how many more there are."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def numbered(names: Sequence[str]) -> list[str]:
    """`names`, with `#2`, `#3` after each repeat, as for parallel branches."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return distinct


def _repeated_names(network: Network) -> Iterator[Reason]:
    for kind, names in (
        ("bus", [bus.name for bus in network.buses]),
        ("branch", [branch.name for branch in network.branches]),
        ("generator", [generator.name for generator in network.generators]),
    ):
        for name, count in Counter(names).items():
            if count > 1:
                yield rules.REPEATED_NAME.because(
                    f"the name is used {count} times", subject=f"{kind} {name}"
                )


def _unknown_buses(network: Network) -> Iterator[Reason]:
    for branch in network.branches:
        for end in (branch.from_bus, branch.to_bus):
            yield from network.unknown_bus(end, subject=f"branch {branch.name}")
    for generator in network.generators:
        yield from network.unknown_bus(generator.bus, subject=f"generator {generator.name}")


def _bad_values(network: Network) -> Iterator[Reason]:
    for branch in network.branches:
        subject = f"branch {branch.name}"
        if not 0 < abs(branch.x_pu) < np.inf:
            yield rules.VALUE.because(
                f"its reactance is {branch.x_pu:g}; give one, or merge its two buses",
                subject=subject,
            )
        if branch.rating_mva is not None and branch.rating_mva <= 0:
            yield rules.VALUE.because(
                f"its rating is {branch.rating_mva:g} MVA, and must be positive", subject=subject
            )
    for generator in network.generators:
        if not generator.min_mw <= generator.max_mw:
            yield rules.VALUE.because(
                f"its minimum of {generator.min_mw:g} MW is above its maximum of "
                f"{generator.max_mw:g} MW",
                subject=f"generator {generator.name}",
            )
