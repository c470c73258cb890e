"""A market's whole configuration, as its TOML file states it."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, model_validator

from sluss_core.bids import Product
from sluss_core.gates import Calendar, Gates
from sluss_core.intervals import HOUR, MINUTE, STOCKHOLM
from sluss_core.parties import Party, PartyId, Role
from sluss_core.products import DEFAULT_TERMS, ProductTerms, with_defaults
from sluss_core.settings.areas import Area, ControlArea
from sluss_core.settings.base import Settings
from sluss_core.settings.dso import FlexibilitySettings
from sluss_core.settings.exchange import ExchangeSettings
from sluss_core.settings.qualification import QualificationSettings
from sluss_core.settings.settlement import SettlementSettings
from sluss_core.settings.tso import BalancingSettings
from sluss_core.tariff import Tariff


class Market(Settings):
    name: str
    timezone: ZoneInfo = STOCKHOLM
    operator: PartyId
    """The market operator, to whom flexibility bids are sent."""
    parties: tuple[Party, ...]
    control_area: ControlArea = ControlArea()
    areas: tuple[Area, ...] = Field(min_length=1)
    gates: Gates = Gates()
    products: Annotated[dict[Product, ProductTerms], BeforeValidator(with_defaults)] = DEFAULT_TERMS
    tariff: Tariff = Tariff()
    exchange_rate: Decimal = Field(default=Decimal(10), gt=0)
    """Units of the flexibility currency per unit of the balancing currency."""
    flexibility: FlexibilitySettings = FlexibilitySettings()
    balancing: BalancingSettings = BalancingSettings()
    qualification: QualificationSettings = QualificationSettings()
    exchange: ExchangeSettings = ExchangeSettings()
    settlement: SettlementSettings = SettlementSettings()

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.gates, self.timezone)

    @cached_property
    def party_by_id(self) -> dict[str, Party]:
        return {party.id: party for party in self.parties}

    @cached_property
    def area_by_id(self) -> dict[str, Area]:
        return {area.id: area for area in self.areas}

    def currency(self, product: Product) -> str:
        return self.flexibility.currency if product.is_flexibility else self.balancing.currency

    def period(self, product: Product) -> timedelta:
        return self.flexibility.period if product.is_flexibility else self.balancing.period

    def zone_eic(self, area: Area) -> str:
        return self.control_area.zones[area.zone]

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if faults := [*self._repeats(), *self._loose_ends(), *self._odd_periods()]:
            raise ValueError("; ".join(faults))
        return self

    def _repeats(self) -> Iterator[str]:
        places: list[ControlArea | Area] = [self.control_area, *self.areas]
        for what, ids in (
            ("party", [party.id for party in self.parties]),
            ("area", [place.id for place in places]),
            ("area code", [place.eic for place in places]),
            ("substation", [s.id for area in self.areas for s in area.substations]),
        ):
            yield from (f"{what} {i} is listed twice" for i, n in Counter(ids).items() if n > 1)

    def _loose_ends(self) -> Iterator[str]:
        named = [(self.operator, Role.OPERATOR), (self.control_area.tso, Role.TSO)]
        named += [(dso, Role.DSO) for area in self.areas for dso in area.dsos]
        for party, role in named:
            if party not in self.party_by_id or self.party_by_id[party].role is not role:
                yield f'{party} must be listed under [[parties]] with role = "{role}"'
        zones = [area.zone for area in self.areas]
        zones += [
            end for border in self.balancing.borders for end in (border.source, border.target)
        ]
        for zone in dict.fromkeys(zones):
            if zone not in self.control_area.zones:
                yield f"the zone {zone} is none of {', '.join(self.control_area.zones)}"
        for area in self.areas:
            for substation in area.substations:
                if substation.operator not in area.dsos:
                    yield f"substation {substation.id}: its operator is not a DSO of {area.id}"

    def _odd_periods(self) -> Iterator[str]:
        flexibility, balancing = self.flexibility.period, self.balancing.period
        if min(flexibility, balancing) < MINUTE or HOUR % flexibility or flexibility % balancing:
            yield "flexibility.period must divide an hour, and balancing.period must divide that"
