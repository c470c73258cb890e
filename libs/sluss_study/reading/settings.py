"""The settings in a case's `case.toml`."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from sluss_core.validation import validated
from sluss_series.files import read_toml
from sluss_study.reinforcement import Reinforcement
from sluss_study.schemes import Scheme

FILE = "case.toml"


class Distribution(BaseModel):
    """A DSO's grid in a file of its own, to hang under the transmission grid."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    operator: str = Field(min_length=1)
    grid: str
    connect: dict[str, str] = Field(min_length=1)
    """Buses of this grid, each with the transmission bus that it becomes."""
    prefix: str | None = None
    profile: str | None = None

    def named(self, name: str) -> str:
        """A bus's, branch's or generator's name in the joined grid."""
        return f"{self.operator}/{name}" if self.prefix is None else self.prefix + name


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str | None = None
    description: str = ""
    currency: str = "EUR"
    grid: str = "."
    tso: str = "TSO"
    days: int = Field(default=8, ge=1)
    unserved_price: float = Field(default=3000.0, gt=0, le=1e7)
    usable_rating: float = Field(default=1.0, gt=0, le=2)
    default_price: float | None = None
    default_rating_mva: float | None = Field(default=None, gt=0)
    distribution: tuple[Distribution, ...] = ()
    reinforcement: tuple[Reinforcement, ...] = ()
    scheme: tuple[Scheme, ...] = ()


def read_settings(folder: Path) -> Settings:
    path = folder / FILE
    return validated(Settings, read_toml(path), file=path) if path.exists() else Settings()
