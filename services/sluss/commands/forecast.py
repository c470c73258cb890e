"""`sluss forecast`: the next day's load, or how well past days would have been forecast."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import typer

from sluss.terminal import AsJson, print_json, print_table

if TYPE_CHECKING:
    from sluss_series.forecast import History

app = typer.Typer()


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise typer.BadParameter(f"{name} is no time zone; try Europe/Stockholm or UTC") from None


@app.command(rich_help_panel="Calculations")
def forecast(
    load: Annotated[
        Path, typer.Argument(help="CSV or xlsx: time, load_mw, optionally temperature_c, plan_mw.")
    ],
    backtest_days: Annotated[
        int | None, typer.Option(min=1, help="Score the last N days instead of forecasting.")
    ] = None,
    quantile: Annotated[
        float, typer.Option(min=0.5, max=0.99, help="The share of hours under the upper bound.")
    ] = 0.9,
    zone: Annotated[
        ZoneInfo,
        typer.Option(
            "--timezone",
            parser=_zone,
            metavar="NAME",
            help="Of days, and of times without an offset.",
        ),
    ] = "Europe/Stockholm",  # type: ignore[assignment]
    as_json: AsJson = False,
) -> None:
    """Forecast a substation's load, or backtest the forecast beside the four-week rule."""
    from sluss_core.reasons import Refused
    from sluss_series.forecast import read_history

    history = read_history(load, zone=zone)
    try:
        if backtest_days:
            _backtest(history, backtest_days, quantile, zone, as_json)
        else:
            _look_ahead(history, quantile, zone, as_json)
    except Refused as refused:
        raise refused.in_file(load) from None


def _backtest(
    history: "History", days: int, quantile: float, zone: ZoneInfo, as_json: bool
) -> None:
    from sluss_series.forecast import backtest

    result = backtest(history, days, quantile=quantile, zone=zone)
    hours = int(result.scored.sum())
    if as_json:
        print_json(
            {
                "mape_percent": round(result.mape_percent, 3),
                "four_week_mape_percent": round(result.four_week_mape_percent, 3),
                "covered_percent": round(result.covered_percent, 1),
                "first_day": str(result.first_day),
                "last_day": str(result.last_day),
                "hours": hours,
            }
        )
        return
    typer.echo(f"{result.first_day} to {result.last_day}, {hours} hours, each from its gate:\n")
    print_table(
        ["Method", ">Mean absolute error"],
        [
            ["Sluss", f"{result.mape_percent:.2f}%"],
            ["Four-week rule", f"{result.four_week_mape_percent:.2f}%"],
        ],
    )
    typer.echo(f"\nThe {quantile:.0%} quantile held in {result.covered_percent:.0f}% of the hours.")


def _look_ahead(history: "History", quantile: float, zone: ZoneInfo, as_json: bool) -> None:
    """From the last reading to the end of the next whole day."""
    from sluss_core.intervals import DAY, HOUR, Interval
    from sluss_series.forecast import forecast

    start = history.measured.end
    next_day = Interval.day((start - HOUR).astimezone(zone).date() + DAY, zone)
    result = forecast(history, Interval(start, next_day.end), quantile=quantile, zone=zone)
    hours = [
        (start + i * HOUR, [round(float(mw), 4) for mw in values])
        for i, values in enumerate(zip(result.expected, result.lower, result.upper, strict=True))
    ]
    if as_json:
        names = ("load_mw", "lower_mw", "upper_mw")
        rows = [{"time": time, **dict(zip(names, mw, strict=True))} for time, mw in hours]
        print_json({"method": result.method, "hours": rows})
        return
    typer.echo(f"By {result.method}, with the {quantile:.0%} quantile on either side:\n")
    print_table(
        ["Hour", ">Load, MW", ">Lower", ">Upper"],
        ([f"{t.astimezone(zone):%Y-%m-%d %H:%M %Z}", *(f"{v:.3f}" for v in mw)] for t, mw in hours),
    )
