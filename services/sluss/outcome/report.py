"""`report.html`: a run's story, charts and costs in one file that loads nothing."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from importlib.resources import files

from jinja2 import PackageLoader
from markupsafe import Markup

from sluss.outcome import exhibits
from sluss.outcome.accounts import Account, accounts, deliveries
from sluss.outcome.record import Record
from sluss.outcome.story import story
from sluss_core.intervals import Interval
from sluss_gateway.console import charts, wording
from sluss_series.charts import plotly_js


@dataclass(slots=True)
class _Seller:
    """One provider's settled trades in one currency."""

    trades: int = 0
    ordered_mwh: Decimal = Decimal(0)
    delivered_mwh: Decimal = Decimal(0)
    paid: Decimal = Decimal(0)


def report(title: str, interval: Interval, record: Record) -> str:
    market = record.market
    buyers = accounts(record)
    dsos = [a for a in buyers if a.without_flexibility.amount or a.with_flexibility.amount]
    currency = market.flexibility.currency
    flows = exhibits.flows(record)
    outlays = [_outlay(record, account) for account in dsos]
    drawing = files("sluss_gateway.console").joinpath("static/charts.js").read_text("utf-8")
    pages = wording.environment(PackageLoader("sluss.outcome", "."), market.timezone)
    return pages.get_template("report.html").render(
        title=title,
        interval=interval,
        record=record,
        currency=currency,
        chapters=story(record),
        buyers=buyers,
        dsos=dsos,
        sellers=_sellers(record),
        loads=list(exhibits.load_charts(record)),
        flow=charts.flow_chart("Energy through the gates", flows) if flows else None,
        merit_orders=list(exhibits.merit_charts(record)),
        deliveries=list(exhibits.delivery_charts(record)),
        costs=charts.cost_chart("What the DSOs paid", outlays, currency) if dsos else None,
        scripts=[Markup(plotly_js()), Markup(drawing)],
    )


def _outlay(record: Record, account: Account) -> charts.Outlay:
    return charts.Outlay(
        record.name(account.buyer),
        account.paid,
        account.with_flexibility.amount,
        account.without_flexibility.amount,
    )


def _sellers(record: Record) -> list[tuple[tuple[str, str], _Seller]]:
    sellers: defaultdict[tuple[str, str], _Seller] = defaultdict(_Seller)
    for delivery in deliveries(record):
        if delivery.delivered_mwh is not None:
            seller = sellers[delivery.provider, delivery.currency]
            seller.trades += 1
            seller.ordered_mwh += delivery.ordered_mwh
            seller.delivered_mwh += delivery.delivered_mwh
            seller.paid += delivery.amount
    return sorted(sellers.items())
