"""Publishes the merit orders: mFRR by zone and direction, congestion by grid node."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta

from sluss_core.bids import Bid, BidKey, Product
from sluss_core.intervals import Interval, iso
from sluss_core.messages.tso import CongestionBidsListed, NodeOffer, NodeOrder
from sluss_core.power import MW, Direction, Watts, in_unit
from sluss_core.settings.areas import Area
from sluss_esmp import MeritOrderList, MeritOrderSeries, Period
from sluss_esmp.markets import AUCTIONS, PROCESSES
from sluss_runtime.context import Context
from sluss_runtime.state import LAST
from sluss_tso_market.alarms import RelistCongestionBids
from sluss_tso_market.entries import Entry
from sluss_tso_market.shelf import Shelf, standing_faults
from sluss_tso_market.timing import ceiling, period_of

_GATHERING = timedelta(seconds=5)
"""Changes within this time share one new listing."""


def in_merit_order(entries: Iterable[Entry]) -> list[Entry]:
    available = (entry for entry in entries if not standing_faults(entry))
    return sorted(available, key=lambda entry: (entry.bid.cost, entry.bid.precedence))


def publish(ctx: Context, start: datetime) -> None:
    """One A43 for each zone and direction that has mFRR bids, and the congestion merit order."""
    period = period_of(ctx.market, start)
    shelf = Shelf(ctx, period)
    ranked = in_merit_order(shelf.entries.values())
    mfrr = [entry for entry in ranked if entry.bid.product is Product.MFRR]
    _send_lists(ctx, shelf, mfrr, period, Product.MFRR, ctx.market.control_area.tso)
    _list_for_all(ctx, shelf, ranked, period, {entry.area for entry in ranked})


def listed_now(ctx: Context) -> Callable[[BidKey, Product], bool]:
    """Whether a change to a bid changes a listing. mFRR bids change often before it is out."""
    last_key = iso(ctx.now + ctx.market.gates.merit_order) + LAST
    return lambda key, product: product is not Product.MFRR or key < last_key


def relist(ctx: Context, changed: Iterable[Bid]) -> None:
    """Have the congestion merit orders that hold these bids listed again."""
    is_listed, length = listed_now(ctx), ctx.market.balancing.period
    intervals = {bid.interval for bid in changed if is_listed(bid.key, bid.product)}
    periods = {period for interval in intervals for period in interval.periods(length)}
    for period in sorted(period for period in periods if ctx.now < period.end):
        ctx.wake(ceiling(ctx.now, _GATHERING), RelistCongestionBids(start=period.start))


def list_again(ctx: Context, start: datetime) -> None:
    period = period_of(ctx.market, start)
    shelf = Shelf(ctx, period)
    _list_for_all(ctx, shelf, in_merit_order(shelf.entries.values()), period, ctx.market.area_by_id)


def list_for(ctx: Context, operator: str, start: datetime) -> None:
    """Answer one operator, also in ESMP."""
    period = period_of(ctx.market, start)
    shelf = Shelf(ctx, period)
    ranked = in_merit_order(shelf.entries.values())
    seen = []
    for area in areas_of(ctx, operator):
        visible = _visible(ranked, area, operator)
        ctx.tell(_listing(shelf, visible, area, period), operator)
        seen += visible
    _send_lists(ctx, shelf, in_merit_order(seen), period, Product.CONGESTION, operator)


def areas_of(ctx: Context, operator: str) -> list[Area]:
    """Where an operator may buy for congestion."""
    everywhere = operator == ctx.market.control_area.tso
    return [area for area in ctx.market.areas if everywhere or operator in area.dsos]


def _list_for_all(
    ctx: Context, shelf: Shelf, ranked: Sequence[Entry], period: Interval, areas: Iterable[str]
) -> None:
    for area in (ctx.market.area_by_id[name] for name in sorted(areas)):
        holders = {entry.bid.reserved_for for entry in ranked if entry.area == area.id}
        operators = [ctx.market.control_area.tso, *area.dsos]
        audiences = [[operator] for operator in operators if operator in holders]
        audiences.append([operator for operator in operators if operator not in holders])
        for audience in filter(None, audiences):
            ctx.tell(_listing(shelf, _visible(ranked, area, audience[0]), area, period), *audience)


def _visible(ranked: Iterable[Entry], area: Area, operator: str) -> list[Entry]:
    return [e for e in ranked if e.area == area.id and e.bid.reserved_for in (None, operator)]


def _listing(
    shelf: Shelf, ranked: Iterable[Entry], area: Area, period: Interval
) -> CongestionBidsListed:
    offers: defaultdict[tuple[tuple[str, ...], Direction], list[NodeOffer]] = defaultdict(list)
    bids = {}
    for entry in ranked:
        key = entry.bid.key
        for path in ((), *(child.path for child in entry.children)):
            if left_w := shelf.left_w(entry, period, path[-1] if path else None):
                offers[path, entry.bid.direction].append(NodeOffer(bid=key, power_w=left_w))
                bids[key] = entry.bid
    nodes = (
        NodeOrder(
            path=path,
            up=tuple(offers[path, Direction.UP]),
            down=tuple(offers[path, Direction.DOWN]),
        )
        for path in sorted({path for path, _ in offers})
    )
    return CongestionBidsListed(
        area=area.id, interval=period, bids=tuple(bids.values()), nodes=tuple(nodes)
    )


def _send_lists(
    ctx: Context, shelf: Shelf, ranked: Iterable[Entry], period: Interval, product: Product, to: str
) -> None:
    lists: defaultdict[tuple[str, Direction], list[MeritOrderSeries]] = defaultdict(list)
    for entry in ranked:
        if left_w := shelf.left_w(entry, period):
            series = lists[entry.bid.zone, entry.bid.direction]
            series.append(_series(ctx, entry.bid, period, left_w, rank=len(series) + 1))
    for (zone, _), series in sorted(lists.items()):
        document = MeritOrderList(
            mrid=ctx.new_id(),
            process=PROCESSES[product],
            sender=ctx.participant(ctx.market.operator),
            receiver=ctx.participant(to),
            created=ctx.now,
            interval=period,
            domain=zone,
            series=tuple(series),
        )
        ctx.tell(document, to)


def _series(ctx: Context, bid: Bid, period: Interval, left_w: Watts, rank: int) -> MeritOrderSeries:
    return MeritOrderSeries(
        mrid=bid.mrid,
        auction=AUCTIONS[bid.product],
        provider=bid.provider,
        resource=bid.group,
        direction=bid.direction,
        zone=bid.zone,
        area=ctx.market.control_area.market_eic,
        currency=bid.currency,
        bid_interval=bid.interval,
        priority=rank,
        minimum=in_unit(min(bid.minimum_w, left_w), MW),
        status=bid.status.value,
        periods=(Period.flat(period, left_w, bid.price),),
    )
