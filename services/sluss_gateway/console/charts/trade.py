"""What was offered, bought, delivered and paid."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate
from zoneinfo import ZoneInfo

from sluss_core.intervals import Interval
from sluss_core.messages.settlement import DeliverySettled
from sluss_core.power import MW, Watts, show_power, watts
from sluss_gateway.console.charts.plot import (
    BLUE,
    GREEN,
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
from sluss_series.charts import ALERT, MUTED, label

_MOST_BARS = 200
_FEWEST_SLOTS = 4
"""Of a cost chart, so that a lone day's bars do not fill it."""


@dataclass(frozen=True, slots=True)
class Offer:
    name: str
    power_w: Watts
    price: Decimal
    bought_w: Watts = 0


@dataclass(frozen=True, slots=True)
class Flow:
    source: str
    target: str
    energy_mwh: Decimal
    is_purchase: bool = False


@dataclass(frozen=True, slots=True)
class Outlay:
    """A DSO's costs over some time, beside the fees that buying nothing would have brought."""

    name: str
    flexibility: Decimal
    fees: Decimal
    fees_without: Decimal

    @property
    def saving(self) -> Decimal:
        return self.fees_without - self.fees - self.flexibility


def merit_chart(title: str, offers: Sequence[Offer], currency: str, need_w: Watts = 0) -> Chart:
    """`offers` are in merit order."""
    shown = list(_merged(offers))
    x = PowerAxis.fitting([sum(offer.power_w for offer in shown)])
    edges = list(accumulate((offer.power_w for offer in shown), initial=0))

    def bars(name: str, colour: str, widths_w: list[Watts]) -> Json:
        places = [place for place, width_w in enumerate(widths_w) if width_w]
        return {
            "type": "bar",
            "name": name,
            "x": [x(edges[place]) for place in places],
            "width": [x(widths_w[place]) for place in places],
            "y": [float(shown[place].price) for place in places],
            "offset": 0,
            "hovertext": [_described(shown[place], currency) for place in places],
            "hoverinfo": "text",
            "marker": {"color": colour, "line": {"color": "white", "width": 0.7}},
        }

    prices = [float(offer.price) for offer in shown]
    curve = {
        "x": [x(edge) for edge in edges] if shown else [],
        "y": prices + prices[-1:],
        "mode": "lines",
        "line": {"shape": "hv", "color": BLUE, "width": 2},
        "hoverinfo": "skip",
    }
    traces = [
        bars("Offered", tinted(MUTED, 0.4), [offer.power_w for offer in shown]),
        bars("Bought", tinted(BLUE, 0.6), [min(o.bought_w, o.power_w) for o in shown]),
        curve,
    ]
    volumes = {"range": [0, 1.02 * x(max(edges[-1], need_w))], "showgrid": False}
    layout: Json = {
        "barmode": "overlay",
        "xaxis": x.layout("Volume") | volumes,
        "yaxis": {"title": {"text": f"Price, {currency}/MWh"}},
    }
    if need_w:
        layout["shapes"] = [marker(f"Need, {show_power(need_w)}", x(need_w), ALERT)]
    return Chart(title, [trace for trace in traces if trace["x"]], layout)


def delivery_chart(title: str, deliveries: Sequence[DeliverySettled], zone: ZoneInfo) -> Chart:
    """One group's meter against its baseline. At least one of `deliveries` has samples."""
    samples = {sample.interval: sample for delivery in deliveries for sample in delivery.samples}
    ordered: Counter[Interval] = Counter()
    for delivery in deliveries:
        power_w = watts(delivery.ordered_mwh / delivery.interval.hours, MW)
        for sample in delivery.samples:
            ordered[sample.interval] += delivery.direction.sign * power_w
    periods = sorted(samples)
    baseline = [(period, samples[period].baseline_w) for period in periods]
    metered = [(period, samples[period].metered_w) for period in periods]
    target = [(period, power_w - ordered[period]) for period, power_w in baseline]
    x = TimeAxis.starting(periods[0].start, zone)
    y = PowerAxis.fitting(power_w for _, power_w in baseline + metered + target)
    moved = [(p, samples[p].baseline_w, samples[p].metered_w) for p in periods]
    traces = [
        band(moved, x, y, tinted(BLUE, 0.13)),
        stairs("Baseline", baseline, x, y, color=GREY, width=2, dash="dot"),
        stairs("Metered", metered, x, y, color=BLUE, width=2.5),
        stairs("Ordered", target, x, y, color=ORANGE, width=2.5, dash="6px,6px"),
    ]
    layout = {
        "xaxis": x.layout(periods[0].start, periods[-1].end),
        "yaxis": y.layout("Net consumption"),
        "hovermode": "x unified",
    }
    return Chart(title, traces, layout)


def flow_chart(title: str, flows: Sequence[Flow]) -> Chart:
    into: Counter[str] = Counter()
    out_of: Counter[str] = Counter()
    for flow in flows:
        into[flow.target] += round(flow.energy_mwh * 1000)
        out_of[flow.source] += round(flow.energy_mwh * 1000)
    nodes = list(dict.fromkeys(name for flow in flows for name in (flow.source, flow.target)))
    buyers = {flow.target for flow in flows if flow.is_purchase}

    def colour(node: str) -> str:
        return GREEN if node in buyers else BLUE if node in out_of else MUTED

    sankey = {
        "type": "sankey",
        "valueformat": ",.1f",
        "valuesuffix": " MWh",
        "node": {
            "label": [f"{label(n)}, {max(into[n], out_of[n]) / 1000:,.1f} MWh" for n in nodes],
            "color": [colour(node) for node in nodes],
            "line": {"width": 0},
            "pad": 22,
            "thickness": 14,
        },
        "link": {
            "source": [nodes.index(flow.source) for flow in flows],
            "target": [nodes.index(flow.target) for flow in flows],
            "value": [round(float(flow.energy_mwh), 3) for flow in flows],
            "color": [tinted(colour(flow.target), 0.25) for flow in flows],
        },
    }
    return Chart(title, [sankey], {"height": 440, "margin": {"t": 16, "b": 24}})


def cost_chart(title: str, outlays: Sequence[Outlay], currency: str) -> Chart:
    def bars(name: str, colour: str, group: str, amounts: Iterator[Decimal]) -> Json:
        return {
            "type": "bar",
            "name": name,
            "x": [label(outlay.name) for outlay in outlays],
            "y": [float(amount) for amount in amounts],
            "offsetgroup": group,
            "marker": {"color": colour},
        }

    traces = [
        bars("Fees if nothing were bought", ORANGE, "without", (o.fees_without for o in outlays)),
        bars("Flexibility", BLUE, "with", (outlay.flexibility for outlay in outlays)),
        bars("Remaining fees", GREY, "with", (outlay.fees for outlay in outlays)),
    ]
    spare = max(0, _FEWEST_SLOTS - len(outlays)) / 2
    slots = [-0.5 - spare, len(outlays) - 0.5 + spare]
    layout = {
        "barmode": "relative",
        "hovermode": "x unified",
        "xaxis": {"type": "category", "range": slots, "showgrid": False},
        "yaxis": {"title": {"text": f"Cost, {currency}"}, "tickformat": ",.0f"},
    }
    return Chart(title, traces, layout)


def _merged(offers: Sequence[Offer]) -> Iterator[Offer]:
    """In a long list, neighbours share a bar at the price of the last of them."""
    size = max(1, -(-len(offers) // _MOST_BARS))
    for first in range(0, len(offers), size):
        run = offers[first : first + size]
        yield Offer(
            run[0].name if len(run) == 1 else f"{len(run)} bids",
            sum(offer.power_w for offer in run),
            run[-1].price,
            sum(offer.bought_w for offer in run),
        )


def _described(offer: Offer, currency: str) -> str:
    bought = f"; {show_power(offer.bought_w)} bought" if offer.bought_w else ""
    price = f"{offer.price:,.2f} {currency}/MWh"
    return f"{label(offer.name)}: {show_power(offer.power_w)} at {price}{bought}"
