"""A substation's load against its subscription, before and after flexibility."""

from collections.abc import Callable, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from sluss_core.messages.dso import PeriodNeed
from sluss_core.power import Watts
from sluss_gateway.console.charts.plot import (
    BLUE,
    GREY,
    ORANGE,
    Chart,
    Json,
    PowerAxis,
    TimeAxis,
    band,
    marker,
    stairs,
    tinted,
)
from sluss_series.charts import ALERT, MUTED

_MOST_POINTS = 400


def with_w(period: PeriodNeed) -> Watts:
    """The import as it was measured, or as it is expected after all that has been bought."""
    return period.subscription_w + period.need_w - period.margin_w


def without_w(period: PeriodNeed) -> Watts:
    return with_w(period) + period.relief_w


def load_chart(
    title: str, periods: Sequence[PeriodNeed], zone: ZoneInfo, now: datetime | None = None
) -> Chart:
    """`periods` are in order of time, and at least one."""
    start, end = periods[0].interval.start, periods[-1].interval.end
    x, y = TimeAxis.starting(start, zone), PowerAxis.fitting(map(without_w, periods))

    def line(name: str, power: Callable[[PeriodNeed], Watts | None], **style: object) -> Json:
        steps = ((p.interval, power_w) for p in periods if (power_w := power(p)) is not None)
        return stairs(name, steps, x, y, **style)

    relieved = [(p.interval, with_w(p), without_w(p)) for p in periods if p.relief_w]
    traces = [
        band(relieved, x, y, tinted(ORANGE, 0.25)),
        line("Without flexibility", _unrelieved_w, color=ORANGE, width=2),
        line("Forecast", _forecast_w, color=GREY, width=1.2, dash="dot"),
        line("Expected", _expected_w, color=BLUE, width=2, dash="5px,3px"),
        line("Measured", lambda p: p.measured_w, color=BLUE, width=2.5),
        line("Subscription", lambda p: p.subscription_w, color=ALERT, width=1.5),
        line("Temporary", _temporary_w, color=ALERT, width=1.5, dash="dash"),
    ]
    layout: Json = {
        "xaxis": x.layout(start, end),
        "yaxis": y.layout("Import"),
        "hovermode": "x unified",
    }
    if now and start <= now < end:
        layout["shapes"] = [marker("Now", x(now), MUTED)]
    return Chart(title, [trace for trace in traces if trace["x"]], layout)


def duration_chart(title: str, periods: Sequence[PeriodNeed]) -> Chart:
    """For how many hours the import stood above each level. `periods` are equally long."""
    y = PowerAxis.fitting(map(without_w, periods))
    hours = float(periods[0].interval.hours)
    ranks = _ranks(len(periods))

    def line(name: str, power: Callable[[PeriodNeed], Watts], colour: str) -> Json:
        falling = sorted(map(power, periods), reverse=True)
        return {
            "name": name,
            "x": [(rank + 1) * hours for rank in ranks],
            "y": [y(falling[rank]) for rank in ranks],
            "mode": "lines",
            "line": {"color": colour, "width": 2},
        }

    traces = [
        line("Without flexibility", without_w, ORANGE),
        line("With flexibility", with_w, BLUE),
        line("Subscription", lambda p: p.subscription_w, ALERT),
    ]
    across = {"title": {"text": "Hours at or above"}, "ticksuffix": " h", "showgrid": False}
    return Chart(
        title, traces, {"xaxis": across, "yaxis": y.layout("Import"), "hovermode": "x unified"}
    )


def _ranks(count: int) -> list[int]:
    """Every one of the highest periods, where the fees arise, and a sample of the others."""
    exact = min(count, _MOST_POINTS // 2)
    stride = (count - exact) // (_MOST_POINTS // 2) + 1
    return sorted({*range(exact), *range(exact, count, stride), count - 1})


def _unrelieved_w(period: PeriodNeed) -> Watts | None:
    return without_w(period) if period.relief_w else None


def _forecast_w(period: PeriodNeed) -> Watts | None:
    return None if period.forecast_w == without_w(period) else period.forecast_w


def _expected_w(period: PeriodNeed) -> Watts | None:
    return with_w(period) if period.measured_w is None else None


def _temporary_w(period: PeriodNeed) -> Watts | None:
    return period.subscription_w + period.temporary_w if period.temporary_w else None
