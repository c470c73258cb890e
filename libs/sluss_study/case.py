"""Everything that a study knows of a power system. Power is in MW, prices are per MWh."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sluss_clearing.milp import Floats
from sluss_grid.networks import Network
from sluss_study.reinforcement import Reinforcement
from sluss_study.schemes import Scheme


@dataclass(frozen=True, slots=True)
class Area:
    """Where a bus belongs, and the profile that its load follows."""

    operator: str
    zone: str
    profile: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Unit:
    """A generator. It sells day-ahead, and then offers the room that it has left."""

    name: str
    bus: str
    max_mw: float
    price: float
    up_price: float
    down_price: float
    min_mw: float = 0.0
    must_run: bool = False
    min_up_hours: int = 1
    cycling_cost: float = 0.0
    """Per start and MW of capacity."""
    technology: str = "other"
    profile: str | None = None
    up_share: float | None = None
    """The most it can rise, as a share of its schedule. Without one: to what is available."""
    down_share: float = 1.0

    @property
    def is_committed(self) -> bool:
        """Whether being on or off is a decision."""
        return self.min_mw > 0 and not self.must_run

    @property
    def starts_freely(self) -> bool:
        """Whether a buyer can start it for an hour, though the day-ahead market left it off."""
        return self.min_up_hours <= 1 and not self.cycling_cost


@dataclass(frozen=True, slots=True, kw_only=True)
class Provider:
    """A seller of flexibility. The buyer pays the price in either direction."""

    name: str
    bus: str
    up_mw: float
    down_mw: float
    up_price: float
    down_price: float
    min_bid_mw: float = 0.0
    max_hours: float | None = None
    """Demand response: full-load hours a day, in each direction."""
    storage_mwh: float | None = None
    efficiency: float = 1.0
    """Of a round trip."""
    initial_charge: float = 0.5
    profile: str | None = None


@dataclass(frozen=True, slots=True)
class Transfer:
    from_zone: str
    to_zone: str
    capacity_mw: float


@dataclass(frozen=True, slots=True)
class Imbalance:
    """What a bus lacks in real time, against the day-ahead schedule."""

    bus: str
    short_mw: float
    profile: str | None = None


@dataclass(frozen=True, slots=True)
class Subscription:
    """One step of a DSO's tariff for what it takes from a transmission bus."""

    operator: str
    substation: str
    above_mw: float
    added_fee: float
    """On top of the lower steps' fees."""


@dataclass(frozen=True, slots=True, eq=False)
class Day:
    name: str
    weight: float
    """The number of days that it stands for."""
    hours: int
    profiles: Mapping[str, Floats]

    def shapes(self, profiles: list[str | None]) -> Floats:
        """A row of hourly factors for each of `profiles`; no profile is a factor of one."""
        flat = np.ones(self.hours)
        rows = [flat if name is None else self.profiles[name] for name in profiles]
        return np.array(rows).reshape(len(profiles), self.hours)


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    name: str
    description: str = ""
    currency: str = "EUR"
    network: Network
    """Transmission and distribution as one, with every branch rated."""
    tso: str
    areas: tuple[Area, ...]
    """One for each bus."""
    units: tuple[Unit, ...]
    providers: tuple[Provider, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    imbalances: tuple[Imbalance, ...] = ()
    subscriptions: tuple[Subscription, ...] = ()
    days: tuple[Day, ...]
    unserved_price: float
    usable_rating: float = 1.0
    """The share of a rating that the markets fill, leaving room for reactive power and losses."""
    local_wind: tuple[Unit, ...] = ()
    """Units that exist only in the variant with local wind."""
    reinforcements: tuple[Reinforcement, ...] = ()
    schemes: tuple[Scheme, ...] = ()
    """The case's own, besides the built-in ones."""
    notes: tuple[str, ...] = ()
    """What in its files was not read, or had to be assumed."""

    @property
    def operators(self) -> tuple[str, ...]:
        """The TSO, then the DSOs."""
        return tuple(dict.fromkeys([self.tso, *(area.operator for area in self.areas)]))

    @property
    def hours(self) -> float:
        return sum(day.weight * day.hours for day in self.days)

    def area_of(self, bus: str) -> Area:
        return self.areas[self.network.position[bus]]

    def is_local(self, bus: str) -> bool:
        return self.area_of(bus).operator != self.tso
