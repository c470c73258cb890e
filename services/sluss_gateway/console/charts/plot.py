"""A chart as plotly.js reads it, and the traces and axes that the charts share."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

from sluss_core.intervals import Interval
from sluss_core.power import KW, MW, Watts
from sluss_series.charts import PALETTE, TEMPLATE

Json: TypeAlias = dict[str, Any]

BLUE, ORANGE, GREEN, SKY, PINK, GREY, *_ = PALETTE

_LOOK: Json = {
    "template": TEMPLATE,
    "height": 300,
    "margin": {"t": 20},
    "dragmode": False,
    "showlegend": False,  # charts.js writes one in HTML, which wraps without squeezing the plot
}


@dataclass(frozen=True, slots=True)
class Chart:
    title: str
    traces: Sequence[Json]
    layout: Json

    @property
    def json(self) -> str:
        layout = _LOOK | self.layout
        return json.dumps({"data": self.traces, "layout": layout}, separators=(",", ":"))


@dataclass(frozen=True, slots=True)
class PowerAxis:
    unit: Watts
    name: str

    @staticmethod
    def fitting(powers_w: Iterable[Watts]) -> "PowerAxis":
        is_large = any(abs(power_w) >= 2 * MW for power_w in powers_w)
        return PowerAxis(MW, "MW") if is_large else PowerAxis(KW, "kW")

    def __call__(self, power_w: Watts) -> float:
        return round(power_w / self.unit, 3)

    def layout(self, what: str) -> Json:
        return {"title": {"text": f"{what}, {self.name}"}, "hoverformat": ",.1f"}


@dataclass(frozen=True, slots=True)
class TimeAxis:
    """Keeps the offset of its first moment, so that the repeated autumn hour is drawn twice."""

    offset: timezone

    @staticmethod
    def starting(start: datetime, zone: ZoneInfo) -> "TimeAxis":
        local = start.astimezone(zone)
        offset = local.replace(tzinfo=start.tzinfo) - start
        return TimeAxis(timezone(offset, local.tzname() or zone.key))

    def __call__(self, moment: datetime) -> str:
        return f"{moment.astimezone(self.offset):%Y-%m-%d %H:%M}"

    def layout(self, start: datetime, end: datetime) -> Json:
        return {
            "type": "date",
            "range": [self(start), self(end)],
            "title": {"text": f"Time, {self.offset}"},
            "hoverformat": "%-d %b %H:%M",
            "tickformat": "%H:%M\n%-d %b",
            "showgrid": False,
        }


def stairs(
    name: str,
    steps: Iterable[tuple[Interval, Watts]],
    x: TimeAxis,
    y: PowerAxis,
    **line: object,
) -> Json:
    """Each power held over its interval, with a gap wherever one does not meet the next."""
    xs: list[str] = []
    ys: list[float | None] = []
    for interval, power_w in steps:
        if xs and xs[-1] == x(interval.start):
            del xs[-1], ys[-1]
        elif xs:
            xs.append(xs[-1])
            ys.append(None)
        xs += x(interval.start), x(interval.end)
        ys += y(power_w), y(power_w)
    return {"name": name, "x": xs, "y": ys, "mode": "lines", "line": {"shape": "hv", **line}}


def band(
    spans: Sequence[tuple[Interval, Watts, Watts]], x: TimeAxis, y: PowerAxis, colour: str
) -> Json:
    """Shades each interval from one power to the other."""
    return {
        "type": "bar",
        "x": [x(interval.start) for interval, _, _ in spans],
        "width": [interval.length.total_seconds() * 1000 for interval, _, _ in spans],
        "base": [y(from_w) for _, from_w, _ in spans],
        "y": [y(to_w - from_w) for _, from_w, to_w in spans],
        "offset": 0,
        "marker": {"color": colour, "line": {"width": 0}},
        "hoverinfo": "skip",
    }


def marker(name: str, place: object, colour: str) -> Json:
    """An upright line with its name on top."""
    at = {"x0": place, "x1": place, "yref": "paper", "y0": 0, "y1": 1}
    label = {"text": name, "textposition": "end", "textangle": 0, "yanchor": "bottom"}
    return {"type": "line", "line": {"color": colour, "width": 1.5}, "label": label, **at}


def tinted(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
