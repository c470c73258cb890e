"""Whether a market takes a bid into its book: the rules that all markets share."""

from collections.abc import Iterator
from datetime import datetime

from sluss_core import rules
from sluss_core.bids import Bid
from sluss_core.groups import GroupProfile
from sluss_core.intervals import floor
from sluss_core.market import Market
from sluss_core.reasons import Reason


def faults(bid: Bid, group: GroupProfile | None, market: Market, now: datetime) -> Iterator[Reason]:
    """Every reason to refuse the bid. Room in its group and in the grid is qualification's."""
    yield from gate_faults(bid, market, now)
    if bid.power_w:
        yield from product_faults(bid, market)
        yield from group_faults(bid, group, market)


def gate_faults(bid: Bid, market: Market, now: datetime) -> Iterator[Reason]:
    calendar, start = market.calendar, bid.interval.start
    if now >= (gate := calendar.gate_closure(bid.product, start)):
        yield rules.GATE_CLOSED.because(
            f"the {bid.product} gate closed at {calendar.show(gate)}, "
            f"and the bid arrived at {calendar.show(now)}",
            subject=bid.mrid,
        )
    elif now < (opening := calendar.opening(bid.product, start)):
        yield rules.GATE_NOT_OPEN.because(
            f"the {bid.product} market for this delivery opens at {calendar.show(opening)}",
            subject=bid.mrid,
        )


def product_faults(bid: Bid, market: Market) -> Iterator[Reason]:
    yield from market.products[bid.product].faults(bid)
    if bid.currency != (currency := market.currency(bid.product)):
        yield rules.CURRENCY.because(
            f"{bid.product} bids are priced in {currency}, not {bid.currency}", subject=bid.mrid
        )
    period, start, end = market.period(bid.product), bid.interval.start, bid.interval.end
    if floor(start, period) != start or floor(end, period) != end:
        yield rules.PERIOD.because(
            f"{bid.interval} must start and end on the market's "
            f"{period.total_seconds() / 60:g}-minute periods",
            subject=bid.mrid,
        )


def group_faults(bid: Bid, group: GroupProfile | None, market: Market) -> Iterator[Reason]:
    if group is None:
        yield rules.UNKNOWN_GROUP.because(
            f"{bid.provider} has registered no resource group {bid.group} here", subject=bid.mrid
        )
    elif group.suspended:
        yield rules.SUSPENDED.because(f"group {group.id} is suspended", subject=bid.mrid)
    elif bid.product not in group.products:
        held = ", ".join(group.products) or "no product"
        yield rules.NOT_PREQUALIFIED.because(
            f"group {group.id} is prequalified for {held}, not for {bid.product}", subject=bid.mrid
        )
    elif bid.zone != group.zone:
        zone = market.control_area.zone_name
        yield rules.ZONE.because(
            f"group {group.id} lies in {zone(group.zone)} ({group.zone}), not in {zone(bid.zone)}",
            subject=bid.mrid,
        )
