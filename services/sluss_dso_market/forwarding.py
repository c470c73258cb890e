"""At each gate, hands the unsold part of a bid to the next market, or says why it stays behind."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING

import sluss_esmp
from sluss_core.bids import Bid, Product
from sluss_core.groups import GroupProfile
from sluss_core.intervals import MINUTE
from sluss_core.market import Market
from sluss_core.messages import Inbox
from sluss_core.messages.common import Milestone, Step
from sluss_core.money import CENT
from sluss_core.power import Watts, show_power
from sluss_core.reasons import Reason
from sluss_dso_market import book, rules
from sluss_dso_market.book import SPENT, Ending, Entry
from sluss_runtime.context import Context
from sluss_runtime.trading import groups_of, record

_ID_LENGTH = 60


def to_intraday(ctx: Context, entries: Sequence[Entry]) -> None:
    groups = groups_of(ctx, (entry.bid for entry in entries))
    moved, endings = [], []
    for entry in entries:
        bid = entry.bid
        if reasons := tuple(
            _closed_doors(entry, groups[bid.provider, bid.group], Product.INTRADAY)
        ):
            endings.append(_expiry(entry, reasons))
        else:
            entry.bid = replace(bid, product=Product.INTRADAY)
            book.save(ctx, entry)
            moved.append(entry)
    book.end(ctx, endings)
    book.await_gates(ctx, (entry.bid for entry in moved))
    record(
        ctx,
        (
            Step(key=e.bid.key, milestone=Milestone.MOVED, power_w=e.left_w, bid=e.bid)
            for e in moved
        ),
    )


def to_tso(ctx: Context, entries: Sequence[Entry]) -> None:
    groups = groups_of(ctx, (entry.bid for entry in entries))
    contested = _still_contested(ctx, entries)
    going, endings = [], []
    for entry in entries:
        group = groups[entry.bid.provider, entry.bid.group]
        reasons = list(_closed_doors(entry, group, Product.MFRR)) or list(
            _misfits(ctx.market, entry)
        )
        if not reasons and book.exclusive_key(ctx, entry.bid) in contested:
            cause = f"its exclusive group {entry.bid.exclusive_group} has a bid for a later time"
            reasons = [rules.EXCLUSIVE_OPEN.because(cause)]
        if reasons:
            endings.append(_expiry(entry, tuple(reasons)))
        else:
            going.append(entry)
    rivals = Counter(book.exclusive_key(ctx, entry.bid) for entry in going)
    for provider, own in book.by_provider(going):
        bids = [
            bid
            for entry in own
            for bid in _in_mfrr_terms(ctx.market, entry, rivals[book.exclusive_key(ctx, entry.bid)])
        ]
        document = _hand_over(ctx, provider, bids)
        endings += (
            Ending(entry, Milestone.FORWARDED, _crumb(ctx, entry), document) for entry in own
        )
    for entry in going:
        if key := book.exclusive_key(ctx, entry.bid):
            ctx.state[SPENT][key] = entry.bid.key
    book.end(ctx, endings)


def _expiry(entry: Entry, reasons: tuple[Reason, ...]) -> Ending:
    """Says first why it was not bought, and then why it goes no further."""
    unsold = tuple(entry.passed_over.values())
    if not unsold and not entry.hindrances:
        unsold = (
            rules.UNSOLD.because(f"no DSO needed its {show_power(entry.left_w)} by the gate"),
        )
    return Ending(
        entry, Milestone.EXPIRED, tuple(dict.fromkeys((*entry.hindrances, *unsold, *reasons)))
    )


def _closed_doors(entry: Entry, group: GroupProfile | None, product: Product) -> Iterator[Reason]:
    if entry.bid.forward_to not in (product, Product.MFRR):
        yield rules.NOT_ASKED.because(f"it was not offered to the {product} market")
        return
    if group is None or product not in group.products:
        yield rules.NOT_PREQUALIFIED.because(
            f"group {entry.bid.group} is not prequalified for {product}"
        )
    if entry.objections:
        yield rules.GRID.because(f"it was not qualified at the gate, so {product} does not get it")
    else:
        yield from entry.hindrances


def _misfits(market: Market, entry: Entry) -> Iterator[Reason]:
    if not market.flexibility.forwarding:
        yield rules.FORWARDING_OFF.because("this market forwards no bids to the TSO")
        return
    bid, terms, period = entry.bid, market.products[Product.MFRR], market.period(Product.MFRR)
    is_block = bid.interval.length > market.flexibility.period
    shortest = bid.minimum_duration or (bid.interval.length if is_block else period)
    if shortest > period:
        yield rules.BLOCK.because(
            f"it runs at least {shortest / MINUTE:g} minutes, and mFRR calls {period / MINUTE:g}"
        )
    if bid.activation_time and bid.activation_time > terms.full_activation_time:
        yield rules.TOO_SLOW.because(
            f"it needs {bid.activation_time / MINUTE:g} minutes to start, and mFRR allows "
            f"{terms.full_activation_time / MINUTE:g}"
        )
    if (power_w := _volume_w(market, entry)) < (least_w := max(entry.least_w, terms.minimum_w)):
        yield rules.TOO_SMALL.because(
            f"its unsold {show_power(entry.left_w)} rounds down to {show_power(power_w)}, which is "
            f"below the minimum of {show_power(least_w)}"
        )
    else:
        yield from terms.faults(_in_mfrr_terms(market, entry, 1)[0])


def _still_contested(ctx: Context, closing: Sequence[Entry]) -> set[str]:
    """The exclusive groups of `closing` that keep a bid in this book."""
    if not any(entry.bid.exclusive_group for entry in closing):
        return set()
    leaving = {entry.bid.key for entry in closing}
    day = ctx.market.calendar.day(book.day_of(ctx, closing[0].bid))
    staying = (entry.bid for entry in book.starting_in(ctx, day) if entry.bid.key not in leaving)
    return {key for bid in staying if (key := book.exclusive_key(ctx, bid))}


def _volume_w(market: Market, entry: Entry) -> Watts:
    return entry.left_w - entry.left_w % market.products[Product.MFRR].step_w


def _crumb(ctx: Context, entry: Entry) -> tuple[Reason, ...]:
    crumb_w = entry.left_w - _volume_w(ctx.market, entry)
    rounded = rules.TOO_SMALL.because(f"{show_power(crumb_w)} of it is lost in rounding down")
    return (*entry.passed_over.values(), *([rounded] if crumb_w else []))


def _in_mfrr_terms(market: Market, entry: Entry, rivals: int) -> list[Bid]:
    """One bid for each of the TSO's periods. `rivals` counts those of its exclusive group."""
    bid, terms = entry.bid, market.products[Product.MFRR]
    # Rounded up, so that its provider never gets less than it asked.
    cost = (bid.cost / market.exchange_rate).quantize(CENT, ROUND_CEILING)
    minimum_w = max(terms.minimum_w, -(-entry.least_w // terms.step_w) * terms.step_w)

    def named(name: str, suffix: str) -> str:
        return f"{sluss_esmp.short_id(name, _ID_LENGTH - len(suffix))}{suffix}"

    return [
        replace(
            bid,
            mrid=named(bid.mrid, suffix := f"-{period.start:%H%M}Z"),
            product=Product.MFRR,
            interval=period,
            power_w=_volume_w(market, entry),
            minimum_w=minimum_w,
            price=cost * Product.MFRR.payment_sign(bid.direction) + 0,
            currency=market.currency(Product.MFRR),
            forward_to=None,
            origin=bid.key,
            exclusive_group=(
                named(bid.exclusive_group, suffix) if bid.exclusive_group and rivals > 1 else None
            ),
        )
        for period in bid.interval.periods(market.period(Product.MFRR))
    ]


def _hand_over(ctx: Context, provider: str, bids: Sequence[Bid]) -> str:
    control_area = ctx.market.control_area
    document = sluss_esmp.bid_document(
        bids,
        mrid=ctx.new_id(),
        created=ctx.now,
        sender=ctx.participant(ctx.market.operator),
        receiver=ctx.participant(control_area.tso),
        domain=control_area.eic,
    )
    ctx.send(Inbox.TSO_MARKET, document)
    return ctx.tell(document, provider)
