"""Each product's parameters, and whether a bid keeps to them."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from pydantic import Field

from sluss_core import rules
from sluss_core.bids import Bid, Product
from sluss_core.money import CENT
from sluss_core.power import show_power
from sluss_core.reasons import Reason
from sluss_core.settings.base import Duration, Power, Settings


class ProductTerms(Settings):
    minimum_w: Power
    maximum_w: Power
    step_w: Power = Field(gt=0)
    price_limit: Decimal = Field(gt=0)
    """Prices lie within plus and minus this, in whole cents."""
    full_activation_time: Duration
    shortest_delivery: Duration
    longest_delivery: Duration
    ramping_time: Duration | None = None
    deactivation_time: Duration | None = None
    needs_approval: bool = False
    """Whether the market operator must approve a group's prequalification."""

    def faults(self, bid: Bid) -> Iterator[Reason]:
        """How the bid's volume and price break these terms. A cancellation breaks none."""
        if bid.power_w == 0:
            return
        if not self.minimum_w <= bid.power_w <= self.maximum_w:
            yield rules.VOLUME.because(
                f"{show_power(bid.power_w)} is outside the {bid.product} range of "
                f"{show_power(self.minimum_w)} to {show_power(self.maximum_w)}",
                subject=bid.mrid,
            )
        elif uneven := [w for w in (bid.power_w, bid.minimum_w) if w % self.step_w]:
            yield rules.VOLUME_STEP.because(
                f"{show_power(uneven[0])} is not a multiple of {show_power(self.step_w)}",
                subject=bid.mrid,
            )
        if abs(bid.price) > self.price_limit or bid.price % CENT:
            yield rules.PRICE.because(
                f"the price {bid.price} must be in whole cents and within "
                f"±{self.price_limit:,f} {bid.currency}/MWh",
                subject=bid.mrid,
            )


_FLEXIBILITY = {
    "minimum": "100 kW",
    "maximum": "9999 MW",
    "step": "1 kW",
    "price_limit": 100_000,
    "full_activation_time": "2 h",
    "shortest_delivery": "1 h",
    "longest_delivery": "25 h",
}
_MFRR = {
    "minimum": "1 MW",
    "maximum": "9999 MW",
    "step": "1 MW",
    "price_limit": 10_000,
    "full_activation_time": "12.5 min",
    "shortest_delivery": "15 min",
    "longest_delivery": "30 min",
}
_CONGESTION = _MFRR | {
    "minimum": "1 kW",
    "step": "1 kW",
    "full_activation_time": "15 min",
    "shortest_delivery": "1 min",
    "longest_delivery": "1 h",
}
_DEFAULTS: Mapping[Product, Mapping[str, object]] = {
    Product.DAY_AHEAD: _FLEXIBILITY | {"full_activation_time": "12 h"},
    Product.INTRADAY: _FLEXIBILITY,
    Product.EXCHANGE: _CONGESTION | {"full_activation_time": "1 h", "shortest_delivery": "15 min"},
    Product.MFRR: _MFRR,
    Product.CONGESTION: _CONGESTION,
}


def with_defaults(stated: object) -> object:
    """A market file's `[products]`, with every product and parameter that it leaves out."""
    if not isinstance(stated, dict) or not all(isinstance(t, dict) for t in stated.values()):
        return stated
    return stated | {p: {**terms, **stated.get(p, {})} for p, terms in _DEFAULTS.items()}


DEFAULT_TERMS = {product: ProductTerms.model_validate(t) for product, t in _DEFAULTS.items()}
