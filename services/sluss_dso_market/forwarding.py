"""At each gate, hands the unsold part of a bid to the next market, or says why it stays behind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING

import sluss_esmp
from sluss_core.bids import Bid, Product
from sluss_core.groups import GroupProfile
from sluss_core.intervals import MINUTE, Interval
from sluss_core.market import Market
from sluss_core.messages import Inbox
from sluss_core.messages.common import Milestone, Step
from sluss_core.money import CENT, to_cents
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
        bid = entry.bid
        doors = _closed_doors(entry, groups[bid.provider, bid.group], _destination(bid))
        reasons = tuple(doors) or tuple(_misfits(ctx.market, entry))
        if not reasons and book.exclusive_key(ctx, bid) in contested:
            cause = f"its exclusive group {bid.exclusive_group} has a bid for a later time"
            reasons = (rules.EXCLUSIVE_OPEN.because(cause),)
        if reasons:
            endings.append(_expiry(entry, reasons))
        else:
            going.append(entry)
    book.end(ctx, [*endings, *_hand_over(ctx, going)])


def _destination(bid: Bid) -> Product:
    """A contract's bid joins the congestion merit order, where it stays reserved for its buyer."""
    return Product.CONGESTION if bid.forward_to is Product.CONGESTION else Product.MFRR


def _expiry(entry: Entry, reasons: tuple[Reason, ...]) -> Ending:
    """Says first why it was not bought, and then why it goes no further."""
    unsold = (*entry.hindrances, *entry.passed_over.values())
    unneeded = rules.UNSOLD.because(f"no DSO needed its {show_power(entry.left_w)} by the gate")
    return Ending(entry, Milestone.EXPIRED, tuple(dict.fromkeys((unsold or (unneeded,)) + reasons)))


def _closed_doors(entry: Entry, group: GroupProfile | None, product: Product) -> Iterator[Reason]:
    bid = entry.bid
    if bid.forward_to not in (product, _destination(bid)):
        yield rules.NOT_ASKED.because(f"it was not offered to the {product} market")
        return
    if group is None or product not in group.products:
        yield rules.NOT_PREQUALIFIED.because(f"group {bid.group} is not prequalified for {product}")
    if entry.objections:
        yield rules.GRID.because(f"it was not qualified at the gate, so {product} does not get it")
    else:
        yield from entry.hindrances


def _misfits(market: Market, entry: Entry) -> Iterator[Reason]:
    if not market.flexibility.forwarding:
        yield rules.FORWARDING_OFF.because("this market forwards no bids to the TSO")
        return
    bid, product = entry.bid, _destination(entry.bid)
    terms, period = market.products[product], market.period(product)
    is_block = bid.interval.length > market.flexibility.period
    if (shortest := bid.minimum_duration or (bid.interval.length if is_block else period)) > period:
        yield rules.BLOCK.because(
            f"it must run for {shortest / MINUTE:g} minutes, and {product} calls for "
            f"{period / MINUTE:g} at a time"
        )
    if bid.activation_time and bid.activation_time > terms.full_activation_time:
        yield rules.TOO_SLOW.because(
            f"it needs {bid.activation_time / MINUTE:g} minutes to start, and {product} allows "
            f"{terms.full_activation_time / MINUTE:g}"
        )
    if (power_w := _volume_w(market, entry)) < (least_w := max(entry.least_w, terms.minimum_w)):
        yield rules.TOO_SMALL.because(
            f"its unsold {show_power(entry.left_w)} rounds down to {show_power(power_w)}, which is "
            f"below the minimum of {show_power(least_w)}"
        )
    else:
        yield from terms.faults(_in_tso_terms(market, entry)[0])


def _still_contested(ctx: Context, closing: Sequence[Entry]) -> set[str]:
    """The exclusive groups of `closing` that keep a bid in this book."""
    if not any(entry.bid.exclusive_group for entry in closing):
        return set()
    leaving = {entry.bid.key for entry in closing}
    day = ctx.market.calendar.day(book.day_of(ctx, closing[0].bid))
    staying = (entry.bid for entry in book.starting_in(ctx, day) if entry.bid.key not in leaving)
    return {key for bid in staying if (key := book.exclusive_key(ctx, bid))}


def _volume_w(market: Market, entry: Entry) -> Watts:
    return entry.left_w - entry.left_w % market.products[_destination(entry.bid)].step_w


def _in_tso_terms(market: Market, entry: Entry) -> list[Bid]:
    """One bid for each of the TSO's periods."""
    bid, product = entry.bid, _destination(entry.bid)
    terms = market.products[product]
    # Rounded up, so that its provider never gets less than it asked.
    cost = (bid.cost / market.exchange_rate).quantize(CENT, ROUND_CEILING)
    return [
        replace(
            bid,
            mrid=_for_period(bid.mrid, period),
            product=product,
            interval=period,
            power_w=_volume_w(market, entry),
            minimum_w=max(terms.minimum_w, entry.least_w + -entry.least_w % terms.step_w),
            price=to_cents(cost * product.payment_sign(bid.direction)),
            currency=market.currency(product),
            forward_to=None,
            origin=bid.key,
            exclusive_group=bid.exclusive_group and _for_period(bid.exclusive_group, period),
        )
        for period in bid.interval.periods(market.period(product))
    ]


def _for_period(name: str, period: Interval) -> str:
    suffix = f"-{period.start:%H%M}Z"
    return sluss_esmp.short_id(name, _ID_LENGTH - len(suffix)) + suffix


def _hand_over(ctx: Context, entries: Sequence[Entry]) -> Iterator[Ending]:
    control_area = ctx.market.control_area
    for product in (Product.MFRR, Product.CONGESTION):
        for provider, own in book.by_provider(e for e in entries if _destination(e.bid) is product):
            document = sluss_esmp.bid_document(
                [bid for entry in own for bid in _in_tso_terms(ctx.market, entry)],
                mrid=ctx.new_id(),
                created=ctx.now,
                sender=ctx.participant(ctx.market.operator),
                receiver=ctx.participant(control_area.tso),
                domain=control_area.eic,
            )
            ctx.send(Inbox.TSO_MARKET, document)
            copy = ctx.tell(document, provider)
            for entry in own:
                if key := book.exclusive_key(ctx, entry.bid):
                    ctx.state[SPENT][key] = entry.bid.key
                reasons = (*entry.passed_over.values(), *_rounding_loss(ctx.market, entry))
                yield Ending(entry, Milestone.FORWARDED, reasons, copy)


def _rounding_loss(market: Market, entry: Entry) -> Iterator[Reason]:
    if lost_w := entry.left_w - _volume_w(market, entry):
        yield rules.TOO_SMALL.because(f"{show_power(lost_w)} of it is lost in rounding down")
