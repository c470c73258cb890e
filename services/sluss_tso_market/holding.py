"""Sets volume aside for a call while qualification checks it."""

from decimal import Decimal

from sluss_core.bids import Bid, Product
from sluss_core.intervals import Interval
from sluss_core.power import Watts
from sluss_core.trades import Purpose, Trade
from sluss_runtime.context import Context
from sluss_runtime.envelope import derive_id
from sluss_tso_market.entries import Entry
from sluss_tso_market.records import Call, Purchase


def buyers_price(bid: Bid, quoted: Decimal) -> Decimal:
    """What the buyer pays per MWh at a price quoted as the bid's is, or the other way round."""
    return quoted * bid.product.payment_sign(bid.direction) + 0  # A zero has no sign.


def purchase_of(
    ctx: Context,
    call: Call,
    entry: Entry,
    interval: Interval,
    power_w: Watts,
    *,
    purpose: Purpose,
    price: Decimal | None = None,
    node: str | None = None,
    effect: float = 1.0,
) -> Purchase:
    """Paid as bid unless a `price` is quoted.

    Ids derive from the call's round, which does not depend on whose answer came last.
    """
    bid = entry.bid
    quoted = bid.price if price is None else price
    # An order names its bids by id, and ids repeat over periods.
    on_its_own = bid.key if bid.product is Product.EXCHANGE else f"{bid.product} {bid.interval}"
    trade = Trade(
        id=derive_id(call.question, bid.key, interval.start),
        at=ctx.now,
        area=entry.area,
        buyer=call.buyer,
        purpose=purpose,
        bid=bid,
        group_revision=entry.standing.group_revision,
        interval=interval,
        power_w=power_w,
        price=buyers_price(bid, quoted),
        order=derive_id(call.question, bid.provider, entry.area, interval.start, on_its_own),
        node=node,
    )
    return Purchase(
        trade=trade,
        call=call.id,
        mode=call.mode,
        counted=interval,
        counted_w=power_w,
        effect=effect,
    )
