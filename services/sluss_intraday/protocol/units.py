"""Converts between the exchange's kW, cents and sides, and the market's units."""

from decimal import Decimal

from sluss_core.power import KW, Direction, Watts
from sluss_intraday.protocol.wire import Side


def to_quantity(power: Watts) -> int:
    return power // KW


def to_power(quantity: int) -> Watts:
    return quantity * KW


def to_unit_price(price: Decimal) -> int:
    return int(price.scaleb(2))


def to_price(unit_price: int) -> Decimal:
    return Decimal(unit_price).scaleb(-2)


def to_side(direction: Direction) -> Side:
    return Side.SELL if direction is Direction.UP else Side.BUY


def to_direction(side: Side) -> Direction:
    return Direction.UP if side is Side.SELL else Direction.DOWN
