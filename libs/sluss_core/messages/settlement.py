"""Messages of settlement: verified deliveries, fees and statements."""

from datetime import date
from decimal import Decimal

from sluss_core.bids import BidKey
from sluss_core.messages.base import Message
from sluss_core.tariff import DayFee


class DeliverySettled(Message):
    """To a trade's provider and buyer; again whenever a late reading changes it."""

    trade: str
    bid: BidKey
    provider: str
    buyer: str
    ordered_mwh: Decimal
    delivered_mwh: Decimal | None
    """None while readings are missing."""
    amount: Decimal
    """What the buyer pays in all, after any penalty."""
    currency: str
    provisional: bool


class FeesSettled(Message):
    """To a DSO: a substation's fees for a day, beside what they would have been."""

    area: str
    dso: str
    substation: str
    day: date
    with_flexibility: DayFee
    without_flexibility: DayFee
    currency: str
