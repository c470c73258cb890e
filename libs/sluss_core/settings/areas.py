"""Where a market takes place: the control area, its zones, market areas and substations."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field, StringConstraints

from sluss_core.parties import PartyId
from sluss_core.settings.base import AreaCode, Name, Power, Settings

AreaId = Annotated[str, StringConstraints(pattern=r"^[a-z0-9-]{1,40}$")]


class ControlArea(Settings):
    id: AreaId = "sweden"
    eic: AreaCode = "10YSE-1--------K"
    tso: PartyId = "10X1001A1001A418"
    market_eic: AreaCode = "10Y1001A1001A91G"
    """The acquiring domain of mFRR bids: the Nordic market area."""
    zones: dict[str, AreaCode] = Field(
        default={
            "SE1": "10Y1001A1001A44P",
            "SE2": "10Y1001A1001A45N",
            "SE3": "10Y1001A1001A46L",
            "SE4": "10Y1001A1001A47J",
        }
    )

    def zone_name(self, eic: str) -> str:
        return next((name for name, code in self.zones.items() if code == eic), eic)


class Substation(Settings):
    """A connection to the grid above, on which a DSO holds a subscription."""

    id: Name
    operator: PartyId
    subscription_w: Power
    export_subscription_w: Power | None = None
    usage_fee: Decimal | None = Field(default=None, ge=0)
    """Per MWh under a temporary subscription, where it differs from the tariff's."""
    impacts: dict[str, Annotated[float, Field(ge=-1, le=1)]]
    """By grid node: the share of an activation at or below it that relieves this substation.

    A resource takes the factor of the nearest listed node above it, and else has no impact.
    """


class Area(Settings):
    """One flexibility market, with its own register, grid model and settlement."""

    id: AreaId
    eic: AreaCode
    zone: str
    """The name of its bidding zone."""
    dsos: tuple[PartyId, ...] = ()
    """In the order in which they buy: local before regional."""
    substations: tuple[Substation, ...] = ()

    def substations_of(self, dso: str) -> tuple[Substation, ...]:
        return tuple(s for s in self.substations if s.operator == dso)
