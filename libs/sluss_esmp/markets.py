"""How a bid document names the market that it is for."""

from sluss_core.bids import Product
from sluss_esmp.documents import MFRR_AUCTION

PROCESSES = {
    Product.DAY_AHEAD: "A01",
    Product.INTRADAY: "A18",
    Product.MFRR: "A47",
    Product.EXCHANGE: "A41",
    Product.CONGESTION: "A41",
}
AUCTIONS = {
    Product.DAY_AHEAD: "DAY_AHEAD",
    Product.INTRADAY: "INTRADAY",
    Product.MFRR: MFRR_AUCTION,
    Product.EXCHANGE: "EXCHANGE",
    Product.CONGESTION: "CONGESTION",
}

FORWARDING = {AUCTIONS[product]: product for product in (Product.INTRADAY, Product.MFRR)}
"""On a flexibility bid, the auction is the last market that the bid may reach."""

PRODUCTS = {
    process: product for product, process in PROCESSES.items() if product is not Product.EXCHANGE
}
"""By process type. An exchange bid is a congestion bid with an auction of its own."""

_PROCESS_OF_AUCTION = {AUCTIONS[product]: process for product, process in PROCESSES.items()}


def process_of(auction: str | None) -> str:
    """The process type of a Bid 7:0 document, which has only its auctions to say it."""
    return _PROCESS_OF_AUCTION.get(auction or "", PROCESSES[Product.CONGESTION])
