"""The TSO's choices among bids: for balance across zones, and for relief of one element."""

from sluss_clearing.balancing.network import Border
from sluss_clearing.balancing.pricing import ZonePrice, paid_price
from sluss_clearing.balancing.relief import Relief, select_relief
from sluss_clearing.balancing.selection import Balance, select_balance

__all__ = [
    "Balance",
    "Border",
    "Relief",
    "ZonePrice",
    "paid_price",
    "select_balance",
    "select_relief",
]
