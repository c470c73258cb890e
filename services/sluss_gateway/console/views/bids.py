"""Each bid's journey, and each party's trades."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from pydantic_core import from_json, to_json

from sluss_core.bids import Bid, BidKey, provider_of
from sluss_core.intervals import Interval, Moment, iso
from sluss_core.messages.common import Step, Traded
from sluss_core.power import Watts
from sluss_core.trades import Trade
from sluss_core.validation import adapter
from sluss_gateway.console.views.paging import PAGE_ROWS, Listing, page_of
from sluss_runtime.envelope import Envelope
from sluss_runtime.state import LAST, State, Table

_STEPS = Table("console-steps", bytes)
"""By provider, start of delivery and the journal's number: the entry's time and those steps.

A row costs more to write than its bytes do, so the bids of one start share it.
"""
_ONWARD = Table("console-onward", bytes)
"""A forwarded bid's key, by that of its origin and its own."""
_TRADES = Table("console-trades", Trade)
"""By party, bid key and trade."""

_END = "\t"
"""Ends a bid key, which may itself hold any printable character."""

_RawStep: TypeAlias = dict[str, Any]
"""JSON that is made into a value only for the few bids that a page shows."""


@dataclass(frozen=True, slots=True)
class DatedStep:
    at: Moment
    step: Step


@dataclass(frozen=True, slots=True)
class Journey:
    bid: Bid
    """As it was last offered."""
    steps: list[DatedStep]
    bought_w: Watts
    """Without the orders that have fallen through."""

    @property
    def latest(self) -> Step:
        return self.steps[-1].step

    @property
    def is_open(self) -> bool:
        return not self.latest.milestone.is_fate


def file_steps(state: State, envelope: Envelope, number: int) -> None:
    progress, at = from_json(envelope.body), iso(envelope.at)
    by_start: defaultdict[str, list[_RawStep]] = defaultdict(list)
    for step in progress["steps"]:
        key = step["key"]
        by_start[_start_of(key)].append(step)
        if (bid := step.get("bid")) and (origin := bid.get("origin")):
            state[_ONWARD][f"{origin}{_END}{key}"] = key.encode()
    for start, steps in by_start.items():
        state[_STEPS][f"{progress['provider']}|{start}|{number:012}"] = to_json((at, steps))


def file_trades(state: State, party: str, traded: Traded) -> None:
    for trade in traded.trades:
        state[_TRADES][f"{party}|{trade.bid.key}{_END}{trade.id}"] = trade


def journey(state: State, key: BidKey) -> Journey | None:
    if key.count("|") < 2:
        return None
    return _journey(state, _steps_by_bid(state, provider_of(key), _start_of(key))[key])


def journeys(state: State, provider: str, day: Interval | None, cursor: str) -> Listing[Journey]:
    """One day's in order of delivery, or else all with the latest first. A cursor is a bid key."""
    reverse = day is None
    first, stop = (iso(day.start), iso(day.end)) if day else ("", LAST)
    if cursor and reverse:
        stop = _start_of(cursor) + LAST
    elif cursor:
        first = max(first, _start_of(cursor))

    def from_cursor() -> Iterator[Journey | None]:
        for start in _starts(state, provider, first, stop, reverse=reverse):
            steps = _steps_by_bid(state, provider, start)
            for key in sorted(steps, reverse=reverse):
                if not cursor or (key <= cursor if reverse else key >= cursor):
                    yield _journey(state, steps[key])

    found = list(islice(filter(None, from_cursor()), PAGE_ROWS + 1))
    return Listing(found[:PAGE_ROWS], found[-1].bid.key if len(found) > PAGE_ROWS else None)


def onward(state: State, key: BidKey) -> list[Journey]:
    """The bids that this one was forwarded as."""
    found = (journey(state, child.decode()) for child in state[_ONWARD].values(key + _END))
    return list(filter(None, found))


def trades(state: State, party: str, day: Interval | None, cursor: str) -> Listing[Trade]:
    return page_of(state[_TRADES], f"{party}|", cursor, within=day, reverse=day is None)


def trades_of(state: State, party: str, key: BidKey) -> list[Trade]:
    return sorted(state[_TRADES].values(f"{party}|{key}{_END}"), key=lambda t: (t.at, t.id))


def trades_among(state: State, party: str, starting: Interval) -> list[Trade]:
    """Of the bids that start in this interval."""
    start, stop = (f"{party}|{iso(moment)}" for moment in (starting.start, starting.end))
    return [trade for _, trade in state[_TRADES].between(start, stop)]


def _start_of(key: BidKey) -> str:
    return key.partition("|")[0]


def _starts(state: State, provider: str, first: str, stop: str, *, reverse: bool) -> Iterator[str]:
    """Those at which the provider has bids."""
    low, high = f"{provider}|{first}", f"{provider}|{stop}"
    while low < high and (row := list(state[_STEPS].between(low, high, limit=1, reverse=reverse))):
        prefix = row[0][0].rpartition("|")[0]
        yield prefix.removeprefix(f"{provider}|")
        low, high = (low, prefix) if reverse else (prefix + LAST, high)


def _steps_by_bid(state: State, provider: str, start: str) -> defaultdict[BidKey, list[_RawStep]]:
    dated: defaultdict[BidKey, list[_RawStep]] = defaultdict(list)
    for at, steps in map(from_json, state[_STEPS].values(f"{provider}|{start}|")):
        for step in steps:
            dated[step["key"]].append({"at": at, "step": step})
    return dated


def _journey(state: State, raw: list[_RawStep]) -> Journey | None:
    steps = [adapter(DatedStep).validate_json(to_json(dated)) for dated in raw]
    bid = next((dated.step.bid for dated in reversed(steps) if dated.step.bid), None)
    if bid is None:
        return None
    return Journey(bid, steps, sum(t.power_w for t in trades_of(state, bid.provider, bid.key)))
