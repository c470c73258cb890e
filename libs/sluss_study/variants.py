"""Changes a case for a sweep, a reinforcement or the addition of local wind."""

from dataclasses import replace

from sluss_grid.networks import Bus
from sluss_study.case import Case, Provider
from sluss_study.results import Variant


def varied(case: Case, variant: Variant) -> Case:
    branches = case.network.branches
    for reinforcement in case.reinforcements:
        if reinforcement.name == variant.reinforcement:
            branches = tuple(map(reinforcement.rebuilt, branches))

    def bus(old: Bus) -> Bus:
        factor = variant.demand if case.is_local(old.name) else 1
        return replace(old, load_mw=old.load_mw * factor, load_mvar=old.load_mvar * factor)

    return replace(
        case,
        network=replace(case.network, buses=tuple(map(bus, case.network.buses)), branches=branches),
        units=case.units + case.local_wind if variant.local_wind else case.units,
        providers=tuple(_scaled(p, variant) if case.is_local(p.bus) else p for p in case.providers),
    )


def _scaled(provider: Provider, variant: Variant) -> Provider:
    storage = provider.storage_mwh
    return replace(
        provider,
        up_mw=provider.up_mw * variant.size,
        down_mw=provider.down_mw * variant.size,
        storage_mwh=None if storage is None else storage * variant.size,
        up_price=provider.up_price * variant.price,
        down_price=provider.down_price * variant.price,
    )
