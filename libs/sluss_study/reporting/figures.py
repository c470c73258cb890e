"""The charts of a study's report."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from math import log10
from typing import Any

from sluss_series.charts import ALERT, MUTED, PALETTE, SEQUENTIAL, figure, label
from sluss_study.findings import SUBSCRIPTION_SCHEME
from sluss_study.reporting.summary import ranked
from sluss_study.results import Comparison, SchemeResult, Study
from sluss_study.sweeps import FACTORS

_FACTOR_TITLES = {
    "size": "Providers' size, times the case's",
    "price": "Providers' prices, times the case's",
    "demand": "Local demand, times the case's",
}
_OFF_SCALE = 3
"""A bar this many times the median is cut short, or it would flatten all the others."""


@dataclass(frozen=True, slots=True)
class Chart:
    title: str
    figure: Any


def _by_scheme(results: Sequence[SchemeResult], unit: str) -> Any:
    return figure(
        height=110 + 24 * len(results),
        barmode="relative",
        xaxis={"title": {"text": unit}, "hoverformat": ",.0f"},
        yaxis={"autorange": "reversed", "type": "category"},
        legend={"traceorder": "normal"},
    )


def costs(study: Study) -> Chart:
    results, currency = ranked(study), label(study.case.currency)
    chart, names = _by_scheme(results, currency), [label(result.name) for result in results]
    parts = {
        "Bought by the TSO": (
            PALETTE[0],
            [r.operators[study.case.tso].activation_cost for r in results],
        ),
        "Bought by the DSOs": (PALETTE[3], [r.dsos.activation_cost for r in results]),
        "Subscription fees": (PALETTE[1], [r.whole.subscription_cost for r in results]),
        "Unserved need": (ALERT, [r.whole.unserved_cost for r in results]),
    }
    for name, (colour, amounts) in parts.items():
        values = list(map(float, amounts))
        chart.add_bar(y=names, x=values, name=name, orientation="h", marker_color=colour)
    ends = [sum(max(float(a[at]), 0) for _, a in parts.values()) for at in range(len(results))]
    starts = [sum(min(float(a[at]), 0) for _, a in parts.values()) for at in range(len(results))]
    median = sorted(ends)[(len(ends) - 1) // 2]
    if 0 < _OFF_SCALE * median < max(ends):
        edge = 1.25 * max(end for end in ends if end <= _OFF_SCALE * median)
        chart.update_xaxes(range=[min(starts), edge])
        for at, result in enumerate(results):
            if ends[at] > edge:
                chart.add_annotation(
                    x=edge,
                    y=at,
                    text=f"{result.total_cost:,.0f} →",
                    xanchor="right",
                    showarrow=False,
                    font={"color": "white", "size": 11},
                )
    return Chart("What each scheme costs", chart)


def extra_costs(study: Study) -> Iterator[Chart]:
    """The differences are often a small part of the cost, and of very different sizes."""
    cheapest, *others = ranked(study)
    extra = {r.name: float(r.total_cost - cheapest.total_cost) for r in others}
    dearer = [result for result in others if extra[result.name] >= 1]
    if not dearer:
        return
    amounts = [extra[result.name] for result in dearer]
    chart = _by_scheme(dearer, f"{label(study.case.currency)}, on a logarithmic scale")
    chart.update_yaxes(showgrid=False)
    chart.update_xaxes(
        type="log",
        dtick=1,
        tickformat="~s",
        range=[log10(min(amounts)) - 0.5, log10(max(amounts)) + 1.2],
    )
    chart.add_scatter(
        x=amounts,
        y=[label(result.name) for result in dearer],
        mode="markers+text",
        marker={"size": 9},
        texttemplate=" %{x:,.0f}",
        textposition="middle right",
        hoverinfo="skip",
    )
    yield Chart(f"How much more than {cheapest.name}", chart)


def energy(study: Study) -> Chart:
    results = ranked(study)
    chart = _by_scheme(results, "MWh: down to the left, up to the right")
    sums: dict[str, list[float]] = defaultdict(lambda: [0.0] * (2 * len(results)))
    for at, result in enumerate(results):
        for stage in result.stages:
            sums[stage.stage][at] += stage.account.up_mwh
            sums[stage.stage][len(results) + at] -= stage.account.down_mwh
    names = [label(result.name) for result in results] * 2
    for stage_name, colour in _stage_colours(study).items():
        chart.add_bar(
            y=names,
            x=sums[stage_name],
            name=label(stage_name),
            orientation="h",
            marker_color=colour,
        )
    return Chart("Energy activated, by market", chart)


def _stage_colours(study: Study) -> dict[str, str]:
    names = dict.fromkeys(s.name for result in study.base.schemes for s in result.scheme.stages)
    return dict(zip(names, cycle(PALETTE)))


def _hourly(study: Study, **layout: Any) -> Any:
    """The representative days side by side."""
    days = study.case.days
    starts = [sum(day.hours for day in days[:at]) for at in range(len(days))]
    every = -(-len(days) // 12)
    axis = {
        "tickvals": starts[::every],
        "ticktext": [f"{label(day.name)}<br>× {day.weight:g}" for day in days[::every]],
        "ticklabelposition": "outside right",
    }
    return figure(height=300, xaxis=axis, yaxis={"title": {"text": "MW"}}, **layout)


def activations(study: Study, result: SchemeResult) -> Chart:
    chart, colours = (
        _hourly(study, barmode="relative", bargap=0, showlegend=True),
        _stage_colours(study),
    )
    for stage in result.traces[0].bought_mw if result.traces else ():
        up = [mw for trace in result.traces for mw in trace.bought_mw[stage][0]]
        down = [-mw for trace in result.traces for mw in trace.bought_mw[stage][1]]
        chart.add_bar(
            x=[*range(len(up))] * 2,
            y=[round(mw, 2) for mw in up + down],
            name=label(stage),
            marker={"color": colours[stage], "line": {"width": 0}},
            hovertemplate="%{y} MW",
        )
    return Chart("Activations, hour by hour", chart)


def substations(study: Study) -> Iterator[Chart]:
    results = {result.name: result for result in study.base.schemes}
    result = results.get(SUBSCRIPTION_SCHEME, study.base.schemes[0])
    steps = defaultdict(list)
    for at, step in enumerate(study.case.subscriptions):
        steps[step.operator, step.substation].append(at)
    for (operator, substation), places in steps.items():
        chart = _hourly(study)
        scheduled = study.base.day_ahead.subscribed_flow_mw
        cleared = [trace.subscribed_flow_mw for trace in result.traces]
        for name, colour, days in (
            ("Day-ahead", MUTED, scheduled),
            (result.name, PALETTE[0], cleared),
        ):
            flows = [round(mw, 2) for day in days for mw in day[places[0]]]
            chart.add_scatter(
                y=flows, name=label(name), line={"color": colour}, hovertemplate="%{y} MW"
            )
        for at in places:
            level = study.case.subscriptions[at].above_mw
            chart.add_hline(y=level, line={"color": ALERT, "width": 1, "dash": "dash"})
        yield Chart(f"What {operator} takes at bus {substation}, against its subscription", chart)


def sweeps(study: Study) -> Iterator[Chart]:
    """Lines for one swept factor, a map for two; a third is held at its value nearest to one."""
    values = {f: sorted({getattr(point.variant, f) for point in study.sweep}) for f in FACTORS}
    swept = [factor for factor in FACTORS if len(values[factor]) > 1]
    measures: dict[str, Callable[[SchemeResult], float]] = {
        f"What the DSOs pay, in {study.case.currency}": lambda result: float(result.dsos.paid),
        "The DSOs' unserved need, in MWh": lambda result: result.dsos.unserved_mwh,
    }
    points, held = list(study.sweep), ""
    if len(swept) == len(FACTORS):
        price = min(values["price"], key=lambda factor: abs(factor - 1))
        points = [point for point in points if point.variant.price == price]
        swept, held = ["size", "demand"], f", at price × {price:g}"
    for title, measure in measures.items():
        if len(swept) == 1:
            yield Chart(title, _lines(points, swept[0], measure))
        for at, result in enumerate(points[0].schemes if len(swept) == 2 else ()):
            heights = [measure(point.schemes[at]) for point in points]
            yield Chart(f"{title}: {result.name}{held}", _map(points, swept, heights))


def _lines(
    points: Sequence[Comparison], factor: str, measure: Callable[[SchemeResult], float]
) -> Any:
    chart = figure(
        xaxis={"title": {"text": _FACTOR_TITLES[factor]}},
        yaxis={"rangemode": "tozero"},
        showlegend=True,
    )
    factors = [getattr(point.variant, factor) for point in points]
    for same in zip(*(point.schemes for point in points), strict=True):
        chart.add_scatter(x=factors, y=list(map(measure, same)), name=label(same[0].name))
    return chart


def _map(points: Sequence[Comparison], swept: Sequence[str], heights: Sequence[float]) -> Any:
    x, y = ([getattr(point.variant, factor) for point in points] for factor in swept)
    across, up = (
        {"title": {"text": _FACTOR_TITLES[f]}, "type": "category", "showgrid": False} for f in swept
    )
    chart = figure(height=340, xaxis=across, yaxis=up)
    chart.add_heatmap(
        x=x,
        y=y,
        z=heights,
        zmin=min(0, *heights),
        zmax=max(1, *heights),
        colorscale=list(SEQUENTIAL),
        colorbar={"thickness": 12, "outlinewidth": 0},
        xgap=1,
        ygap=1,
        hovertemplate="%{z:,.0f}<extra></extra>",
    )
    return chart
