"""Coordination schemes as sequences of stages: who buys, from which bids, within which limits."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from sluss_core.reasons import refuse_if_any
from sluss_study import rules


class Buyer(StrEnum):
    TSO = "tso"
    """It also keeps the system in balance."""
    DSO = "dso"
    """Each DSO by itself, from the bids in its own grid and within its own limits."""


class Limit(StrEnum):
    TRANSMISSION = "transmission"
    DISTRIBUTION = "distribution"
    SUBSCRIPTIONS = "subscriptions"


class Interface(StrEnum):
    """What a DSO faces when its purchases change the flow from the TSO."""

    FREE = "free"
    FIXED = "fixed"
    MIDPOINT = "midpoint"
    COMMON = "common"


class Stage(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    buyer: Buyer
    limits: frozenset[Limit]
    imbalances: bool = False
    """Whether the real-time imbalances are known from this stage on."""
    local_share: float = Field(default=1.0, ge=0, le=1)
    """How much of the distribution grids' bids is on offer."""
    markup: float = Field(default=0.0, ge=-1, le=100)
    """The share of their price by which those bids are made dearer."""
    interface: Interface = Interface.FREE

    @model_validator(mode="after")
    def _keeps_to_its_buyer(self) -> Self:
        if self.buyer is Buyer.DSO and Limit.TRANSMISSION in self.limits:
            raise ValueError("a DSO's stage cannot have transmission limits")
        if self.buyer is Buyer.TSO and self.interface is not Interface.FREE:
            raise ValueError("only a DSO's stage has an interface rule")
        return self

    def but(self, **changes: object) -> "Stage":
        return Stage.model_validate(self.model_dump() | changes)


class Scheme(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = Field(pattern=r"^[^:]+$|^[^:]+:(free|fixed|midpoint|common)$")
    description: str = ""
    stages: tuple[Stage, ...]

    def with_interface(self, interface: Interface) -> "Scheme":
        """The same scheme under another rule for its opening local market."""
        first, *rest = self.stages
        return Scheme(
            name=f"{self.name}:{interface}",
            description=f"{self.description} {_INTERFACES[interface]}".strip(),
            stages=(first.but(interface=interface), *rest),
        )


_INTERFACES = {
    Interface.FREE: "The DSOs change the interface flow for free.",
    Interface.FIXED: "The DSOs must keep the interface flow as scheduled.",
    Interface.MIDPOINT: "Interface flow is priced midway between the local up and down bids.",
    Interface.COMMON: "Interface flow is priced as a common market would price it.",
}

_LOCAL = Stage(
    name="local", buyer=Buyer.DSO, limits=frozenset({Limit.DISTRIBUTION, Limit.SUBSCRIPTIONS})
)
_LOCAL_PTDF = _LOCAL.but(limits={Limit.SUBSCRIPTIONS})
_CORRECTIVE = _LOCAL.but(name="corrective", interface=Interface.FIXED)
_COMMON = Stage(name="joint", buyer=Buyer.TSO, limits=frozenset(Limit), imbalances=True)
_CENTRAL = _COMMON.but(limits={Limit.TRANSMISSION})
_TRANSMISSION_ONLY = _CENTRAL.but(local_share=0)


def _separately(joint: Stage) -> tuple[Stage, Stage]:
    return joint.but(name="congestion", imbalances=False), joint.but(name="balancing")


def _scheme(name: str, description: str, *stages: Stage) -> Scheme:
    return Scheme(name=name, description=description, stages=stages)


COMMON_JOINT = _scheme("common-joint", "One market meets every need of every operator.", _COMMON)
BUILT_IN = (
    COMMON_JOINT,
    _scheme(
        "common-separate",
        "One market for all congestion, then one for balancing.",
        *_separately(_COMMON),
    ),
    _scheme(
        "multilevel-opf-joint",
        "DSOs buy first, for lines and subscriptions. The TSO buys on, blind to their grids.",
        _LOCAL,
        _CENTRAL,
    ),
    _scheme(
        "multilevel-opf-separate",
        "As multilevel-opf-joint, but the TSO buys for congestion before balancing.",
        _LOCAL,
        *_separately(_CENTRAL),
    ),
    _scheme(
        "multilevel-ptdf-joint",
        "DSOs buy first, for subscriptions only. The TSO buys on, blind to their grids.",
        _LOCAL_PTDF,
        _CENTRAL,
    ),
    _scheme(
        "multilevel-ptdf-separate",
        "As multilevel-ptdf-joint, but the TSO buys for congestion before balancing.",
        _LOCAL_PTDF,
        *_separately(_CENTRAL),
    ),
    _scheme(
        "multilevel-corrective",
        "As multilevel-opf-joint; then each DSO mends what the TSO did to its grid.",
        _LOCAL,
        _CENTRAL,
        _CORRECTIVE,
    ),
    _scheme(
        "multilevel-informed",
        "DSOs buy first. The TSO buys on, within the DSOs' limits as well as its own.",
        _LOCAL,
        _COMMON,
    ),
    _scheme(
        "multilevel-repriced",
        "As multilevel-informed, but bids are made 10% dearer when forwarded.",
        _LOCAL,
        _COMMON.but(markup=0.1),
    ),
    _scheme(
        "multilevel-split",
        "As multilevel-informed, but providers offer half their volume to each market.",
        _LOCAL.but(local_share=0.5),
        _COMMON.but(local_share=0.5),
    ),
    _scheme(
        "fragmented",
        "Each operator buys in its own grid, and the TSO makes up for what the DSOs did.",
        _LOCAL,
        _TRANSMISSION_ONLY,
    ),
    _scheme(
        "disjoint",
        "Each operator buys in its own grid, and the interface flow stays as scheduled.",
        _LOCAL.but(interface=Interface.FIXED),
        _TRANSMISSION_ONLY,
    ),
    _scheme("central-only", "Only the TSO buys, from all bids, for its own needs.", _CENTRAL),
    _scheme("local-only", "Only the DSOs buy, so the TSO's needs go unserved.", _LOCAL),
)

_OPTIONS = {
    "option-1": "multilevel-opf-separate",
    "option-2": "common-separate",
    "option-3": "common-joint",
}
_PRICED_BY_DEFAULT = ("multilevel-informed", "fragmented")


def usual_names(own: Sequence[Scheme] = ()) -> list[str]:
    """What a study compares unless it is told otherwise."""
    names = []
    for scheme in (*BUILT_IN, *own):
        names.append(scheme.name)
        if scheme.name in _PRICED_BY_DEFAULT:
            names += [f"{scheme.name}:{rule}" for rule in (Interface.MIDPOINT, Interface.COMMON)]
    return names


def schemes_named(names: Iterable[str], own: Sequence[Scheme] = ()) -> tuple[Scheme, ...]:
    """Schemes by name. `name:rule` sets the interface rule of one that opens with the DSOs."""
    plain = {scheme.name: scheme for scheme in (*BUILT_IN, *own)}
    for option, name in _OPTIONS.items():
        plain.setdefault(option, plain[name].model_copy(update={"name": option}))
    known = {
        f"{name}:{rule}": scheme.with_interface(rule)
        for name, scheme in plain.items()
        if ":" not in name and scheme.stages and scheme.stages[0].buyer is Buyer.DSO
        for rule in Interface
    } | plain
    wanted = dict.fromkeys(names)
    refuse_if_any(
        rules.UNKNOWN.because(
            f"there is no such scheme; choose from {', '.join(plain)}. One that opens with a "
            f"local market may end in {', '.join(f':{rule}' for rule in Interface)}",
            subject=name,
        )
        for name in wanted
        if name not in known
    )
    return tuple(known[name] for name in wanted)
