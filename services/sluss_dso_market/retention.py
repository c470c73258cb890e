"""Forgets finished days, so that the state does not grow with the market's age."""

from typing import Any

from sluss_dso_market import agenda, book, needs, orders, purchases
from sluss_runtime.context import Context
from sluss_runtime.state import Table

_KEYED_BY_DAY: tuple[Table[Any], ...] = (
    agenda.AGENDAS,
    agenda.QUEUES,
    book.ENDED,
    book.SPENT,
    book.KEPT_READY,
    needs.TOLD,
    orders.ORDERS_BY_DAY,
    purchases.PURCHASES,
)


def forget_finished_days(ctx: Context) -> None:
    oldest = str(ctx.market.calendar.day_of(ctx.now) - purchases.DAYS_KEPT)
    for _, order in ctx.state[orders.ORDERS_BY_DAY].between("", oldest):
        ctx.state[orders.ORDERS].discard(order)
    for table in _KEYED_BY_DAY:
        for key, _ in ctx.state[table].between("", oldest):
            ctx.state[table].discard(key)
