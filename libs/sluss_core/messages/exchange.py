"""Messages of the intraday adapter: with the TSO's market, and with the exchange."""

from sluss_core.messages.base import Message
from sluss_core.reasons import Reason
from sluss_core.trades import Trade


class BuyOnExchange(Message):
    """From the TSO's market: match this booked trade's order, in full or not at all."""

    trade: Trade


class ExchangeAnswered(Message):
    """To the TSO's market, once for each `BuyOnExchange`."""

    trade: str
    matched: bool
    reasons: tuple[Reason, ...] = ()
