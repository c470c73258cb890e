"""Building more grid, priced by the year so that it compares with buying flexibility."""

from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from sluss_core.money import to_cents
from sluss_grid.networks import Branch


def annuity(investment: Decimal, rate: Decimal, years: int) -> Decimal:
    """The equal yearly payment that repays `investment` with interest at `rate` (0.05 for 5%)."""
    factor = rate / (1 - (1 + rate) ** -years) if rate else Decimal(1) / years
    return to_cents(investment * factor)


class Reinforcement(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    ratings_mva: dict[str, Annotated[float, Field(gt=0)]] = {}
    """The new rating of each branch that is uprated."""
    doubled: frozenset[str] = frozenset()
    """Branches that get an identical one beside them, which also draws more of a mesh's flow."""
    investment: Decimal = Field(ge=0, le=10**13)
    interest_percent: Decimal = Field(ge=0, le=100, decimal_places=6)
    years: int = Field(gt=0, le=200)

    @model_validator(mode="after")
    def _builds_something(self) -> Self:
        if not self.ratings_mva and not self.doubled:
            raise ValueError("give ratings_mva or doubled")
        return self

    def rebuilt(self, branch: Branch) -> Branch:
        circuits = 2 if branch.name in self.doubled else 1
        rating = branch.rating_mva and branch.rating_mva * circuits
        return replace(
            branch,
            x_pu=branch.x_pu / circuits,
            r_pu=branch.r_pu / circuits,
            b_pu=branch.b_pu * circuits,
            g_pu=branch.g_pu * circuits,
            rating_mva=self.ratings_mva.get(branch.name, rating),
        )

    @property
    def annuity(self) -> Decimal:
        return annuity(self.investment, self.interest_percent / 100, self.years)
