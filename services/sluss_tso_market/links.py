"""Whether what was bought at other times keeps a bid from running: links and durations."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from sluss_core.bids import Bid, BidStatus, Condition
from sluss_core.gates import Calendar
from sluss_core.intervals import Interval, joined
from sluss_core.reasons import Reason
from sluss_tso_market import rules
from sluss_tso_market.records import Mode, Purchase
from sluss_tso_market.timing import minutes

_ANY = frozenset(Mode)
_SCHEDULED = frozenset({Mode.SCHEDULED})
_DIRECT = frozenset({Mode.DIRECT, Mode.CONGESTION})
"""To a provider, an order for congestion is a direct one."""

_ACTIVATED = {"A55": _ANY, "A57": _DIRECT, "A58": _SCHEDULED, "A59": _SCHEDULED, "A60": _DIRECT}
_ACTIVATED |= {"A67": _ANY, "A69": _SCHEDULED, "A70": _DIRECT, "A71": _DIRECT, "A72": _SCHEDULED}
"""The ways of activating the linked bid that make each condition hold. A56 and A68 need none."""
_FOR_DIRECT_ONLY = ("A57", "A58", "A71", "A72")


def link_of(bid: Bid) -> str | None:
    """What a bid shares with the bids of other periods that run on the same plant."""
    limited = bid.maximum_duration or bid.resting_time
    name = bid.technical_link or (bid.group if limited else bid.origin)
    return name and f"{bid.provider}|{name}"


def is_linked(bid: Bid) -> bool:
    """Whether its provider has tied it to other periods."""
    return bool(bid.technical_link or bid.conditions or bid.maximum_duration or bid.resting_time)


def look_around(bid: Bid) -> timedelta:
    """How far from the bid an activation on its link can still matter."""
    return max(bid.maximum_duration or timedelta(), bid.resting_time or timedelta())


def technical_faults(
    bid: Bid, interval: Interval, linked: Iterable[Purchase], calendar: Calendar
) -> Iterator[Reason]:
    for purchase in linked:
        trade = purchase.claim
        if trade.bid.interval != bid.interval and trade.interval.overlaps(interval):
            yield rules.TECHNICAL_LINK.because(
                f"the linked bid {trade.bid.mrid} is activated from "
                f"{calendar.show(trade.interval.start)} to {calendar.show(trade.interval.end)}",
                subject=bid.mrid,
            )
            return


def duration_faults(bid: Bid, interval: Interval, linked: Iterable[Purchase]) -> Iterator[Reason]:
    runs = joined([interval, *(purchase.claim.interval for purchase in linked)])
    run = next(run for run in runs if run.covers(interval))
    running = f"it would run for {minutes(run.length)}"
    if bid.minimum_duration and run.length < bid.minimum_duration:
        text = f"{running}, and its minimum duration is {minutes(bid.minimum_duration)}"
        yield rules.STAMINA.because(text, subject=bid.mrid)
    if bid.maximum_duration and run.length > bid.maximum_duration:
        text = f"{running}, and its maximum duration is {minutes(bid.maximum_duration)}"
        yield rules.STAMINA.because(text, subject=bid.mrid)
    rests = [max(run.start - other.end, other.start - run.end) for other in runs if other != run]
    if bid.resting_time and rests and min(rests) < bid.resting_time:
        text = f"it would rest for {minutes(min(rests))}, and needs {minutes(bid.resting_time)}"
        yield rules.STAMINA.because(text, subject=bid.mrid)


def condition_faults(bid: Bid, mode: Mode, earlier: Sequence[Purchase]) -> Iterator[Reason]:
    """`earlier` holds the purchases of the bids that its conditions name."""
    holding = [condition for condition in bid.conditions if _holds(condition, mode, earlier)]
    if bid.status is BidStatus.CONDITIONALLY_AVAILABLE and holding:
        text = f"its condition {holding[0].code} on bid {holding[0].mrid} has come true"
        yield rules.CONDITION.because(text, subject=bid.mrid)
    if bid.status is BidStatus.CONDITIONALLY_UNAVAILABLE and not holding:
        listed = ", ".join(f"{condition.code} on {condition.mrid}" for condition in bid.conditions)
        text = f"none of its conditions makes it available for {mode} activation: {listed}"
        yield rules.CONDITION.because(text, subject=bid.mrid)


def _holds(condition: Condition, mode: Mode, earlier: Iterable[Purchase]) -> bool:
    if condition.code in _FOR_DIRECT_ONLY and mode not in _DIRECT:
        return False
    modes = {purchase.mode for purchase in earlier if purchase.trade.bid.mrid == condition.mrid}
    return bool(modes & _ACTIVATED[condition.code]) if condition.code in _ACTIVATED else not modes
