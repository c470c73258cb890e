"""Congestion management: which bids relieve an element, minute by minute, paid as bid."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from sluss_clearing.balancing import select_relief
from sluss_core.bids import Bid, BidKey, Product
from sluss_core.groups import group_key
from sluss_core.intervals import Interval
from sluss_core.messages.tso import CongestionRelieved
from sluss_core.power import Watts, show_power
from sluss_core.reasons import Reason
from sluss_core.trades import Purpose
from sluss_runtime.context import Context
from sluss_tso_market import rules
from sluss_tso_market.entries import Entry
from sluss_tso_market.holding import purchase_of
from sluss_tso_market.merit_order import areas_of
from sluss_tso_market.records import Call, Congestion, Mode, Purchase
from sluss_tso_market.shelf import Shelf, group_of
from sluss_tso_market.timing import earliest_start


class _Candidate(NamedTuple):
    offer: Bid
    node: str | None
    effect: float


def select(
    ctx: Context, call: Call, need: Congestion, standing: Sequence[Purchase]
) -> list[Purchase]:
    """The purchases that meet what `standing` leaves of the need."""
    chosen = _Selection(ctx, call, need, standing).purchases()
    # An exchange contract that a later minute calls for also serves the earlier ones.
    contracts = [p for p in chosen if p.trade.bid.product is Product.EXCHANGE]
    if 0 < len(contracts) < len(chosen) and not need.counter_activate:
        return _Selection(ctx, call, need, standing, contracts).purchases()
    return chosen


class _Selection:
    """Cuts the interval wherever the bids or the need change, and serves each slice in turn."""

    def __init__(
        self,
        ctx: Context,
        call: Call,
        need: Congestion,
        standing: Sequence[Purchase],
        contracts: Sequence[Purchase] = (),
    ) -> None:
        self._ctx, self._call, self._need, self._standing = ctx, call, need, standing
        self._extent = _extent(call, need, standing)
        self._shelf = Shelf(ctx, self._extent)
        self._chosen = list(contracts)
        self._contracts = {purchase.trade.bid.key: purchase for purchase in contracts}
        """What is chosen on the exchange. A later slice may add to it."""
        own = {area.id for area in areas_of(ctx, call.buyer)}
        entries = self._shelf.entries.values()
        self._near = {*need.areas, *(e.area for e in entries if _has_node(e, need.element))} & own
        # A counter-activation in another zone would take transfer capacity that nobody checked.
        zones = {ctx.market.zone_eic(ctx.market.area_by_id[area]) for area in self._near}
        self._entries = [
            entry
            for entry in entries
            if entry.area in self._near or (need.counter_activate and entry.bid.zone in zones)
        ]

    def purchases(self) -> list[Purchase]:
        edges = {earliest_start(self._ctx, Mode.CONGESTION, entry.bid) for entry in self._entries}
        for interval in {entry.bid.interval for entry in self._entries}:
            edges |= {interval.start, interval.end}
        for piece in slices(self._extent, self._standing, {self._call.interval.end, *edges}):
            self._serve(piece)
        return self._chosen

    def _serve(self, piece: Interval) -> None:
        need, running = self._need, [*self._standing, *self._chosen]
        wanted_w = abs(need.relief_w) if self._call.interval.covers(piece) else 0
        left_w = wanted_w - _counted_w(running, piece)
        balance_w = -injected_w(running, piece) if need.counter_activate else None
        if left_w <= 0 and not balance_w:
            return
        candidates = self._candidates(piece)
        relief = select_relief(
            (candidate.offer for candidate in candidates.values()),
            {key: candidate.effect for key, candidate in candidates.items()},
            left_w,
            balance_w=balance_w,
            step_w=self._ctx.market.products[Product.CONGESTION].step_w,
        )
        for key, power_w in relief.accepted_w.items():
            self._choose(self._shelf.entries[key], candidates[key], piece, power_w)

    def _candidates(self, piece: Interval) -> dict[BidKey, _Candidate]:
        call = self._call
        entries = (entry for entry in self._entries if self._fits(entry.bid, piece))
        offers = self._shelf.offers(entries, piece, Mode.CONGESTION, call.buyer, call.caps_w)
        for key in self._contracts.keys() & offers.keys():
            left_w = offers[key].power_w - self._contracts[key].trade.power_w
            offers[key] = replace(offers[key], power_w=left_w, minimum_w=0)
        return {
            key: self._candidate(self._shelf.entries[key], o, piece) for key, o in offers.items()
        }

    def _fits(self, bid: Bid, piece: Interval) -> bool:
        if bid.product is Product.EXCHANGE and self._need.counter_activate:
            return bid.interval == piece  # Else a part of the contract would go unbalanced.
        return bid.interval.covers(piece)

    def _candidate(self, entry: Entry, offer: Bid, piece: Interval) -> _Candidate:
        need, node = self._need, None
        rating = need.ratings.get(group_key(offer.provider, offer.group), 0.0)
        child = next((c for c in entry.children if c.path[-1] == need.element), None)
        if child and child.power_w >= entry.bid.power_w:
            rating = 1.0
        elif child and (part_w := self._part_w(entry, offer, piece)):
            rating, node, offer = 1.0, need.element, replace(offer, power_w=part_w)
        elif child:
            rating = rating or child.power_w / entry.bid.power_w
        effect = rating * offer.direction.sign * (1 if need.relief_w > 0 else -1)
        if 0 < effect < self._ctx.market.balancing.least_effect:
            effect = 0.0
        if offer.product is Product.EXCHANGE and offer.cost > 0:
            # The whole contract is paid for, however little of it is needed.
            wanted = offer.interval.overlap(self._call.interval) or piece
            offer = replace(offer, price=offer.price * offer.interval.hours / wanted.hours)
        return _Candidate(offer, node, effect)

    def _part_w(self, entry: Entry, offer: Bid, piece: Interval) -> Watts:
        """What can be bought of the child bid at the element, if it can be bought alone."""
        if offer.product is Product.EXCHANGE or group_of(offer):
            return 0
        part_w = min(offer.power_w, self._shelf.left_w(entry, piece, self._need.element))
        return part_w if part_w >= offer.minimum_w else 0

    def _choose(self, entry: Entry, candidate: _Candidate, piece: Interval, power_w: Watts) -> None:
        if contract := self._contracts.get(entry.bid.key):
            contract.counted_w += power_w
            contract.trade = replace(contract.trade, power_w=contract.counted_w)
            return
        on_exchange = entry.bid.product is Product.EXCHANGE
        same = entry.bid, power_w, candidate.node, piece.start
        for earlier in self._chosen:
            trade = earlier.trade
            if (trade.bid, trade.power_w, trade.node, trade.interval.end) == same:
                earlier.counted = Interval(trade.interval.start, piece.end)
                earlier.trade = replace(trade, interval=earlier.counted)
                return
        purchase = purchase_of(
            self._ctx,
            self._call,
            entry,
            entry.bid.interval if on_exchange else piece,
            power_w,
            purpose=Purpose.COUNTER
            if candidate.effect <= 0 and self._need.counter_activate
            else Purpose.CONGESTION,
            node=candidate.node,
            effect=candidate.effect,
        )
        self._chosen.append(purchase)
        if on_exchange:
            self._contracts[entry.bid.key] = purchase
        else:
            self._shelf.count(purchase)


def report(ctx: Context, call: Call, need: Congestion, standing: Sequence[Purchase]) -> None:
    pieces = slices(call.interval, standing)
    relieved_w = min(_relief_w(standing, piece) for piece in pieces)
    net_w = [injected_w(standing, p) for p in slices(_extent(call, need, standing), standing)]
    relieved = CongestionRelieved(
        id=call.id,
        buyer=call.buyer,
        element=need.element,
        interval=call.interval,
        wanted_w=need.relief_w,
        relieved_w=relieved_w if need.relief_w > 0 else -relieved_w,
        trades=tuple(purchase.trade.id for purchase in standing),
        unbalanced_w=max(net_w, key=abs) if need.counter_activate else 0,
        reasons=(*call.reasons, *_shortage(ctx, call, need, standing, pieces)),
    )
    ctx.tell(relieved, call.buyer)


def _shortage(
    ctx: Context,
    call: Call,
    need: Congestion,
    standing: Sequence[Purchase],
    pieces: Sequence[Interval],
) -> Iterator[Reason]:
    worst = min(pieces, key=lambda piece: _counted_w(standing, piece))
    if (short_w := abs(need.relief_w) - _counted_w(standing, worst)) <= 0:
        return
    if not (need.areas or need.pick or standing or call.reasons):
        text = "no grid model of the areas where you buy has this element or node"
        yield rules.PLACE.because(text, subject=need.element)
        return
    show = ctx.market.calendar.show
    text = (
        f"the bids fall {show_power(short_w)} short from {show(worst.start)} to {show(worst.end)}"
    )
    yield rules.SHORTAGE.because(text, subject=need.element)


def _has_node(entry: Entry, node: str) -> bool:
    return any(child.path[-1] == node for child in entry.children)


def slices(
    whole: Interval, purchases: Sequence[Purchase], edges: Iterable[datetime] = ()
) -> list[Interval]:
    """`whole`, cut at `edges` and wherever a purchase starts or ends."""
    intervals = (interval for p in purchases for interval in (p.counted, p.trade.interval))
    cuts = {*edges, *(edge for interval in intervals for edge in (interval.start, interval.end))}
    inner = sorted(cut for cut in cuts if whole.start < cut < whole.end)
    return [Interval(start, end) for start, end in pairwise([whole.start, *inner, whole.end])]


def injected_w(purchases: Sequence[Purchase], piece: Interval) -> Watts:
    running = (p.trade for p in purchases if p.trade.interval.covers(piece))
    return sum(trade.power_w * trade.bid.direction.sign for trade in running)


def _relief_w(purchases: Sequence[Purchase], piece: Interval) -> Watts:
    running = (p for p in purchases if p.trade.interval.covers(piece))
    return round(sum(p.effect * p.trade.power_w for p in running))


def _counted_w(purchases: Sequence[Purchase], piece: Interval) -> Watts:
    """The relief that the need is measured against. What the buyer has given up still counts."""
    bought_w = round(sum(p.effect * p.counted_w for p in purchases if p.counted.covers(piece)))
    return max(bought_w, _relief_w(purchases, piece))


def _extent(call: Call, need: Congestion, standing: Sequence[Purchase]) -> Interval:
    """The balance must be kept for as long as an order runs, also one that has been extended."""
    ends = [purchase.trade.interval.end for purchase in standing if need.counter_activate]
    return Interval(call.interval.start, max([call.interval.end, *ends]))
