"""Joins a case's grids into one, rates every branch, and says where each bus belongs."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid.networks import Network, load_network
from sluss_grid.networks.network import some_of
from sluss_series import tables
from sluss_study import rules
from sluss_study.case import Area
from sluss_study.reading.settings import FILE, Distribution, Settings
from sluss_study.reading.sources import BUS, PROFILE, Sources, no_such

BRANCH = tables.text("branch")
RATING = tables.number("rating_mva", least=0.001)
OPERATOR = tables.text("operator").optional()
ZONE = tables.text("zone").optional()

_USUAL_PROFILE = "load"
_ONLY_ZONE = "system"


def read_grid(
    sources: Sources, settings: Settings, profiles: Collection[str]
) -> tuple[Network, tuple[Area, ...]]:
    network = load_network(sources.folder / settings.grid, islands=True)
    owners: dict[str, Distribution] = {}
    for part in settings.distribution:
        local = load_network(sources.folder / part.grid, islands=True)
        refuse_if_any(_connection_faults(network, local, part, profiles))
        known = len(network.buses)
        network = _joined(network, local, part)
        owners |= {bus.name: part for bus in network.buses[known:]}
    try:
        network.checked().connected()
    except Refused as refused:
        raise refused.in_file(sources.folder) from None
    return _rated(sources, settings, network), _areas(sources, settings, network, owners, profiles)


def _connection_faults(
    above: Network, local: Network, part: Distribution, profiles: Collection[str]
) -> Iterator[Reason]:
    subject = f"distribution {part.operator}"
    for own, other in part.connect.items():
        for name, network, kind in ((own, local, f"in {part.grid}"), (other, above, "above it")):
            if name not in network.position:
                cause = no_such(f"bus {kind} named", name, network.position)
                yield rules.UNKNOWN.because(cause, subject=subject)
    connected = {local.position.get(bus) for bus in part.connect}
    for source in local.generators:
        if source.is_external and local.position[source.bus] not in connected:
            cause = f"it is fed from outside at bus {source.bus!r}; add that bus to connect"
            yield rules.VALUE.because(cause, subject=subject)
    if part.profile is not None and part.profile not in profiles:
        yield rules.UNKNOWN.because(no_such("profile", part.profile, profiles), subject=subject)


def _joined(above: Network, local: Network, part: Distribution) -> Network:
    """Per-unit impedances carry over, so a join of two voltages is an ideal transformer."""
    buses = list(above.buses)
    names = {bus.name: part.named(bus.name) for bus in local.buses}
    connected = {local.position[own]: above.position[other] for own, other in part.connect.items()}
    for own, other in connected.items():
        lower, upper = local.buses[own], buses[other]
        names[lower.name] = upper.name
        buses[other] = replace(
            upper,
            load_mw=upper.load_mw + lower.load_mw,
            load_mvar=upper.load_mvar + lower.load_mvar,
            shunt_mw=upper.shunt_mw + lower.shunt_mw,
            shunt_mvar=upper.shunt_mvar + lower.shunt_mvar,
        )
    buses += [
        replace(bus, name=names[bus.name])
        for place, bus in enumerate(local.buses)
        if place not in connected
    ]
    branches = (
        replace(b, name=part.named(b.name), from_bus=names[b.from_bus], to_bus=names[b.to_bus])
        for b in local.branches
    )
    generators = (
        replace(g, name=part.named(g.name), bus=names[g.bus])
        for g in local.generators
        if not g.is_external
    )
    aliases = {part.named(alias): names[name] for alias, name in local.aliases.items()}
    return Network(
        tuple(buses),
        (*above.branches, *branches),
        (*above.generators, *generators),
        above.slack,
        {**above.aliases, **aliases},
    )


def _rated(sources: Sources, settings: Settings, network: Network) -> Network:
    ratings = {b.name: b.rating_mva or settings.default_rating_mva for b in network.branches}
    for row in sources.rows("ratings", [BRANCH, RATING], key=[BRANCH]):
        if sources.knows(row, "branch", row[BRANCH], ratings):
            ratings[row[BRANCH]] = row[RATING]
    if unrated := [name for name, rating in ratings.items() if rating is None]:
        sources.faults.append(
            rules.RATING.because(
                f"no rating; give it in the grid or in ratings.csv, or set default_rating_mva in "
                f"{FILE}",
                file=str(sources.folder),
                subject=f"{'branch' if len(unrated) == 1 else 'branches'} {some_of(unrated)}",
            )
        )
    branches = tuple(replace(b, rating_mva=ratings[b.name]) for b in network.branches)
    return replace(network, branches=branches)


def _areas(
    sources: Sources,
    settings: Settings,
    network: Network,
    owners: dict[str, Distribution],
    profiles: Collection[str],
) -> tuple[Area, ...]:
    """A row of areas.csv overrides what a bus has from its grid's place in the case."""
    rows = {
        network.position[row[BUS]]: row
        for row in sources.rows("areas", [BUS, OPERATOR, ZONE, PROFILE], key=[BUS])
        if sources.knows(row, "bus", row[BUS], network.position)
        and sources.knows(row, "profile", row[PROFILE], profiles)
    }
    usual = Area(settings.tso, _ONLY_ZONE, _USUAL_PROFILE if _USUAL_PROFILE in profiles else None)
    areas: list[Area] = []
    for place, bus in enumerate(network.buses):
        area = usual
        if part := owners.get(bus.name):
            feeding = areas[network.position[next(iter(part.connect.values()))]]
            area = Area(part.operator, feeding.zone, part.profile or usual.profile)
        if row := rows.get(place):
            area = Area(
                row[OPERATOR] or area.operator, row[ZONE] or area.zone, row[PROFILE] or area.profile
            )
        areas.append(area)
    zoneless = [
        bus.name for bus, a in zip(network.buses, areas, strict=True) if a.zone == _ONLY_ZONE
    ]
    if 0 < len(zoneless) < len(areas):
        sources.faults.append(
            rules.VALUE.because(
                "no zone, though other buses have one; add it to areas.csv",
                file=str(sources.folder),
                subject=f"{'bus' if len(zoneless) == 1 else 'buses'} {some_of(zoneless)}",
            )
        )
    return tuple(areas)
