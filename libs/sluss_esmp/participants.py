"""How documents name parties and areas."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Self

from sluss_core.parties import Party, Role, Scheme
from sluss_core.settings.areas import ControlArea

_DEFAULT_AREA = ControlArea()
SWEDEN = _DEFAULT_AREA.eic
NORDIC = _DEFAULT_AREA.market_eic
ZONES = _DEFAULT_AREA.zones

_EIC = re.compile(r"[0-9]{2}[A-Z][A-Z0-9-]{13}")
_GS1 = re.compile(r"[0-9]{13}|[0-9]{18}")


class MarketRole(StrEnum):
    """The role codes that Sluss writes. It reads any."""

    SYSTEM_OPERATOR = "A04"
    BALANCE_RESPONSIBLE = "A08"
    MARKET_OPERATOR = "A11"
    RESOURCE_PROVIDER = "A27"
    INFORMATION_RECEIVER = "A33"
    RESERVE_ALLOCATOR = "A34"
    DATA_PROVIDER = "A39"
    BSP = "A46"
    DSO = "A50"
    FSP = "A56"


_MARKET_ROLES = {
    Role.PROVIDER: MarketRole.BSP,
    Role.DSO: MarketRole.DSO,
    Role.TSO: MarketRole.SYSTEM_OPERATOR,
    Role.OPERATOR: MarketRole.MARKET_OPERATOR,
    Role.EXCHANGE: MarketRole.MARKET_OPERATOR,
    Role.BALANCE_RESPONSIBLE: MarketRole.BALANCE_RESPONSIBLE,
}


def usual_scheme(identifier: str) -> str:
    """The coding scheme that the shape of an id suggests."""
    if _EIC.fullmatch(identifier):
        return Scheme.EIC.value
    return Scheme.GS1.value if _GS1.fullmatch(identifier) else Scheme.NATIONAL.value


class CodedId(str):
    """An id that remembers its coding scheme, because its shape suggests another."""

    scheme: str


@lru_cache(maxsize=2048)
def coded(identifier: str, scheme: str) -> str:
    """The id of a resource, area or party, to be written in this coding scheme."""
    if scheme == usual_scheme(identifier):
        return identifier
    unusual = CodedId(identifier)
    unusual.scheme = scheme
    return unusual


@dataclass(frozen=True, slots=True)
class Participant:
    """A party in the role it plays in one document."""

    id: str
    role: str | None = None
    """Where a document needs one, None is written as information receiver or data provider."""
    scheme: str = ""
    """Left empty, it follows from the shape of the id."""

    def __post_init__(self) -> None:
        if not self.scheme:
            object.__setattr__(self, "scheme", usual_scheme(self.id))

    @classmethod
    def of(cls, party: Party) -> Self:
        return cls(party.id, _MARKET_ROLES[party.role].value, party.scheme.value)
