"""Building more grid, priced by the year so that it compares with buying flexibility."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from sluss_core.money import to_cents


def annuity(investment: Decimal, rate: Decimal, years: int) -> Decimal:
    """The equal yearly payment that repays `investment` with interest at `rate` (0.05 for 5%)."""
    factor = rate / (1 - (1 + rate) ** -years) if rate else Decimal(1) / years
    return to_cents(investment * factor)


class Reinforcement(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    ratings_mva: dict[str, Annotated[float, Field(gt=0)]]
    """The new rating of each branch that is rebuilt."""
    investment: Decimal = Field(ge=0, le=10**13)
    interest_percent: Decimal = Field(ge=0, le=100, decimal_places=6)
    years: int = Field(gt=0, le=200)

    @property
    def annuity(self) -> Decimal:
        return annuity(self.investment, self.interest_percent / 100, self.years)
