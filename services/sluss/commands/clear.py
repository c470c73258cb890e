"""`sluss clear`: one day's DSO auction, from a JSON file or a planner's tables."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sluss.overwriting import spare_inputs
from sluss.terminal import AsJson, console, print_json, print_table

if TYPE_CHECKING:
    from sluss_clearing.auction import Auction, Clearing, LeftOut

app = typer.Typer()

_MOST_ROWS = 60
_TABLES = "For tables"


def _amount(text: str) -> Decimal:
    try:
        if abs(amount := Decimal(text)) < 10**15:
            return amount
    except ArithmeticError:
        pass
    raise typer.BadParameter(f"{text!r} is not a number")


@app.command(rich_help_panel="Calculations")
def clear(
    file: Annotated[Path, typer.Argument(help="An auction in JSON, or a table of bids.")],
    needs: Annotated[
        Path | None, typer.Option(help="The table of needs.", rich_help_panel=_TABLES)
    ] = None,
    resources: Annotated[
        Path | None,
        typer.Option(help="The table of endurance, rest and energy.", rich_help_panel=_TABLES),
    ] = None,
    mtu_minutes: Annotated[
        int | None,
        typer.Option(help="The length of a period.", show_default="60", rich_help_panel=_TABLES),
    ] = None,
    ladder: Annotated[
        str | None,
        typer.Option(
            help="The overrun ladder.", show_default="560,1400,2800", rich_help_panel=_TABLES
        ),
    ] = None,
    price_cap: Annotated[
        Decimal | None, typer.Option(parser=_amount, metavar="PRICE", help="Buy nothing dearer.")
    ] = None,
    gap: Annotated[
        float | None,
        typer.Option(min=0, max=1, help="Stop once this close to the optimum: 0.001 is 0.1%."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(min=0, help="Seconds after which the best purchase is taken.")
    ] = None,
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Also solve a plain, slow reference model.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="Write each bid's fate to this CSV file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Clear one day's DSO auction, and say why each bid was left out."""
    from sluss_clearing import auction as auctions

    auction = _read(file, needs, resources, mtu_minutes, ladder)
    spare_inputs(out, file, needs, resources)
    if price_cap is not None:
        auction = replace(auction, price_cap=price_cap)
    limits = auctions.default_limits(auction)
    limits = limits if gap is None else replace(limits, gap=gap)
    limits = limits if time_limit is None else replace(limits, seconds=time_limit)

    start = time.perf_counter()
    clearing = auctions.clear(auction, limits)
    figures = {"solve_seconds": round(time.perf_counter() - start, 6)}
    left_out = auctions.explain(auction, clearing)
    if cross_check:
        from sluss_clearing.auction.reference import reference_cost

        figures["reference_cost"] = reference_cost(auction, limits.gap)

    if out:
        _write(out, auction, clearing, left_out)
    if as_json:
        print_json(_answer(clearing, left_out) | figures)
    else:
        _show(auction, clearing, left_out, figures.get("reference_cost"))


def _read(
    file: Path, needs: Path | None, resources: Path | None, minutes: int | None, ladder: str | None
) -> "Auction":
    from sluss_clearing.auction.json_file import read_auction
    from sluss_clearing.auction.table_files import read_tables
    from sluss_core.tariff import Tariff

    if needs:
        steps = list(map(_amount, ladder.split(","))) if ladder else Tariff().overrun_ladder
        return read_tables(file, needs, resources, 60 if minutes is None else minutes, steps)
    if file.suffix.lower() in (".csv", ".xlsx") or (resources, minutes, ladder) != (None,) * 3:
        raise typer.BadParameter("a table of bids needs a table of needs", param_hint="--needs")
    return read_auction(file)


def _mw(power_w: int) -> Decimal:
    from sluss_core.power import MW, in_unit

    return in_unit(power_w, MW)


def _answer(clearing: "Clearing", left_out: "dict[str, LeftOut]") -> dict[str, object]:
    return {
        "cost": float(clearing.cost),
        "bid_cost": float(clearing.bid_cost),
        "fee_cost": float(clearing.fee_cost),
        "accepted_mw": {name: float(_mw(power)) for name, power in clearing.accepted_w.items()},
        "excess_mw": {name: list(map(_mw, excess)) for name, excess in clearing.excess_w.items()},
        "left_out": {
            name: {"rule": why.reason.rule, "text": why.reason.text, "too_dear_by": why.too_dear_by}
            for name, why in left_out.items()
        },
        "status": clearing.status,
        "gap": clearing.gap,
    }


def _write(
    out: Path, auction: "Auction", clearing: "Clearing", left_out: "dict[str, LeftOut]"
) -> None:
    from sluss_core.money import to_cents
    from sluss_series.tables import write_csv

    def row(name: str) -> tuple[object, ...]:
        if why := left_out.get(name):
            return name, 0, 0, why.reason.rule, why.reason.text
        return name, _mw(clearing.accepted_w[name]), to_cents(clearing.payments[name]), "", ""

    header = ["id", "accepted_mw", "payment", "rule", "reason"]
    write_csv(out, header, [row(offer.id) for offer in auction.offers])


def _show(
    auction: "Auction", clearing: "Clearing", left_out: "dict[str, LeftOut]", check: float | None
) -> None:
    from sluss_clearing.auction import Status, evaluate

    bought = [
        (o.id, o.first, o.last, _mw(power), _cents(o.price), _cents(clearing.payments[o.id]))
        for o in auction.offers
        if (power := clearing.accepted_w.get(o.id))
    ]
    _table(["Bought", ">First", ">Last", ">MW", ">Price", ">Payment"], bought)
    excess = [
        (name, period, _mw(power), _cents(clearing.fees[name][period]))
        for name, powers in clearing.excess_w.items()
        for period, power in enumerate(powers)
        if power
    ]
    _table(["Excess at", ">Period", ">MW", ">Fee"], excess)
    if len(left_out) <= _MOST_ROWS:
        _table(["Left out", "Why"], [(name, why.reason.text) for name, why in left_out.items()])
    else:
        counts = Counter(why.reason.rule for why in left_out.values())
        _table(["Left out under", ">Bids"], list(counts.most_common()))

    say = console().print
    say(
        f"Cost {_cents(clearing.cost)}: {_cents(clearing.bid_cost)} for {len(bought):,} of "
        f"{len(auction.offers):,} bids, and {_cents(clearing.fee_cost)} in fees."
    )
    say(f"Buying nothing would cost {_cents(evaluate(auction, {}).cost)}.")
    if clearing.status is not Status.OPTIMAL:
        say(f"The search reached its {str(clearing.status).replace('-', ' ')}.")
    if clearing.gap and clearing.gap >= 1e-6:
        say(f"The cost is at most {clearing.gap:.4%} above the optimum.")
    if check is not None:
        say(f"The reference model finds a cost of {_cents(Decimal(check))}.")
    if max(len(bought), len(left_out)) > _MOST_ROWS:
        say("--out or --json lists every bid.")


def _table(columns: list[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        print_table(columns, rows[:_MOST_ROWS])
        console().print(f"and {len(rows) - _MOST_ROWS:,} more\n" if rows[_MOST_ROWS:] else "")


def _cents(amount: Decimal) -> str:
    from sluss_core.money import to_cents

    return f"{to_cents(amount):,f}"
