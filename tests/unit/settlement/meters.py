"""Short ways to write readings and orders in tests. Times count from 08:00 UTC on a Thursday."""

from datetime import UTC, datetime

from sluss_core.intervals import MINUTE, Interval
from sluss_core.power import KW, Direction
from sluss_settlement.baselines import PreviousHour
from sluss_settlement.delivery import Order, verify
from sluss_settlement.readings import Readings

EIGHT = datetime(2027, 1, 14, 8, tzinfo=UTC)


def minutes(start, end):
    return Interval(EIGHT + start * MINUTE, EIGHT + end * MINUTE)


def meter(start, step, kilowatts):
    """Readings every `step` minutes. None is a gap."""
    watts = [round((kw or 0) * KW) for kw in kilowatts]
    readings = Readings.regular(EIGHT + start * MINUTE, step * MINUTE, watts)
    return readings[[i for i, kw in enumerate(kilowatts) if kw is not None]]


def order(start, end, kw, direction=Direction.UP):
    return Order(minutes(start, end), direction, kw * KW)


def source(meters):
    return lambda point, day: meters[point].within(day)


def deliveries(orders, baseline=None, also=(), **meters):
    return verify(orders, list(meters), source(meters), baseline or PreviousHour(), also)


def delivered_kwh(orders, baseline=None, also=(), **meters):
    found = deliveries(orders, baseline, also, **meters)
    assert not any(delivery.missing for delivery in found)
    return [delivery.delivered_wh / 1000 for delivery in found]
