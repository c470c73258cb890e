"""Makes a bid document of a spreadsheet with one bid in each row."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import TypeVar

from sluss_core.bids import ActivationType, Bid, Product
from sluss_core.intervals import HOUR, MINUTE, QUARTER, STOCKHOLM, Interval, iso
from sluss_core.parties import Scheme
from sluss_core.power import KW, MW, Direction, Watts
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_esmp import codes, rules
from sluss_esmp.bid_writing import bid_document
from sluss_esmp.checking import validate
from sluss_esmp.documents import ReserveBid
from sluss_esmp.ids import short_id
from sluss_esmp.participants import SWEDEN, ZONES, MarketRole, Participant, usual_scheme
from sluss_esmp.writing import write
from sluss_series import files, tables

T = TypeVar("T")

_LONGEST_MINUTES = 7 * 24 * 60
_MARKETS = [product for product in Product if product is not Product.EXCHANGE]
_DIRECTIONS = {
    **dict.fromkeys(("up", "upp", "A01"), Direction.UP),
    **dict.fromkeys(("down", "ned", "ner", "A02"), Direction.DOWN),
}
_ACTIVATIONS = {
    "scheduled": ActivationType.SCHEDULED,
    "direct": ActivationType.SCHEDULED_OR_DIRECT,
    "non-standard": ActivationType.NON_STANDARD,
} | {kind.value: kind for kind in ActivationType}
_FORWARDING = {"intraday": Product.INTRADAY, "mfrr": Product.MFRR, "none": None, "no": None}


def _optional_choice(name: str, words: Mapping[str, T]) -> tables.Column[T | None]:
    column: tables.Column[T] = tables.choice(name, of=words)
    return column.optional()


def _minutes(name: str) -> tables.Column[int | None]:
    return tables.integer(name, least=0, most=_LONGEST_MINUTES).optional()


ID = tables.text("id", "mrid", "bid", "bid_id", "bud").optional()
PROVIDER = tables.text("provider", "sender", "leverantör").optional()
MARKET = tables.choice("market", "product", "marknad", of=_MARKETS).optional()
ZONE = tables.text("zone", "bidding_zone", "elområde").optional()
GROUP = tables.text("group", "resource", "resource_group", "grupp", "resurs")
DIRECTION: tables.Column[Direction] = tables.choice("direction", "riktning", of=_DIRECTIONS)
POWERS = {
    tables.decimal("mw", "quantity_mw", "max_mw", "effekt_mw", least=0).optional(): MW,
    tables.decimal("kw", "quantity_kw", "max_kw", "effekt_kw", least=0).optional(): KW,
}
MINIMA = {
    tables.decimal("min_mw", "minimum_mw", least=0).optional(): MW,
    tables.decimal("min_kw", "minimum_kw", least=0).optional(): KW,
}
PRICE = tables.decimal("price", "price_per_mwh", "pris")
CURRENCY = tables.choice("currency", "valuta", of=sorted(codes.OFFICIAL["Currency"])).optional()
FORWARD_TO = _optional_choice("forward_to", _FORWARDING)
ACTIVATION = _optional_choice("activation", _ACTIVATIONS)
EXCLUSIVE = tables.text("exclusive_group").optional()
MULTIPART = tables.text("multipart_group").optional()
INCLUSIVE = tables.text("inclusive_group").optional()
TECHNICAL_LINK = tables.text("technical_link").optional()
ACTIVATION_TIME = _minutes("activation_minutes")
SHORTEST = _minutes("shortest_minutes")
LONGEST = _minutes("longest_minutes")
REST = _minutes("rest_minutes")
NOTE = tables.text("note", "comment", "kommentar", "anteckning").optional()

_COLUMNS: tuple[tables.Column[object], ...] = (
    *(ID, PROVIDER, MARKET, ZONE, GROUP, DIRECTION, *POWERS, *MINIMA, PRICE, CURRENCY),
    *(FORWARD_TO, ACTIVATION, EXCLUSIVE, MULTIPART, INCLUSIVE, TECHNICAL_LINK),
    *(ACTIVATION_TIME, SHORTEST, LONGEST, REST, NOTE),
)


@dataclass(frozen=True)
class _Sheet:
    table: tables.Table
    start: tables.Column[datetime]
    end: tables.Column[datetime | None]


def read_bid_table(
    source: files.Source,
    *,
    mrid: str,
    created: datetime,
    receiver: Participant,
    sender: Participant | None = None,
    domain: str = SWEDEN,
    market: Product | None = None,
    zone: str | None = None,
    name: str | None = None,
    on_ignored: Callable[[str], object] | None = None,
) -> ReserveBid:
    """A valid A37 of the bids in a CSV or xlsx file, or `Refused` with the rows at fault.

    `sender`, `market` and `zone` stand in for the columns `provider`, `market` and `zone`.
    `on_ignored` is told the name of each column that is not read. Without it such a column is
    refused, since it may hold a term of the bids.
    """
    sheet = _sheet(source, name)
    rows = _Rows(sheet, sender.id if sender else None, market, zone, created)
    for column in sheet.table.ignored:
        (on_ignored or rows.object_to)(column)
    try:
        bids = rows.bids()
        document = bid_document(
            bids,
            mrid=mrid,
            created=created,
            sender=sender or Participant(bids[0].provider, MarketRole.BSP.value),
            receiver=receiver,
            domain=domain,
        )
        # The very check that the document will meet, so that none is made that fails it.
        refuse_if_any(rows.faults + [rows.placed(fault) for fault in _faults(document)])
    except Refused as refused:
        refused = Refused(*sorted(refused.reasons, key=lambda reason: reason.line or 0))
        raise refused.in_file(sheet.table.file) from None
    return document


def _faults(document: ReserveBid) -> list[Reason]:
    try:
        return validate(write(document))
    except Refused as refused:
        return list(refused.reasons)


def _sheet(source: files.Source, name: str | None) -> _Sheet:
    """Only the order of the rows can place a time in the repeated autumn hour."""
    try:
        return _read(source, name, series=None)
    except Refused:
        sheet = _read(source, name, series=[GROUP, DIRECTION])
        if not _is_one_run_each(sheet):
            raise
        return sheet


def _read(
    source: files.Source, name: str | None, series: list[tables.Column[object]] | None
) -> _Sheet:
    start = tables.time("start", "from", "time", "från", "starttid", series=series)
    end = tables.time("end", "to", "till", "slut", "sluttid", series=series).optional()
    table = tables.read_table(source, [start, end, *_COLUMNS], name=name, sheet="bids")
    return _Sheet(table, start, end)


def _is_one_run_each(sheet: _Sheet) -> bool:
    """Two rows for 02:00 may be two prices for one hour, unless the rows around them say not."""
    runs: dict[object, list[datetime]] = {}
    for row in sheet.table:
        runs.setdefault((row[GROUP], row[DIRECTION]), []).append(row[sheet.start])
    return all(
        len(set(starts)) == len(starts) and not all(map(_is_repeated, starts))
        for starts in runs.values()
        if any(map(_is_repeated, starts))
    )


def _is_repeated(moment: datetime) -> bool:
    local = moment.astimezone(STOCKHOLM)
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()


class _Rows:
    """Turns rows into bids, and remembers where each came from."""

    def __init__(
        self,
        sheet: _Sheet,
        provider: str | None,
        market: Product | None,
        zone: str | None,
        created: datetime,
    ) -> None:
        self._sheet = sheet
        self._created = created
        self._given: dict[tables.Column[object], object] = {
            PROVIDER: provider,
            MARKET: market,
            ZONE: zone,
        }
        self._lines: dict[str, int] = {}
        self._made_up: Counter[str] = Counter()
        self.faults: list[Reason] = []

    def object_to(self, column: str) -> None:
        text = f"the column {column!r} is not read; rename or remove it, or call it note"
        self.faults.append(rules.TABLE.because(text))

    def bids(self) -> list[Bid]:
        refuse_if_any([*self._table_faults(), *self.faults])
        table = self._sheet.table
        provider = str(self._given[PROVIDER] or next(filter(None, table[PROVIDER])))
        market = Product(str(self._given[MARKET] or next(filter(None, table[MARKET]))))
        bids = []
        for row in table:
            try:
                bids.append(self._bid(row, provider, market))
            except Refused as refused:
                self.faults += refused.reasons
        refuse_if_any(() if bids else self.faults)
        return bids

    def placed(self, fault: Reason) -> Reason:
        return replace(fault, line=self._lines.get(fault.subject or ""))

    def _table_faults(self) -> Iterator[Reason]:
        table = self._sheet.table
        if not len(table):
            yield rules.TABLE.because("there are no bids below the header")
            return
        if not any(map(table.has, POWERS)):
            yield rules.TABLE.because("there is no column for the power; name it mw or kw")
        for column, given in self._given.items():
            stated = sorted({str(value) for value in (given, *table[column]) if value})
            if not stated:
                remedy = f"add that column, or use `sluss bids --{column.name}`"
                yield rules.TABLE.because(f"nothing names the {column.name}; {remedy}")
            elif len(stated) > 1 and column is not ZONE:
                text = f"a document has one {column.name}, but here are {', '.join(stated[:5])}"
                yield rules.TABLE.because(text)

    def _bid(self, row: tables.Row, provider: str, market: Product) -> Bid:
        start = row[self._sheet.start]
        end = row[self._sheet.end] or start + (HOUR if market.is_flexibility else QUARTER)
        zone = str(row[ZONE] or self._given[ZONE] or "")
        zone = ZONES.get(zone.upper(), zone)
        powers, minima = _stated(row, POWERS), _stated(row, MINIMA)
        causes = {
            f"ends at {iso(end)}, which is not after its start {iso(start)}": end <= start,
            f"needs a zone: {', '.join(ZONES)} or an EIC": usual_scheme(zone) != Scheme.EIC,
            "needs an id and a group of at most 60 printable characters": not all(
                len(name) <= 60 and name.isprintable() for name in (row[ID] or "", row[GROUP])
            ),
            "needs one power, in mw or in kw": len(powers) != 1,
            "has a minimum in both min_mw and min_kw; keep one": len(minima) > 1,
            "has a power below one watt": any(0 < power < 1 for power in powers),
            "has a minimum above its power": any(0 < p < least for p in powers for least in minima),
            f"is for {market}, from which nothing is forwarded": (
                row[FORWARD_TO] and not market.is_flexibility
            ),
        }
        refuse_if_any(
            row.fault(rules.TABLE, f"the bid {cause}", row[ID]) for cause in causes if causes[cause]
        )
        mrid = row[ID] or self._made_up_id(row, start)
        self._lines[mrid] = row.line
        usual_activation = ActivationType.SCHEDULED if market is Product.MFRR else None
        return Bid(
            mrid=mrid,
            provider=provider,
            group=row[GROUP],
            product=market,
            direction=row[DIRECTION],
            interval=Interval(start, end),
            power_w=round(powers[0]),
            minimum_w=round(min(minima + powers)),
            price=row[PRICE],
            currency=row[CURRENCY] or ("SEK" if market.is_flexibility else "EUR"),
            zone=zone,
            submitted=self._created,
            forward_to=row[FORWARD_TO],
            exclusive_group=row[EXCLUSIVE],
            multipart_group=row[MULTIPART],
            inclusive_group=row[INCLUSIVE],
            technical_link=row[TECHNICAL_LINK],
            activation_type=row[ACTIVATION] or usual_activation,
            activation_time=_duration(row[ACTIVATION_TIME]),
            minimum_duration=_duration(row[SHORTEST]),
            maximum_duration=_duration(row[LONGEST]),
            resting_time=_duration(row[REST]),
        )

    def _made_up_id(self, row: tables.Row, start: datetime) -> str:
        """The same row gets the same id next time, so sending it again updates the bid."""
        stem = f"{row[GROUP]}-{row[DIRECTION]}-{start:%Y%m%dT%H%MZ}"
        self._made_up[stem] += 1
        return short_id(stem if self._made_up[stem] == 1 else f"{stem}-{self._made_up[stem]}", 60)


def _stated(row: tables.Row, units: Mapping[tables.Column[Decimal | None], Watts]) -> list[Decimal]:
    """In watts."""
    return [value * unit for column, unit in units.items() if (value := row[column]) is not None]


def _duration(minutes: int | None) -> timedelta | None:
    return None if minutes is None else minutes * MINUTE
