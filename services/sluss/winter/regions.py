"""The three regions of the winter, at the scale of Tables I and II in Ruwaida et al. (2022).

The numbers of providers, contracted power and markets are theirs, and so are Uppland's
subscriptions and hours of congestion. The other figures are chosen so that the hours, volumes and
prices bought come near theirs.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Region:
    id: str
    name: str
    zone: str
    subscriptions_mw: dict[str, int]
    congested_hours: int
    """In 130 days. The load is scaled to exceed the subscription that long."""
    providers: int
    contracted_mw: int
    price: int
    """SEK/MWh, around which the providers' prices are drawn."""
    mildness: float = 0
    """Degrees above Uppland's temperature."""
    trades_intraday: bool = True
    daytime_providers: int = 0
    """How many of the largest providers bid for the whole day, and not only for its peaks."""

    @property
    def dso(self) -> str:
        return f"{self.id}-dso"


MARKET_DAYS = 130

REGIONS = (
    Region(
        id="uppland",
        name="Uppland",
        zone="SE3",
        subscriptions_mw={"north": 205, "south": 87},
        congested_hours=270,
        providers=11,
        contracted_mw=243,
        price=280,
        daytime_providers=2,
    ),
    Region(
        id="skane",
        name="Skåne",
        zone="SE4",
        subscriptions_mw={"skane": 150},
        congested_hours=60,
        providers=9,
        contracted_mw=120,
        price=2000,
        mildness=4,
    ),
    Region(
        id="gotland",
        name="Gotland",
        zone="SE3",
        subscriptions_mw={"gotland": 60},
        congested_hours=70,
        providers=4,
        contracted_mw=24,
        price=2200,
        mildness=3,
        trades_intraday=False,
    ),
)
