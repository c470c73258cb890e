"""Reads a MATPOWER case file (version 2) as data, without running it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_grid.networks import rules
from sluss_grid.networks.network import BASE_MVA, Branch, Bus, Cost, Generator, Network, numbered

_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 3}
_REFERENCE, _ISOLATED, _LOAD_BUS = 3, 4, 1
_PIECEWISE = 1
_COMMENT = re.compile(r"^\s*%\{\s*$.*?^\s*%\}\s*$|[%#][^\n]*", re.MULTILINE | re.DOTALL)
_CHANGED_BY_CODE = re.compile(r"^[ \t]*\w+\.(bus|gen|branch|gencost)\s*\(.*\)\s*=", re.MULTILINE)

# MATPOWER's distribution cases list ohms and kW, and end in these lines (without their spaces).
_FROM_KW = "mpc.bus(:[PDQD])=mpc.bus(:[PDQD])/1e3"
_FROM_OHMS = "mpc.branch(:[BR_RBR_X])=mpc.branch(:[BR_RBR_X])/(Vbase^2/Sbase)"
_USUAL_BASES = {"Vbase=mpc.bus(1BASE_KV)*1e3", "Sbase=mpc.baseMVA*1e6"}


@dataclass(frozen=True, slots=True)
class _Row:
    line: int
    cells: Sequence[float]


def parse_matpower(text: str) -> Network:
    code = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    faults: list[Reason] = []
    conversions = _conversions(code, faults)
    base = re.search(r"\.baseMVA\s*=\s*(\d+\.?\d*(?:[eE][+-]?\d+)?)\s*;?\s*$", code, re.MULTILINE)
    matrices = {name: _matrix(code, name, faults) for name in _LEAST_COLUMNS}
    missing = [f"mpc.{name}" for name in ("bus", "gen", "branch") if not matrices[name]]
    if not faults and (missing or not base or not float(base[1])):
        lacking = ", ".join(missing or ["mpc.baseMVA"])
        faults.append(rules.FORMAT.because(f"not a whole MATPOWER case: it lacks {lacking}"))
    faults += [
        rules.UNSUPPORTED.because("DC lines are not modelled", line=row.line, subject="mpc.dcline")
        for row in matrices["dcline"]
        if row.cells[2]
    ]
    refuse_if_any(faults)
    assert base is not None

    kinds = {_name(row.cells[0]): row.cells[1] for row in matrices["bus"]}
    dead = {name for name, kind in kinds.items() if kind == _ISOLATED}
    to_mw = 1e-3 if _FROM_KW in conversions else 1
    buses = [_bus(row.cells, to_mw) for row in matrices["bus"]]
    base_mva = float(base[1])
    base_ohm = buses[0].kv ** 2 / base_mva if _FROM_OHMS in conversions else 1
    if not base_ohm:
        raise Refused(rules.FORMAT.because("impedances are in ohms, but the first bus has no kV"))
    branches = _branches(matrices["branch"], BASE_MVA / base_mva, base_ohm)
    generators = _generators(matrices["gen"], matrices["gencost"], kinds)
    return Network(
        buses=tuple(bus for bus in buses if bus.name not in dead),
        branches=tuple(b for b in branches if not dead & {b.from_bus, b.to_bus}),
        generators=tuple(g for g in generators if g.bus not in dead),
        slack=max(kinds, key=lambda name: (kinds[name] == _REFERENCE, name not in dead)),
    )


def _line_of(code: str, offset: int) -> int:
    return code.count("\n", 0, offset) + 1


def _conversions(code: str, faults: list[Reason]) -> set[str]:
    """The usual changes of unit that the case makes. Any other change of a table is a fault."""
    lines = [re.sub(r"[\s,;]", "", line) for line in code.split("\n")]
    usual = {_FROM_KW, _FROM_OHMS} if set(lines) >= _USUAL_BASES else {_FROM_KW}
    made: set[str] = set()
    for statement in _CHANGED_BY_CODE.finditer(code):
        line = _line_of(code, statement.start())
        if lines[line - 1] in usual - made:
            made.add(lines[line - 1])
            continue
        cause = "code changes the table, and Sluss runs no code; write it out with savecase"
        faults.append(rules.FORMAT.because(cause, line=line, subject=f"mpc.{statement[1]}"))
    return made


def _matrix(code: str, name: str, faults: list[Reason]) -> list[_Row]:
    found = re.search(rf"\w\.{name}\s*=\s*\[([^\]\[]*)\]", code)
    if not found:
        return []
    rows, carried = [], ""
    for line, text in enumerate(found[1].split("\n"), _line_of(code, found.start(1))):
        text, continues, _ = (carried + text).partition("...")
        carried = f"{text} " if continues else ""
        for words in (part.replace(",", " ").split() for part in text.split(";")):
            if words and not continues:
                try:
                    rows.append(_Row(line, _numbers(words, _LEAST_COLUMNS[name])))
                except ValueError as fault:
                    faults.append(
                        rules.FORMAT.because(str(fault), line=line, subject=f"mpc.{name}")
                    )
    return rows


def _numbers(words: Sequence[str], least: int) -> list[float]:
    for word in words:
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf", word, re.IGNORECASE):
            raise ValueError(f"{word!r} is not a number")
    if len(words) < least:
        raise ValueError(f"the row has {len(words)} columns, and needs at least {least}")
    return [float(word) for word in words]


def _name(number: float) -> str:
    return f"{number:.0f}"


def _bus(cells: Sequence[float], to_mw: float) -> Bus:
    number, _, pd, qd, gs, bs, _, _, _, kv, _, max_pu, min_pu = cells[:13]
    return Bus(_name(number), kv, pd * to_mw, qd * to_mw, gs, bs, min_pu, max_pu)


def _branches(rows: Sequence[_Row], rebase: float, base_ohm: float) -> Iterator[Branch]:
    names = numbered([f"{_name(row.cells[0])}-{_name(row.cells[1])}" for row in rows])
    for name, row in zip(names, rows, strict=True):
        start, end, r, x, b, rating, _, _, ratio, shift, status = row.cells[:11]
        if status:
            yield Branch(
                name,
                _name(start),
                _name(end),
                x_pu=x / base_ohm * rebase,
                r_pu=r / base_ohm * rebase,
                b_pu=b / rebase,
                ratio=ratio or 1.0,
                shift_degrees=shift,
                rating_mva=rating or None,
            )


def _generators(
    rows: Sequence[_Row], costs: Sequence[_Row], kinds: dict[str, float]
) -> Iterator[Generator]:
    for place, row in enumerate(rows):
        number, p, q, _, _, voltage, _, status, most, least = row.cells[:10]
        if status <= 0:
            continue
        kind = kinds.get(_name(number))
        generator = Generator(f"g{place + 1}", _name(number), least, most, p, q)
        yield replace(
            generator,
            voltage_pu=None if kind == _LOAD_BUS else voltage,
            cost=_cost(costs[place]) if place < len(costs) else None,
            is_external=kind == _REFERENCE,
        )


def _cost(row: _Row) -> Cost:
    model, _, _, count, *terms = row.cells
    if model == _PIECEWISE:
        outputs, costs = terms[: 2 * int(count) : 2], terms[1 : 2 * int(count) : 2]
        if len(costs) == count >= 2 and outputs == sorted(set(outputs)):
            return Cost.through(outputs, costs)
        fault = f"a piecewise cost needs {max(count, 2):g} points of rising output"
    else:
        rising = terms[: int(count)][::-1]
        if len(rising) == count and not any(rising[3:]):
            constant, linear, quadratic, *_ = [*rising, 0, 0, 0]
            return Cost(constant, linear, quadratic)
        fault = f"a polynomial cost needs its {count:g} coefficients, and none above the square"
    raise Refused(rules.FORMAT.because(fault, line=row.line, subject="mpc.gencost"))
