"""The DSO auction: buy the cheapest relief, check the result, and say why each bid was left out."""

from sluss_clearing.auction.clearing import clear, default_limits
from sluss_clearing.auction.explanation import LeftOut, explain
from sluss_clearing.auction.outcome import Clearing, evaluate
from sluss_clearing.auction.terms import Auction, Constraint, Offer, Resource
from sluss_clearing.milp import Limits, Status

__all__ = [
    "Auction",
    "Clearing",
    "Constraint",
    "LeftOut",
    "Limits",
    "Offer",
    "Resource",
    "Status",
    "clear",
    "default_limits",
    "evaluate",
    "explain",
]
