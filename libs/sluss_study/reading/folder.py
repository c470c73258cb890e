"""Loads a case from its folder, or refuses it with every fault in its tables."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid.networks.network import some_of
from sluss_series import tables
from sluss_study import rules
from sluss_study.case import Case, Imbalance, Subscription, Transfer
from sluss_study.markets.limits import feeding
from sluss_study.reading.days import read_days, representative
from sluss_study.reading.grid import OPERATOR, read_grid
from sluss_study.reading.sellers import Sellers
from sluss_study.reading.settings import FILE, read_settings
from sluss_study.reading.sources import BUS, PROFILE, Sources, no_such
from sluss_study.schemes import usual_names

FROM_ZONE, TO_ZONE = tables.text("from_zone"), tables.text("to_zone")
CAPACITY = tables.number("capacity_mw", least=0)
SHORT = tables.number("short_mw")
SUBSTATION = tables.text("substation")
ABOVE = tables.number("above_mw")
FEE = tables.number("fee", least=0)

_BUNDLED = Path(__file__).parent.parent / "cases"


def case_folder(case: str | Path) -> Path:
    """A folder, or else the bundled case of that name."""
    bundled = {path.name: path for path in sorted(_BUNDLED.iterdir()) if path.is_dir()}
    path = Path(case)
    if path.is_dir():
        return path
    if path.name == FILE and path.exists():
        return path.parent
    if str(case) in bundled:
        return bundled[str(case)]
    cause = f"is not a folder, nor one of the bundled cases ({', '.join(bundled)})"
    raise Refused(rules.CASE.because(cause, file=str(case)))


def load_case(case: str | Path, *, days: int | None = None) -> Case:
    """`days` overrides how many representative days are picked from a time series."""
    folder = case_folder(case)
    try:
        return _read(folder, days)
    except Refused as refused:
        raise refused.in_file(folder / FILE) from None


def _read(folder: Path, day_count: int | None) -> Case:
    settings, sources = read_settings(folder), Sources(folder)
    days, is_series = read_days(sources)
    profiles = days[0].profiles.keys()
    network, areas = read_grid(sources, settings, profiles)
    sellers = Sellers(sources, network, profiles)
    case = Case(
        name=settings.name or folder.resolve().name,
        description=settings.description.strip(),
        currency=settings.currency,
        network=network,
        tso=settings.tso,
        areas=areas,
        units=sellers.units(settings.default_price),
        local_wind=sellers.local_wind(),
        providers=tuple(sellers.providers()),
        days=days,
        unserved_price=settings.unserved_price,
        usable_rating=settings.usable_rating,
        reinforcements=settings.reinforcement,
        schemes=settings.scheme,
    )
    case = replace(
        case,
        transfers=tuple(_transfers(sources, {area.zone for area in areas})),
        imbalances=tuple(_imbalances(sources, case)),
        subscriptions=tuple(_subscriptions(sources, case)),
    )
    refuse_if_any([*sources.faults, *_faults(case, folder)])
    case = replace(case, notes=(*sources.notes, *_notes(case)))
    if not is_series:
        return case
    # Imbalances are noise, which would only blur the clusters.
    followers = [*(area.profile for area in areas), *(unit.profile for unit in case.units)]
    shaping = {profile for profile in followers if profile} or profiles
    return replace(case, days=representative(days, day_count or settings.days, shaping))


def _transfers(sources: Sources, zones: Collection[str]) -> Iterator[Transfer]:
    """A row holds both ways, unless another row gives the way back."""
    faults_before = len(sources.faults)
    capacities = {
        (row[FROM_ZONE], row[TO_ZONE]): row[CAPACITY]
        for row in sources.rows("transfers", [FROM_ZONE, TO_ZONE, CAPACITY], [FROM_ZONE, TO_ZONE])
        if sources.knows(row, "zone", row[FROM_ZONE], zones)
        and sources.knows(row, "zone", row[TO_ZONE], zones)
    }
    if len(zones) > 1 and not capacities and len(sources.faults) == faults_before:
        cause = f"has {len(zones)} zones, and needs their transfer capacities in transfers.csv"
        sources.faults.append(rules.VALUE.because(cause, file=str(sources.folder)))
    back = {(end, start): mw for (start, end), mw in capacities.items()}
    return (Transfer(start, end, mw) for (start, end), mw in (back | capacities).items())


def _imbalances(sources: Sources, case: Case) -> Iterator[Imbalance]:
    for row in sources.rows("imbalances", [BUS, SHORT, PROFILE]):
        sources.knows(row, "bus", row[BUS], case.network.position)
        sources.knows(row, "profile", row[PROFILE], case.days[0].profiles)
        yield Imbalance(row[BUS], row[SHORT], row[PROFILE])


def _subscriptions(sources: Sources, case: Case) -> Iterator[Subscription]:
    ladders = defaultdict(list)
    columns = [SUBSTATION, OPERATOR, ABOVE, FEE]
    for row in sources.rows("subscriptions", columns, key=columns[:3]):
        bus = row[SUBSTATION]
        if not sources.knows(row, "bus", bus, case.network.position):
            continue
        fed = [o for o in case.operators[1:] if not case.is_local(bus) and feeding(case, o, bus)]
        if not fed:
            cause = "is not a transmission bus with a branch into a DSO's grid"
            sources.faults.append(row.fault(rules.UNKNOWN, cause, bus))
        elif len(fed) > 1 and row[OPERATOR] is None:
            cause = f"feeds {' and '.join(fed)}; name one in the operator column"
            sources.faults.append(row.fault(rules.VALUE, cause, bus))
        elif sources.knows(row, f"DSO at {bus} named", row[OPERATOR], fed):
            ladders[row[OPERATOR] or fed[0], bus].append(row)
    for (operator, bus), rows in ladders.items():
        fee_below = 0.0
        for row in sorted(rows, key=lambda row: row[ABOVE]):
            if row[FEE] < fee_below:
                cause = f"the fee falls from {fee_below:g} to {row[FEE]:g}; it must rise with flow"
                sources.faults.append(row.fault(rules.VALUE, cause, bus))
            yield Subscription(operator, bus, row[ABOVE], row[FEE] - fee_below)
            fee_below = row[FEE]


def _notes(case: Case) -> Iterator[str]:
    """What is allowed, but more often a slip than meant."""
    kinds = (case.areas, case.units, case.local_wind, case.providers, case.imbalances)
    followed = {follower.profile for kind in kinds for follower in kind}
    if idle := [name for name in case.days[0].profiles if name not in followed]:
        yield f"Nothing follows these profiles: {some_of(idle)}."
    if len(case.operators) == 1:
        yield f"The case has no DSO. Name one in areas.csv, or add a [[distribution]] to {FILE}."


def _faults(case: Case, folder: Path) -> Iterator[Reason]:
    branches = [branch.name for branch in case.network.branches]
    for reinforcement in case.reinforcements:
        for name in sorted({*reinforcement.ratings_mva, *reinforcement.doubled} - {*branches}):
            subject = f"reinforcement {reinforcement.name}"
            yield rules.UNKNOWN.because(no_such("branch", name, branches), subject=subject)
    for kind, names in (
        ("reinforcement", [reinforcement.name for reinforcement in case.reinforcements]),
        ("scheme", usual_names(case.schemes)),
    ):
        for name in (name for name, count in Counter(names).items() if count > 1):
            yield rules.REPEATED.because("the name is taken", subject=f"{kind} {name}")
    units = [unit.name for unit in case.units + case.local_wind]
    for name, count in Counter(units + [provider.name for provider in case.providers]).items():
        if count > 1:
            cause = "is the name of more than one unit or provider"
            yield rules.REPEATED.because(cause, file=str(folder), subject=name)
    if not case.units:
        cause = "has no generator; add one to the grid or to units.csv"
        yield rules.VALUE.because(cause, file=str(folder))
    capacities = [u.profile for u in case.units + case.local_wind]
    capacities += [provider.profile for provider in case.providers]
    for profile in sorted(case.days[0].profiles.keys() & capacities):
        if day := next((d for d in case.days if d.profiles[profile].min() < 0), None):
            cause = f"scales a capacity, but is negative on {day.name}"
            yield rules.VALUE.because(cause, file=str(folder), subject=f"profile {profile}")
