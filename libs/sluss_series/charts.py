"""The one look of every chart, and charts as HTML that needs no network."""

import html
from functools import cache
from typing import Any

__all__ = [
    "ALERT",
    "MUTED",
    "PALETTE",
    "SEQUENTIAL",
    "TEMPLATE",
    "figure",
    "fragment",
    "label",
    "plotly_js",
]

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#56B4E9", "#CC79A7", "#5F6B76", "#B8A900")
ALERT = "#D55E00"
"""Kept for limits, overloads and unserved need."""
MUTED = "#B4BDC6"
SEQUENTIAL = ("#F1F7FB", "#9CCBE8", "#2E8BC4", "#06405F")

_INK, _RULE = "#1F2933", "#E4E8EC"
_AXIS = {
    "gridcolor": _RULE,
    "linecolor": _RULE,
    "zerolinecolor": MUTED,
    "zerolinewidth": 1,
    "automargin": True,
    "ticklabelstandoff": 6,
    "title": {"standoff": 10, "font": {"size": 12}},
}
TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Roboto, sans-serif", "size": 13, "color": _INK},
        "colorway": PALETTE,
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 8, "r": 16, "t": 32, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": "white", "font": {"color": _INK}, "namelength": -1},
        "bargap": 0.3,
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def figure(*, height: int = 320, **layout: Any) -> Any:
    """An empty plotly figure in the project's look."""
    from plotly.graph_objects import Figure

    return Figure(layout={"template": TEMPLATE, "height": height, **layout})


def label(text: object) -> str:
    """A user's text, for a name, tick or hover: plotly would read tags and `%{...}` in it."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def fragment(chart: Any, element_id: str) -> str:
    """A `<div>` and the script that draws `chart` in it. The page must load `plotly_js()` first."""
    drawn: str = chart.to_html(
        full_html=False,
        include_plotlyjs=False,
        div_id=element_id,
        config={"displayModeBar": False, "responsive": True},
    )
    return drawn


@cache
def plotly_js() -> str:
    """The source of plotly.js, to serve as a file or to put inside a `<script>`."""
    from plotly.offline import get_plotlyjs

    source: str = get_plotlyjs()
    return source
