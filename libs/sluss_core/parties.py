"""Who takes part in a market, and in which role."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated, TypeAlias

from pydantic import ConfigDict, StringConstraints, with_config

PartyId: TypeAlias = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9._-]{1,16}$")]


class Scheme(StrEnum):
    """How an id is coded in a document."""

    EIC = "A01"
    GS1 = "A10"
    NATIONAL = "NSE"


class Role(StrEnum):
    PROVIDER = "provider"
    DSO = "dso"
    TSO = "tso"
    OPERATOR = "operator"
    """The market operator, who also administers the deployment."""
    EXCHANGE = "exchange"
    BALANCE_RESPONSIBLE = "balance-responsible"


@with_config(ConfigDict(extra="forbid"))
@dataclass(frozen=True, slots=True, kw_only=True)
class Party:
    id: PartyId
    name: str
    role: Role
    scheme: Scheme = Scheme.NATIONAL
    versions: dict[str, str] = field(default_factory=dict)
    """The document versions it reads, where not the usual: `{"Activation": "6:1"}`."""
