"""Makes a network of a pandapower net."""

import copy
import logging
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from sluss_core.reasons import Refused, refuse_if_any
from sluss_grid.networks import rules
from sluss_grid.networks.network import (
    BASE_MVA,
    Branch,
    Bus,
    Cost,
    Generator,
    Network,
    island,
    numbered,
)

_UNSUPPORTED = ("dcline", "line_dc", "svc", "ssc", "tcsc", "vsc")
_SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "load": -1, "storage": -1}
_RATED = ("line", "trafo", "trafo3w", "impedance")
_WINDINGS = ("hv", "mv", "lv")


@contextmanager
def _quietly() -> Iterator[None]:
    """pandapower advises on its own settings, which a user of Sluss cannot act on."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def read_pandapower(path: Path) -> Any:
    """The net in a file written by `pandapower.to_json` or `pandapower.to_excel`."""
    with _quietly():
        try:
            import pandapower
        except ImportError:
            raise Refused(
                rules.FORMAT.because("a pandapower file needs pandapower: install sluss[grid]")
            ) from None
        read = pandapower.from_excel if path.suffix.lower() == ".xlsx" else pandapower.from_json
        try:
            net = read(str(path))
            if not len(net.bus):
                raise ValueError("it has no buses")
        except Exception as error:  # pandapower has no error type of its own for a bad file
            text = f"is no network saved by pandapower, which cannot read it: {error}"
            raise Refused(rules.FORMAT.because(text)) from None
    return net


def from_pandapower(net: Any) -> Network:
    """The network as pandapower's own load flow sees it: switches applied, taps as they stand.

    Buses keep their names if all differ, and are otherwise known by their index.
    """
    refuse_if_any(
        rules.UNSUPPORTED.because("this equipment is not modelled", subject=table)
        for table in _UNSUPPORTED
        if table in net and net[table].in_service.any()
    )
    net = copy.deepcopy(net)
    controlled = list(_taken_from_load(net))
    case = _as_matpower(net)

    names = dict(zip(net.bus.index, _names(net.bus, ""), strict=True))
    place = {index: net._pd2ppc_lookups["bus"][index] for index in net.bus.index}
    live = {index: p for index, p in place.items() if p < len(case["bus"])}
    _refuse_unsupplied(net, names, live, controlled)
    fused = {p: names[index] for index, p in reversed(live.items())}
    bus_names = [fused.get(p, f"auxiliary {p}") for p in range(len(case["bus"]))]
    costs = dict(_costs(net))
    generators = (
        _generator(name, table, row, fused[live[row.bus]], costs.get((table, row.name)))
        for name, table, row in controlled
    )
    # An extended ward holds its voltage at a bus of its own.
    ward_sources = (
        Generator(f"xward {p:.0f}", bus_names[int(p)], 0, 0, voltage_pu=float(voltage))
        for p, voltage in case["gen"][:, [0, 5]]
        if p not in fused
    )
    return Network(
        buses=tuple(
            replace(_bus(bus_names[p], row), is_auxiliary=p not in fused)
            for p, row in enumerate(case["bus"])
        ),
        branches=tuple(_branches(net, case, bus_names)),
        generators=(*generators, *ward_sources),
        slack=bus_names[int(np.argmax(case["bus"][:, 1] == 3))],
        aliases={names[index]: fused[p] for index, p in live.items() if names[index] != fused[p]},
    )


def _names(table: Any, kind: str) -> list[str]:
    given = [str(name).strip() for name in table["name"].dropna()]
    if len(set(given) - {""}) == len(table):
        return [f"{kind} {name}".strip() if name.isdigit() else name for name in given]
    return [f"{kind} {index}".strip() for index in table.index]


def _taken_from_load(net: Any) -> Iterator[tuple[str, str, Any]]:
    """What becomes a generator. pandapower would add some of it to the load, so it is removed."""
    for table, sign in _SIGNS.items():
        for name, (index, row) in zip(
            _names(net[table], table), net[table].iterrows(), strict=True
        ):
            wanted = sign > 0 or _flag(row, "controllable", default=False)
            if wanted and row.in_service and net.bus.in_service.get(row.bus, False):
                yield name, table, row
                if table not in ("ext_grid", "gen"):
                    net[table].loc[index, "in_service"] = False


def _as_matpower(net: Any) -> Any:
    from pandapower.converter.pypower.to_ppc import to_ppc

    for table in (net.line, net.trafo, net.trafo3w):
        # Without this column pandapower rates every branch at 100 MVA.
        table["max_loading_percent"] = [
            _number(row, "max_loading_percent", 100) for _, row in table.iterrows()
        ]
    try:
        with _quietly():
            case = to_ppc(net, init="flat", mode="pf")
    except Exception as error:
        raise Refused(rules.FORMAT.because(f"pandapower cannot model it: {error!r}")) from None
    if not len(case["branch"]):
        raise Refused(rules.FORMAT.because("it has no branch in service"))
    return case


def _refuse_unsupplied(
    net: Any,
    names: Mapping[int, str],
    live: Mapping[int, int],
    generators: Sequence[tuple[str, str, Any]],
) -> None:
    """pandapower drops what it cannot supply. A spare busbar may go, but no load or generator."""
    used = {*net.load.bus[net.load.in_service], *(row.bus for _, _, row in generators)}
    lost = [i for i in net.bus.index[net.bus.in_service] if i in used and i not in live]
    if lost:
        raise Refused(island([names[index] for index in lost]))


def _number(row: Any, column: str, default: float) -> float:
    value = row.get(column)
    return default if value is None or math.isnan(value) else float(value)


def _flag(row: Any, column: str, *, default: bool) -> bool:
    value = row.get(column)
    return bool(value) if isinstance(value, bool | np.bool_) else default


def _bus(name: str, row: Any) -> Bus:
    _, _, pd, qd, gs, bs, _, _, _, kv, _, max_pu, min_pu = map(float, row[:13])
    # pandapower writes 0 and 2 for no limits, and a source's set point for both of its bus's.
    limits = (min_pu, max_pu) if 0 < min_pu < max_pu - 1e-6 and max_pu < 2 else ()
    return Bus(name, kv, pd, qd, gs, bs, *limits)


def _branch_names(net: Any) -> Iterator[tuple[str, str]]:
    """The table and name of each branch, in the order of pandapower's matrix."""
    for table, (first, last) in net._pd2ppc_lookups["branch"].items():
        names = _names(net[table], table)
        if table == "trafo3w":
            names = [f"{name} {winding}" for winding in _WINDINGS for name in names]
        if len(names) != last - first:
            names = [table] * (last - first)
        yield from ((table, name) for name in names)


def _branches(net: Any, case: Any, buses: Sequence[str]) -> Iterator[Branch]:
    tables, names = zip(*compress(_branch_names(net), case["internal"]["branch_is"]), strict=True)
    rows, rebase = case["branch"].real, BASE_MVA / case["baseMVA"]
    conductances = case.get("branch_g", np.zeros(len(rows)))
    for table, name, row, g in zip(tables, numbered(names), rows, conductances, strict=True):
        start, end, r, x, b, rating, _, _, ratio, shift = map(float, row[:10])
        yield Branch(
            name,
            buses[int(start)],
            buses[int(end)],
            x_pu=x * rebase,
            r_pu=r * rebase,
            b_pu=b / rebase,
            g_pu=float(g) / rebase,
            ratio=ratio or 1.0,
            shift_degrees=shift,
            rating_mva=rating if table in _RATED and 0 < rating < math.inf else None,
        )


def _costs(net: Any) -> Iterator[tuple[tuple[str, int], Cost]]:
    """Costs by table and index, as functions of the power injected."""
    for row in net.poly_cost.itertuples():
        linear = _SIGNS.get(row.et, 1) * row.cp1_eur_per_mw
        yield (row.et, row.element), Cost(row.cp0_eur, linear, row.cp2_eur_per_mw2)
    for row in net.pwl_cost[net.pwl_cost.power_type == "p"].itertuples():
        starts, ends, slopes = np.array(row.points, dtype=float).T
        outputs = np.array([starts[0], *ends]) * _SIGNS.get(row.et, 1)
        costs = starts[0] * slopes[0] + np.cumsum([0, *((ends - starts) * slopes)])
        rising = np.argsort(outputs)
        yield (row.et, row.element), Cost.through(list(outputs[rising]), list(costs[rising]))


def _generator(name: str, table: str, row: Any, bus: str, cost: Cost | None) -> Generator:
    sign = _SIGNS[table]
    scaling = sign * _number(row, "scaling", 1)
    p_mw = scaling * _number(row, "p_mw", 0)
    least = most = p_mw
    if table == "ext_grid" or _flag(row, "controllable", default=table == "gen"):
        # Without a cost, the net was made for load flows, and the set point is all that is known.
        external, priced = table == "ext_grid", cost is not None
        limits = (
            _number(row, "min_p_mw", -math.inf if external else min(0, sign * p_mw)),
            _number(row, "max_p_mw", math.inf if external or priced else max(0, sign * p_mw)),
        )
        least, most = limits if sign > 0 else (-limits[1], -limits[0])
    return Generator(
        name,
        bus,
        least,
        most,
        p_mw,
        q_mvar=scaling * _number(row, "q_mvar", 0),
        voltage_pu=float(row.vm_pu) if table in ("ext_grid", "gen") else None,
        cost=cost,
        is_external=table == "ext_grid",
    )
