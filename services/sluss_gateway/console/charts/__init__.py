"""The charts of the console and of the run report, drawn in the browser by `static/charts.js`."""

from sluss_gateway.console.charts.load import duration_chart, load_chart, with_w, without_w
from sluss_gateway.console.charts.plot import Chart
from sluss_gateway.console.charts.trade import (
    Flow,
    Offer,
    Outlay,
    cost_chart,
    delivery_chart,
    flow_chart,
    merit_chart,
)

__all__ = [
    "Chart",
    "Flow",
    "Offer",
    "Outlay",
    "cost_chart",
    "delivery_chart",
    "duration_chart",
    "flow_chart",
    "load_chart",
    "merit_chart",
    "with_w",
    "without_w",
]
