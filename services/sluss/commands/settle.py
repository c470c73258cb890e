"""`sluss settle` and `sluss baseline`: verify deliveries from files, and choose a baseline."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sluss.terminal import AsJson, console, print_json, print_table

if TYPE_CHECKING:
    from sluss_settlement.backtest import Comparison
    from sluss_settlement.standalone import Settled

app = typer.Typer()

_METHODS = "previous-hour, before-after, zero, plan, or x-of-y with its numbers: 4-of-5"

Zone = Annotated[str, typer.Option(help="The zone of local days, and of times without an offset.")]
Country = Annotated[str, typer.Option(help="Whose holidays are days off for x-of-y.")]
Plan = Annotated[Path | None, typer.Option(help="The provider's plan, in a meter file's form.")]
Events = Annotated[
    Path | None, typer.Option(help="A table of start,end: activations that feed no baseline.")
]


@app.command(rich_help_panel="Calculations")
def settle(
    activations: Annotated[list[Path], typer.Argument(help="Orders, revisions and responses.")],
    meter: Annotated[
        list[Path],
        typer.Option(
            help="A measurement document, or a table of time,metering_point,kw. "
            "Repeat it for corrections."
        ),
    ],
    baseline: Annotated[str, typer.Option(help=f"{_METHODS}.")] = "previous-hour",
    adjustment_cap: Annotated[
        float, typer.Option(min=0, max=1, help="Of x-of-y's same-day adjustment, as a share.")
    ] = 0,
    plan: Plan = None,
    events: Events = None,
    price: Annotated[
        float | None,
        typer.Option(min=-1e9, max=1e9, help="What the buyer pays per MWh. Adds the amounts."),
    ] = None,
    tolerance: Annotated[float, typer.Option(help="The share that may lack, at full pay.")] = 0,
    threshold: Annotated[float, typer.Option(help="The share below which nothing is paid.")] = 0,
    penalty: Annotated[float, typer.Option(help="Per MWh short.")] = 0,
    timezone: Zone = "Europe/Stockholm",
    country: Country = "SE",
    as_json: AsJson = False,
) -> None:
    """Measure what a group delivered on its activations, and what that is worth."""
    from decimal import Decimal

    from sluss_core.baselines import BaselineChoice
    from sluss_core.settings.settlement import DeliveryTerms
    from sluss_core.validation import validated
    from sluss_settlement.standalone import Pricing, read_site, settle_files

    try:
        choice = BaselineChoice.named(baseline, validated(Decimal, adjustment_cap))
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--baseline") from None
    if (choice.method == "plan") != (plan is not None):
        raise typer.BadParameter("--baseline plan and --plan go together")
    if price is None and (tolerance or threshold or penalty):
        raise typer.BadParameter("--tolerance, --threshold and --penalty need a --price")
    terms = {"tolerance": tolerance, "threshold": threshold, "penalty": penalty}
    pricing = None
    if price is not None:
        pricing = Pricing(validated(Decimal, price), validated(DeliveryTerms, terms))

    site = read_site(meter, plan=plan, events=events, timezone=timezone, country=country)
    orders = settle_files(activations, site, choice, pricing)
    _print_notes(site.meters.notes)
    if as_json:
        print_json({"baseline": str(choice), "orders": [order.as_json() for order in orders]})
    else:
        _print_orders(orders, priced=pricing is not None)


@app.command(rich_help_panel="Calculations")
def baseline(
    meter: Annotated[
        list[Path], typer.Argument(help="A measurement document, or a table of time and kw.")
    ],
    at: Annotated[
        list[datetime] | None,
        typer.Option(
            formats=["%H:%M"],
            show_default="08:00, 11:00, 14:00 and 17:00",
            help="A local time at which to try an activation each day. Repeat it for more.",
        ),
    ] = None,
    minutes: Annotated[int, typer.Option(min=1, max=1440, help="How long each one is.")] = 60,
    events: Events = None,
    plan: Plan = None,
    timezone: Zone = "Europe/Stockholm",
    country: Country = "SE",
    as_json: AsJson = False,
) -> None:
    """Try every baseline method on a meter's own history, and show its bias and error."""
    from dataclasses import asdict

    from sluss_settlement.backtest import USUAL_TIMES, compare_methods
    from sluss_settlement.standalone import read_site

    site = read_site(meter, plan=plan, events=events, timezone=timezone, country=country)
    clocks = [moment.time() for moment in at] if at else USUAL_TIMES
    comparison = compare_methods(site, clocks, timedelta(minutes=minutes))
    _print_notes(site.meters.notes)
    if as_json:
        print_json(asdict(comparison))
    else:
        _print_comparison(comparison)


def _print_notes(notes: list[str]) -> None:
    for note in notes[:10]:
        typer.echo(note, err=True)
    if len(notes) > 10:
        typer.echo(f"and {len(notes) - 10:,} more corrections", err=True)


def _shown(value: object, form: str) -> str:
    return "–" if value is None else format(value, form)


def _print_orders(orders: "list[Settled]", *, priced: bool) -> None:
    columns = ["Bid", "Direction", ">Ordered MWh", ">Delivered MWh", ">Share", "Status"]
    print_table(
        [*columns, ">Amount"] if priced else columns,
        (
            [
                order.bid,
                order.direction,
                _shown(order.ordered_mwh, ",f"),
                _shown(order.delivered_mwh, ",f"),
                _shown(order.share, ".0%"),
                order.status,
                *([_shown(order.amount, ",f")] if priced else []),
            ]
            for order in orders
        ),
    )
    for order in orders:
        for missing in order.delivery.missing:
            console().print(f"{order.bid} lacks {missing}", soft_wrap=True)


def _print_comparison(comparison: "Comparison") -> None:
    print_table(
        ["Method", ">Windows", ">Bias kW", ">Error kW", ">Bias %", ">Error %"],
        (
            [
                score.method,
                score.windows,
                _shown(score.bias_kw, "+,.2f"),
                _shown(score.error_kw, ",.2f"),
                _shown(score.bias_percent, "+.1f"),
                _shown(score.error_percent, ".1f"),
            ]
            for score in comparison.methods
        ),
    )
    console().print(
        "\nBias is baseline less meter on days without an activation: a positive one overpays "
        "upward regulation. Error is the mean absolute difference. Percentages are of the mean "
        "load."
    )
    for event in comparison.events:
        if all(kw is None for kw in event.reduction_kw.values()):
            console().print(f"\nThe event {event.interval} lacks readings.")
            continue
        console().print(f"\nThe event {event.interval}:")
        rows = ([method, _shown(kw, "+,.2f")] for method, kw in event.reduction_kw.items())
        print_table(["Method", ">Load reduction kW"], rows)
