"""Reads a grid from a folder of bus, branch and generator tables."""

from collections.abc import Iterator
from pathlib import Path

from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid.networks import rules
from sluss_grid.networks.network import BASE_MVA, Branch, Bus, Cost, Generator, Network, numbered
from sluss_series import tables

BUS = tables.text("bus")
KV = tables.number("kv", "vn_kv", "base_kv", least=0.001)
LOAD_MW = tables.number("load_mw").optional(0.0)
LOAD_MVAR = tables.number("load_mvar").optional(0.0)
SHUNT_MVAR = tables.number("shunt_mvar").optional(0.0)
MIN_PU = tables.number("min_pu", least=0).optional(0.9)
MAX_PU = tables.number("max_pu", least=0).optional(1.1)
SLACK = tables.boolean("slack").optional(False)

BRANCH = tables.text("name", "branch").optional()
FROM_BUS = tables.text("from_bus", "from")
TO_BUS = tables.text("to_bus", "to")
X_PU, X_OHM = tables.number("x_pu").optional(), tables.number("x_ohm").optional(0.0)
R_PU, R_OHM = tables.number("r_pu").optional(), tables.number("r_ohm").optional(0.0)
B_PU = tables.number("b_pu").optional(0.0)
RATIO = tables.number("ratio", least=0).optional(1.0)
SHIFT = tables.number("shift_degrees").optional(0.0)
RATING = tables.number("rating_mva", "rating_mw", least=0).optional()
IN_SERVICE = tables.boolean("in_service", "status").optional(True)

GENERATOR = tables.text("name", "gen", "generator")
MAX_MW = tables.number("max_mw", "pnom_mw", "pmax_mw")
MIN_MW = tables.number("min_mw", "pmin_mw").optional(0.0)
P_MW = tables.number("p_mw").optional(0.0)
VOLTAGE = tables.number("voltage_pu", least=0.5, most=1.5).optional(1.0)
PRICE = tables.number("price").optional()

_BUSES = (BUS, KV, LOAD_MW, LOAD_MVAR, SHUNT_MVAR, MIN_PU, MAX_PU, SLACK)
_IMPEDANCE = (X_PU, X_OHM, R_PU, R_OHM, B_PU, RATIO, SHIFT)
_BRANCHES = (BRANCH, FROM_BUS, TO_BUS, *_IMPEDANCE, RATING, IN_SERVICE)
_GENERATORS = (GENERATOR, BUS, MAX_MW, MIN_MW, P_MW, VOLTAGE, PRICE, IN_SERVICE)


def tables_named(folder: Path, start: str) -> list[Path]:
    return sorted(
        path
        for path in folder.iterdir()
        if path.name.lower().startswith(start) and path.suffix.lower() in (".csv", ".xlsx")
    )


def read_csv_folder(folder: Path) -> Network:
    faults: list[Reason] = []
    bus_rows = _rows(folder, "buses", _BUSES, faults, needed=True)
    branch_rows = _rows(folder, "branches", _BRANCHES, faults, needed=True)
    generator_rows = _rows(folder, "generators", _GENERATORS, faults, needed=False)
    refuse_if_any(faults)

    buses = tuple(map(_bus, bus_rows))
    kv = {bus.name: bus.kv for bus in buses}
    refuse_if_any(
        row.fault(rules.UNKNOWN_BUS, f"the table of buses has no bus {row[end]!r}", end.name)
        for rows, ends in ((branch_rows, (FROM_BUS, TO_BUS)), (generator_rows, (BUS,)))
        for row in rows
        for end in ends
        if row[end] not in kv
    )
    generators = tuple(_generator(row) for row in generator_rows if row[IN_SERVICE])
    slack = [
        *(row[BUS] for row in bus_rows if row[SLACK]),
        *(generator.bus for generator in sorted(generators, key=lambda g: -g.max_mw)),
        buses[0].name,
    ]
    return Network(buses, tuple(_branches(branch_rows, kv)), generators, slack[0])


def _rows(
    folder: Path,
    start: str,
    columns: tuple[tables.Column[object], ...],
    faults: list[Reason],
    *,
    needed: bool,
) -> list[tables.Row]:
    paths = tables_named(folder, start)
    if len(paths) > 1:
        names = " and ".join(path.name for path in paths)
        faults.append(rules.FORMAT.because(f"{names} are both tables of {start}; keep one"))
        return []
    try:
        rows = list(tables.read_table(paths[0], columns)) if paths else []
    except Refused as refused:
        faults += refused.reasons
        return []
    if needed and not rows:
        faults.append(rules.FORMAT.because(f"the folder needs a {start}.csv with rows in it"))
    return rows


def _bus(row: tables.Row) -> Bus:
    return Bus(
        row[BUS],
        row[KV],
        row[LOAD_MW],
        row[LOAD_MVAR],
        shunt_mvar=row[SHUNT_MVAR],
        min_pu=row[MIN_PU],
        max_pu=row[MAX_PU],
    )


def _branches(rows: list[tables.Row], kv: dict[str, float]) -> Iterator[Branch]:
    by_ends = numbered([f"{row[FROM_BUS]}-{row[TO_BUS]}" for row in rows])
    for row, usual_name in zip(rows, by_ends, strict=True):
        base_ohm, x_pu, r_pu = kv[row[FROM_BUS]] ** 2 / BASE_MVA, row[X_PU], row[R_PU]
        if row[IN_SERVICE]:
            yield Branch(
                row[BRANCH] or usual_name,
                row[FROM_BUS],
                row[TO_BUS],
                x_pu=row[X_OHM] / base_ohm if x_pu is None else x_pu,
                r_pu=row[R_OHM] / base_ohm if r_pu is None else r_pu,
                b_pu=row[B_PU],
                ratio=row[RATIO] or 1.0,
                shift_degrees=row[SHIFT],
                rating_mva=row[RATING] or None,
            )


def _generator(row: tables.Row) -> Generator:
    price = row[PRICE]
    return Generator(
        row[GENERATOR],
        row[BUS],
        row[MIN_MW],
        row[MAX_MW],
        row[P_MW],
        voltage_pu=row[VOLTAGE],
        cost=None if price is None else Cost(linear=price),
    )
