"""The three regions of the winter, at the scale of Tables I and II in Ruwaida et al. (2022).

The numbers of providers, contracted power, price levels, hours of congestion and Uppland's
subscriptions are theirs. The other subscriptions, and how power is shared out, are synthetic.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Region:
    id: str
    name: str
    zone: str
    subscriptions_mw: dict[str, int]
    congested_hours: int
    """In the paper's 130 days. The load is scaled to exceed the subscription that long."""
    providers: int
    contracted_mw: int
    price: int
    """SEK/MWh, around which the providers' prices are drawn."""
    mildness: float
    """Degrees above Uppland's temperature."""

    @property
    def dso(self) -> str:
        return f"{self.id}-dso"


MARKET_DAYS = 130

REGIONS = (
    Region("uppland", "Uppland", "SE3", {"north": 205, "south": 87}, 270, 11, 243, 280, 0),
    Region("skane", "Skåne", "SE4", {"skane": 400}, 50, 9, 120, 1500, 4),
    Region("gotland", "Gotland", "SE3", {"gotland": 130}, 55, 4, 24, 1600, 3),
)
