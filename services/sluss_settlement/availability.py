"""Pays for an availability contract's day, as far as its bids stood."""

from datetime import date

from sluss_core.messages.settlement import AvailabilityCounted, Charge, ChargeKind
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_settlement import agenda
from sluss_settlement.ledger import Ledger
from sluss_settlement.payment import Priced

_COUNTS = Table("availability", AvailabilityCounted)
"""Those that are not booked yet, by day."""


def keep_count(ctx: Context, count: AvailabilityCounted) -> None:
    ctx.state[_COUNTS][f"{count.day}|{_account(count)}"] = count
    agenda.call_run(ctx, count.day)


def settle_availability(ctx: Context, day: date) -> None:
    for key, count in ctx.state[_COUNTS].items(f"{day}|"):
        offered = Priced(min(count.offered_mwh, count.contracted_mwh), count.price)
        charge = Charge(
            kind=ChargeKind.AVAILABILITY,
            subject=count.contract,
            day=day,
            interval=ctx.market.calendar.day(day),
            buyer=count.buyer,
            provider=count.provider,
            group=count.group,
            agreed_mwh=count.contracted_mwh,
            quantity_mwh=offered.quantity_mwh,
            price=offered.price,
            amount=offered.amount,
            currency=count.currency,
        )
        Ledger(ctx.state).book(day, _account(count), [charge], ctx.now)
        ctx.state[_COUNTS].discard(key)


def _account(count: AvailabilityCounted) -> str:
    return f"contract {count.buyer}|{count.provider}|{count.group}|{count.contract}"
