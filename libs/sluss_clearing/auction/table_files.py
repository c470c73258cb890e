"""An auction from a planner's tables of bids, needs and resources."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from sluss_clearing import rules
from sluss_clearing.auction.json_file import BidEntry, ConstraintEntry, ResourceEntry
from sluss_clearing.auction.terms import Auction, Constraint, Offer, Resource
from sluss_core.power import Direction
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_series import tables

_MOST_PERIODS = 1500


def _shares(cell: str) -> tuple[Decimal, ...]:
    try:
        shares = tuple(Decimal(word.replace(",", ".")) for word in cell.split())
        if all(abs(share) < 1000 for share in shares):
            return shares
    except ArithmeticError:
        pass
    raise ValueError("is not a list of shares with spaces between them, such as 0.5 0.2")


CONSTRAINT = tables.text("constraint", "substation")
PERIOD = tables.integer("period", least=0, most=_MOST_PERIODS)
NEED = tables.decimal("need_mw")
FEE = tables.decimal("excess_fee", least=0).optional()
COVERED = tables.decimal("covered_mw", least=0).optional()
PROTECTED = tables.boolean("protected").optional(False)

BID = tables.text("id", "bid")
FIRST = tables.integer("first", least=0, most=_MOST_PERIODS)
LAST = tables.integer("last", least=0, most=_MOST_PERIODS).optional()
LEAST = tables.decimal("min_mw", least=0).optional(Decimal(0))
MOST = tables.decimal("max_mw", least=0)
PRICE = tables.decimal("price")
GROUP = tables.text("exclusive_group").optional()
REBOUND = tables.custom("rebound", parse=_shares).optional(())
OWNER = tables.text("resource").optional()
DIRECTION = tables.choice("direction", of=Direction).optional(Direction.UP)

RESOURCE = tables.text("id", "resource")
ENDURANCE = tables.integer("endurance_periods", least=0, most=_MOST_PERIODS).optional()
REST = tables.integer("rest_periods", least=0, most=_MOST_PERIODS).optional(0)
ENERGY = tables.decimal("energy_mwh", least=0).optional()


def read_tables(
    bids: Path, needs: Path, resources: Path | None, period_minutes: int, ladder: Sequence[Decimal]
) -> Auction:
    """`ladder` prices all excess that no `excess_fee` covers."""
    need_table = _read(needs, [CONSTRAINT, PERIOD, NEED, FEE, COVERED, PROTECTED])
    bid_table = tables.read_table(
        bids,
        [BID, FIRST, LAST, LEAST, MOST, PRICE, GROUP, REBOUND, OWNER, DIRECTION],
        others=lambda name: tables.decimal(name).optional(Decimal(0)),
    )
    constraints = _constraints(need_table, ladder)
    offers = _offers(bid_table, [constraint.id for constraint in constraints])
    owners = _resources(resources) if resources else ()
    try:
        return Auction(
            period_minutes=period_minutes, constraints=constraints, offers=offers, resources=owners
        )
    except Refused as refused:
        files = {"bid": bids, "constraint": needs, "resource": resources}
        lines = {f"bid {row[BID]}": row.line for row in bid_table}
        raise Refused(*(_placed(reason, files, lines) for reason in refused.reasons)) from None


def _read(path: Path, columns: Sequence[tables.Column[object]]) -> tables.Table:
    """Most columns are optional, so a misspelt one must not pass as absent."""
    table = tables.read_table(path, columns)
    known = ", ".join(column.name for column in columns)
    refuse_if_any(
        rules.UNKNOWN_ID.because(f"the column {name!r} is none of {known}", file=table.file)
        for name in table.ignored
    )
    return table


def _constraints(table: tables.Table, ladder: Sequence[Decimal]) -> tuple[Constraint, ...]:
    if not len(table):
        raise Refused(rules.PERIODS.because("holds no needs", file=table.file))
    rows: dict[str, list[tables.Row]] = defaultdict(list)
    for row in sorted(table, key=lambda row: row[PERIOD]):
        rows[row[CONSTRAINT]].append(row)
    periods = max(table[PERIOD]) + 1
    refuse_if_any(fault for own in rows.values() for fault in _need_faults(own, periods))
    return tuple(_constraint(own, ladder) for own in rows.values())


def _need_faults(rows: Sequence[tables.Row], periods: int) -> Iterator[Reason]:
    subject = f"constraint {rows[0][CONSTRAINT]}"
    lines: dict[int, int] = {}
    for row in rows:
        if lines.setdefault(row[PERIOD], row.line) != row.line:
            text = f"period {row[PERIOD]} is already on line {lines[row[PERIOD]]}"
            yield row.fault(rules.PERIODS, text, subject)
        if row[COVERED] and row[FEE] is None:
            yield row.fault(rules.FEE, "a covered quantity needs an excess fee", subject)
    if missing := [period for period in range(periods) if period not in lines]:
        text = (
            f"lacks {len(missing)} of the periods 0 to {periods - 1}, first period {missing[0]}; "
            "give each a row, with a negative need where there is headroom"
        )
        yield rows[0].fault(rules.PERIODS, text, subject)


def _constraint(rows: Sequence[tables.Row], ladder: Sequence[Decimal]) -> Constraint:
    fee_covers_all = all(row[FEE] is not None and row[COVERED] is None for row in rows)
    return ConstraintEntry(
        id=rows[0][CONSTRAINT],
        need_mw=[row[NEED] for row in rows],
        excess_fee=[row[FEE] for row in rows],
        covered_mw=None if fee_covers_all else [row[COVERED] for row in rows],
        overrun_ladder=None if fee_covers_all else list(ladder),
        protected=any(row[PROTECTED] for row in rows),
    ).constraint()


def _offers(table: tables.Table, constraints: Sequence[str]) -> tuple[Offer, ...]:
    names = {name.casefold(): name for name in constraints} | {name: name for name in constraints}
    impacts = {c: names.get(c.name) or names.get(c.name.casefold(), "") for c in table.others}
    known = ", ".join(constraints)
    faults = [
        f"the column {column.name!r} is neither a field of a bid nor one of {known}"
        for column, name in impacts.items()
        if not name
    ]
    if not impacts:
        faults.append(f"has no impact factors: add a column for any of {known}")
    refuse_if_any(rules.UNKNOWN_ID.because(text, file=table.file) for text in faults)
    return tuple(
        BidEntry(
            id=row[BID],
            first=row[FIRST],
            last=row[FIRST] if (last := row[LAST]) is None else last,
            min_mw=row[LEAST],
            max_mw=row[MOST],
            price=row[PRICE],
            impact={name: factor for column, name in impacts.items() if (factor := row[column])},
            exclusive_group=row[GROUP],
            rebound=row[REBOUND],
            resource=row[OWNER],
            direction=row[DIRECTION],
        ).offer()
        for row in table
    )


def _resources(path: Path) -> tuple[Resource, ...]:
    return tuple(
        ResourceEntry(
            id=row[RESOURCE],
            endurance_periods=row[ENDURANCE],
            rest_periods=row[REST],
            energy_mwh=row[ENERGY],
        ).resource()
        for row in _read(path, [RESOURCE, ENDURANCE, REST, ENERGY])
    )


def _placed(reason: Reason, files: dict[str, Path | None], lines: dict[str, int]) -> Reason:
    subject = reason.subject or ""
    file = files.get(subject.partition(" ")[0])
    return replace(reason, file=str(file) if file else None, line=lines.get(subject))
