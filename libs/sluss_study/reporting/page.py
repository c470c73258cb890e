"""A study as one HTML page that needs no network."""

from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sluss_series import charts
from sluss_study.reporting import figures, summary
from sluss_study.results import Study


def report_html(study: Study) -> str:
    numbers = count(1)

    def drawn(chart: figures.Chart) -> Markup:
        return Markup(charts.fragment(chart.figure, f"chart-{next(numbers)}"))

    pages = Environment(
        loader=PackageLoader("sluss_study.reporting", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("report.html").render(
        study=study,
        summary=summary,
        figures=figures,
        drawn=drawn,
        plotly_js=Markup(charts.plotly_js()),
    )
