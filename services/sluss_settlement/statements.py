"""Issues each party's statement of a day or a month, and revises it when its content changes."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from hashlib import sha256

from sluss_core.intervals import Interval
from sluss_core.messages.settlement import (
    ChargeKind,
    Entry,
    FeesSettled,
    Pending,
    StatementIssued,
)
from sluss_core.validation import adapter
from sluss_esmp import AccountSeries, EnergyAccount, Period, Point, span
from sluss_runtime.context import Context
from sluss_runtime.envelope import derive_id
from sluss_runtime.state import Table
from sluss_settlement.fees import FEES
from sluss_settlement.ledger import Ledger, balance
from sluss_settlement.results import WAITING


@dataclass(frozen=True, slots=True)
class _Issued:
    party: str
    revision: int
    digest: str


@dataclass(frozen=True, slots=True)
class _Content:
    entries: list[Entry] = field(default_factory=list)
    pending: list[Pending] = field(default_factory=list)
    fees: list[FeesSettled] = field(default_factory=list)


_ISSUED = Table("statements", _Issued)

_BUSINESS_TYPES = {
    ChargeKind.ENERGY: "A97",
    ChargeKind.PENALTY: "B77",
    ChargeKind.AVAILABILITY: "B95",
}
_PROVISIONAL, _FINAL = "A01", "A02"
_ENTRIES_PER_DOCUMENT = 5_000
_LAST_REVISION = 999  # ESMP has three digits for it


def issue_statements(ctx: Context, period: str, interval: Interval) -> None:
    """`period` is a day (`2027-01-14`) or a month (`2027-01`)."""
    issued = {earlier.party: earlier for earlier in ctx.state[_ISSUED].values(f"{period}|")}
    contents = _contents(ctx, period)
    for party in sorted({*contents, *issued}):
        digest = sha256(adapter(_Content).dump_json(contents[party])).hexdigest()
        earlier = issued.get(party)
        if earlier and earlier.digest == digest:
            continue
        revision = earlier.revision + 1 if earlier else 1
        ctx.state[_ISSUED][f"{period}|{party}"] = _Issued(party, revision, digest)
        statement = _statement(ctx, party, period, interval, revision, contents[party])
        ctx.tell(statement, party)
        for first in range(0, len(statement.entries), _ENTRIES_PER_DOCUMENT):
            ctx.tell(_energy_account(ctx, statement, first), party)


def _contents(ctx: Context, period: str) -> defaultdict[str, _Content]:
    contents: defaultdict[str, _Content] = defaultdict(_Content)
    for entry in Ledger(ctx.state).entries(period):
        for party in {entry.charge.provider, entry.charge.buyer}:
            contents[party].entries.append(entry)
    for waiting in ctx.state[WAITING].values(period):
        for party in {waiting.provider, waiting.buyer}:
            contents[party].pending.append(waiting.pending)
    for fees in ctx.state[FEES].values(period):
        contents[fees.dso].fees.append(fees)
    return contents


def _statement(
    ctx: Context, party: str, period: str, interval: Interval, revision: int, content: _Content
) -> StatementIssued:
    known = ctx.party(party)
    return StatementIssued(
        id=derive_id("statement", ctx.area.id, party, period),
        revision=revision,
        issued=ctx.now,
        area=ctx.area.id,
        party=party,
        party_name=known.name if known else party,
        period=period,
        interval=interval,
        timezone=str(ctx.market.timezone),
        entries=tuple(content.entries),
        totals=balance(content.entries, party),
        pending=tuple(content.pending),
        fees=tuple(content.fees),
    )


def _energy_account(ctx: Context, statement: StatementIssued, first: int) -> EnergyAccount:
    """Entries are only added at the end, so each keeps its document from revision to revision."""
    entries = statement.entries[first : first + _ENTRIES_PER_DOCUMENT]
    series = tuple(_series(ctx, entry, statement.party) for entry in entries)
    return EnergyAccount(
        mrid=derive_id(statement.id, first) if first else statement.id,
        revision=min(statement.revision, _LAST_REVISION),
        sender=ctx.participant(ctx.market.operator),
        receiver=ctx.participant(statement.party),
        created=ctx.now,
        interval=span([statement.interval, *(one.interval for one in series)]),
        domain=ctx.area.eic,
        status=_PROVISIONAL if statement.provisional else _FINAL,
        series=series,
    )


def _series(ctx: Context, entry: Entry, party: str) -> AccountSeries:
    """Upward energy goes into the zone, and downward out of it. A reversal goes the other way."""
    charge = entry.charge
    inward = charge.quantity_mwh * (charge.evidence.direction.sign if charge.evidence else 1)
    point = Point(
        position=1,
        quantity=max(inward, Decimal()),
        out_quantity=max(0 - inward, Decimal()),
        price=entry.amount_for(party),
    )
    return AccountSeries(
        mrid=str(entry.number),
        business_type=_BUSINESS_TYPES[charge.kind],
        zone=ctx.market.zone_eic(ctx.area),
        party=charge.buyer if party == charge.provider else charge.provider,
        agreement=charge.evidence.bid if charge.evidence else charge.subject,
        currency=charge.currency,
        periods=(Period(charge.interval, charge.interval.length, (point,)),),
    )
