"""Each bid's journey, and each party's trades."""

from dataclasses import dataclass

from pydantic_core import from_json, to_json

from sluss_core.bids import Bid, BidKey
from sluss_core.intervals import Interval, Moment, iso
from sluss_core.messages.common import Milestone, Step, Traded
from sluss_core.power import Watts
from sluss_core.trades import Trade
from sluss_core.validation import adapter
from sluss_gateway.console.views.paging import Listing, page_of
from sluss_runtime.envelope import Envelope
from sluss_runtime.state import State, Table

_STEPS = Table("console-steps", bytes)
"""A `DatedStep`, by bid key, the journal's number and its place in that entry."""
_BIDS = Table("console-bids", bytes)
"""The bid key, by provider and bid key."""
_ONWARD = Table("console-onward", bytes)
"""A forwarded bid's key, by that of its origin and its own."""
_TRADES = Table("console-trades", Trade)
"""By party, bid key and trade."""

_END = "\t"
"""Ends a bid key, which may itself hold any printable character."""


@dataclass(frozen=True, slots=True)
class DatedStep:
    at: Moment
    step: Step


@dataclass(frozen=True, slots=True)
class Journey:
    bid: Bid
    """As it was last offered."""
    steps: list[DatedStep]

    @property
    def latest(self) -> Step:
        return self.steps[-1].step

    @property
    def is_open(self) -> bool:
        return not self.latest.milestone.is_fate

    @property
    def bought_w(self) -> Watts:
        return sum(d.step.power_w for d in self.steps if d.step.milestone is Milestone.BOUGHT)


def file_steps(state: State, envelope: Envelope, number: int) -> None:
    """Every bid passes here several times, so its JSON is cut up without being made into values."""
    progress, at = from_json(envelope.body), iso(envelope.at)
    steps, bids = state[_STEPS], state[_BIDS]
    for place, step in enumerate(progress["steps"]):
        key = step["key"]
        steps[f"{key}{_END}{number:012}{place:06}"] = to_json({"at": at, "step": step})
        if bid := step.get("bid"):
            bids[f"{progress['provider']}|{key}"] = key.encode()
            if origin := bid.get("origin"):
                state[_ONWARD][f"{origin}{_END}{key}"] = key.encode()


def file_trades(state: State, party: str, traded: Traded) -> None:
    for trade in traded.trades:
        state[_TRADES][f"{party}|{trade.bid.key}{_END}{trade.id}"] = trade


def journey(state: State, key: BidKey) -> Journey | None:
    steps = [adapter(DatedStep).validate_json(row) for row in state[_STEPS].values(key + _END)]
    offered = [dated.step.bid for dated in steps if dated.step.bid]
    return Journey(offered[-1], steps) if offered and offered[-1].key == key else None


def journeys(state: State, provider: str, day: Interval | None, cursor: str) -> Listing[Journey]:
    """One day's in order of delivery, or else all with the latest first."""
    keys = page_of(state[_BIDS], f"{provider}|", cursor, within=day, reverse=day is None)
    found = (journey(state, key.decode()) for key in keys.rows)
    return Listing(list(filter(None, found)), keys.next)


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
