"""How soon an order can start, and how long a bid stays on offer."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from sluss_core.bids import Bid, Product
from sluss_core.intervals import EPOCH, MINUTE, Interval, floor, iso
from sluss_core.market import Market
from sluss_core.reasons import Reason
from sluss_runtime.context import Context
from sluss_tso_market import rules
from sluss_tso_market.records import Mode

_HORIZON = timedelta(days=7)
"""How far from now an operator may ask about."""
_PRODUCTS = (Product.MFRR, Product.CONGESTION, Product.EXCHANGE)


def ceiling(moment: datetime, step: timedelta) -> datetime:
    return moment + (EPOCH - moment) % step


def period_of(market: Market, moment: datetime) -> Interval:
    return Interval.of(floor(moment, market.balancing.period), market.balancing.period)


def activation_time(market: Market, bid: Bid) -> timedelta:
    return bid.activation_time or market.products[bid.product].full_activation_time


def earliest_start(ctx: Context, mode: Mode, bid: Bid | None = None) -> datetime:
    """The first whole minute of an order given now, for `bid` or else a standard mFRR bid."""
    market = ctx.market
    standard = market.products[Product.MFRR].full_activation_time
    needed = activation_time(market, bid) if bid else standard
    if mode is Mode.SCHEDULED and needed <= standard:
        # A scheduled order starts halfway up its ramp. Rounding down leaves time for the check.
        return floor(ctx.now + market.gates.scheduled_activation, MINUTE)
    return ceiling(ctx.now + needed, MINUTE)


def closing_time(market: Market, bid: Bid) -> datetime:
    if bid.product is Product.EXCHANGE:
        return market.calendar.gate_closure(bid.product, bid.interval.start)
    return bid.interval.end


def longest_bid(market: Market) -> timedelta:
    return max(market.products[product].longest_delivery for product in _PRODUCTS)


def horizon_faults(ctx: Context, start: datetime) -> Iterator[Reason]:
    if abs(start - ctx.now) > _HORIZON:
        text = f"{iso(start)} is more than {_HORIZON.days} days from now"
        yield rules.HORIZON.because(text, subject="start")


def minutes(duration: timedelta) -> str:
    return f"{duration / MINUTE:g} min"
