"""What can be bought of the bids for some time, given all that has been bought already."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from sluss_core.bids import ActivationType, Bid, BidKey, BidStatus, Product
from sluss_core.intervals import Interval, iso
from sluss_core.power import Watts
from sluss_core.reasons import Reason
from sluss_core.trades import Trade
from sluss_runtime.context import Context
from sluss_tso_market import links, rules
from sluss_tso_market.entries import Entries, Entry
from sluss_tso_market.records import PURCHASES, Mode, Purchase
from sluss_tso_market.timing import (
    activation_time,
    closing_time,
    earliest_start,
    longest_bid,
    minutes,
)


def group_of(bid: Bid) -> str | None:
    """Names a bid's exclusive, multipart or inclusive group among all groups."""
    names = bid.exclusive_group, bid.multipart_group, bid.inclusive_group
    return f"{iso(bid.interval.start)}|{bid.provider}|{names}" if any(names) else None


def standing_faults(entry: Entry) -> tuple[Reason, ...]:
    """Why nobody can buy the bid, for whatever time."""
    bid, standing = entry.bid, entry.standing
    if standing.question:
        text = "qualification has not answered for it"
        return (rules.NOT_QUALIFIED.because(text, subject=bid.mrid),)
    if bid.status is BidStatus.UNAVAILABLE:
        return (rules.UNAVAILABLE.because("it has status A11, unavailable", subject=bid.mrid),)
    return standing.leaving or standing.barred or standing.objections


def time_faults(ctx: Context, bid: Bid, interval: Interval, mode: Mode) -> Iterator[Reason]:
    show = ctx.market.calendar.show
    if bid.product is Product.EXCHANGE:
        if ctx.now >= (gate := closing_time(ctx.market, bid)):
            yield rules.TOO_SOON.because(f"the exchange closed at {show(gate)}", subject=bid.mrid)
    elif interval.start < (earliest := earliest_start(ctx, mode, bid)):
        needed = minutes(activation_time(ctx.market, bid))
        text = f"it needs {needed} to activate, and can start at {show(earliest)}"
        yield rules.TOO_SOON.because(text, subject=bid.mrid)


class Shelf:
    """The bids that overlap one interval, and the purchases near enough to bind them."""

    def __init__(self, ctx: Context, interval: Interval, *, without: str | None = None) -> None:
        """The purchase with the key `without` is left out, so that it can be judged anew."""
        self._ctx = ctx
        longest = longest_bid(ctx.market)
        rows = Entries(ctx).between(iso(interval.start - longest), iso(interval.end))
        self.entries = {key: e for key, e in rows if e.bid.interval.overlaps(interval)}
        self._groups: defaultdict[str, list[Entry]] = defaultdict(list)
        self._bought: defaultdict[BidKey, list[Purchase]] = defaultdict(list)
        self._linked: defaultdict[str, list[Purchase]] = defaultdict(list)
        self._named: defaultdict[tuple[str, str], list[Purchase]] = defaultdict(list)
        for entry in self.entries.values():
            if group := group_of(entry.bid):
                self._groups[group].append(entry)
        if self.entries:
            near = longest + max(links.look_around(e.bid) for e in self.entries.values())
            start, stop = iso(interval.start - near - longest), iso(interval.end + near)
            for key, purchase in ctx.state[PURCHASES].between(start, stop):
                if key != without:
                    self.count(purchase)

    def count(self, purchase: Purchase) -> None:
        bid = purchase.trade.bid
        if purchase.claim.power_w:
            self._bought[bid.key].append(purchase)
            self._named[bid.provider, bid.mrid].append(purchase)
            self._linked[links.link_of(bid) or bid.key].append(purchase)

    def offers(
        self,
        entries: Iterable[Entry],
        interval: Interval,
        mode: Mode,
        buyer: str,
        caps_w: Mapping[BidKey, Watts],
    ) -> dict[BidKey, Bid]:
        """The bids as they can be bought for `interval`, cut to what is left of each."""
        product = Product.CONGESTION if mode is Mode.CONGESTION else Product.MFRR
        step_w = self._ctx.market.products[product].step_w
        offers = {}
        for entry in entries:
            bid, key = entry.bid, entry.bid.key
            if any(self.faults(entry, interval, mode, buyer)):
                continue
            left_w = min(self.left_w(entry, interval), caps_w.get(key, bid.power_w))
            left_w, least_w = left_w - left_w % step_w, self.least_w(entry, interval)
            if left_w >= max(least_w, 1):
                whole = (left_w, least_w) == (bid.power_w, bid.minimum_w)
                offers[key] = bid if whole else replace(bid, power_w=left_w, minimum_w=least_w)
        offered_w = {key: bid.power_w for key, bid in offers.items()}
        return {
            key: bid
            for key, bid in offers.items()
            if not any(self.group_faults(self.entries[key], interval, offered_w))
        }

    def faults(self, entry: Entry, interval: Interval, mode: Mode, buyer: str) -> Iterator[Reason]:
        """Why `buyer` cannot activate the bid over `interval`, its volume and group apart."""
        bid = entry.bid
        yield from standing_faults(entry)
        if bid.reserved_for not in (None, buyer):
            yield rules.RESERVED.because("it is reserved for another operator", subject=bid.mrid)
        if bid.activation_type is ActivationType.SCHEDULED and mode is not Mode.SCHEDULED:
            text = "it is offered for scheduled activation only (A05)"
            yield rules.ACTIVATION_TYPE.because(text, subject=bid.mrid)
        yield from time_faults(self._ctx, bid, interval, mode)
        yield from self.link_faults(bid, interval, mode)

    def link_faults(self, bid: Bid, interval: Interval, mode: Mode) -> Iterator[Reason]:
        if link := links.link_of(bid):
            calendar = self._ctx.market.calendar
            yield from links.technical_faults(bid, interval, self._linked[link], calendar)
        yield from self.duration_faults(bid, interval)
        if not bid.conditions:
            return
        if earliest_start(self._ctx, Mode.DIRECT) < bid.interval.start:
            text = "its conditions are open for as long as the linked bids can be activated"
            yield rules.CONDITION.because(text, subject=bid.mrid)
        else:
            named = (p for c in bid.conditions for p in self._named[bid.provider, c.mrid])
            earlier = [p for p in named if p.trade.bid.interval.start < bid.interval.start]
            yield from links.condition_faults(bid, mode, earlier)

    def duration_faults(self, bid: Bid, interval: Interval) -> Iterator[Reason]:
        if bid.minimum_duration or bid.maximum_duration or bid.resting_time:
            linked = self._linked[links.link_of(bid) or bid.key]
            yield from links.duration_faults(bid, interval, linked)

    def group_faults(
        self, entry: Entry, interval: Interval, beside_w: Mapping[BidKey, Watts]
    ) -> Iterator[Reason]:
        """Why its group keeps the bid out, if `beside_w` of other bids can be bought with it."""
        bid = entry.bid
        for other in self._groups[group] if (group := group_of(bid)) else ():
            if other is entry:
                continue
            key, cause = other.bid.key, None
            if bid.exclusive_group and self._bought[key]:
                cause = f"bid {other.bid.mrid} of its exclusive group is activated"
            elif bid.inclusive_group and key not in beside_w and not self._running_w(key, interval):
                cause = f"it runs only together with bid {other.bid.mrid} of its inclusive group"
            elif (
                bid.multipart_group
                and other.bid.cost < bid.cost
                and self._running_w(key, interval) + beside_w.get(key, 0) < other.bid.power_w
            ):
                cause = f"the cheaper part {other.bid.mrid} must be activated in full first"
            if cause:
                yield rules.GROUP.because(cause, subject=bid.mrid)
                return

    def left_w(self, entry: Entry, interval: Interval, node: str | None = None) -> Watts:
        """What is unsold throughout `interval`, of the whole bid or of its child at `node`.

        A purchase at a node counts against every child above it, and those bound the ones below.
        """
        purchases = self._bought.get(entry.bid.key, [])
        if entry.bid.product is Product.EXCHANGE and any(p.is_pending for p in purchases):
            return 0
        left_w = entry.bid.power_w - peak_w(purchases, interval)
        if node is not None:
            paths = {child.path[-1]: child.path for child in entry.children}
            for child in entry.children:
                if (above := child.path[-1]) in paths.get(node, ()):
                    below = [p for p in purchases if above in paths.get(p.trade.node or "", ())]
                    left_w = min(left_w, child.power_w - peak_w(below, interval))
            left_w = left_w if node in paths else 0
        return max(left_w, 0)

    def least_w(self, entry: Entry, interval: Interval) -> Watts:
        """The bid's minimum, unless it runs already."""
        if entry.bid.product is Product.EXCHANGE:  # Each order on the exchange is judged alone.
            return entry.bid.minimum_w
        return max(entry.bid.minimum_w - self._running_w(entry.bid.key, interval), 0)

    def _running_w(self, key: BidKey, interval: Interval) -> Watts:
        """What is ordered of a bid throughout `interval`. What is only held may yet be let go."""
        ordered = [p.trade for p in self._bought.get(key, ()) if not p.is_pending]
        return min(loads_w(ordered, interval)) if ordered else 0


def peak_w(purchases: Sequence[Purchase], interval: Interval) -> Watts:
    return max(loads_w([purchase.claim for purchase in purchases], interval)) if purchases else 0


def loads_w(trades: Sequence[Trade], interval: Interval) -> list[Watts]:
    """Their sum at each moment of `interval` at which it may change."""
    edges = {edge for trade in trades for edge in (trade.interval.start, trade.interval.end)}
    moments = [interval.start, *(edge for edge in edges if edge in interval)]
    return [sum(t.power_w for t in trades if moment in t.interval) for moment in moments]
