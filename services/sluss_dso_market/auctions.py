"""One buyer's auction over the book as it stands: what to buy, and why not the rest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from sluss_clearing.auction import Auction, Clearing, clear, evaluate, explain
from sluss_core.bids import BidKey, Product
from sluss_core.groups import GroupProfile
from sluss_core.intervals import MINUTE
from sluss_core.messages.dso import AuctionCleared, BidLeftOut, ProposedBid
from sluss_core.money import to_cents
from sluss_core.power import Watts, energy_mwh, show_power
from sluss_core.reasons import Reason, Refused
from sluss_core.rules import VOLUME_STEP
from sluss_core.settings.dso import Mode
from sluss_dso_market import book, buyers, demand, rules, supply
from sluss_dso_market.agenda import Agenda, Decision, Turn
from sluss_dso_market.book import ENDED, Entry
from sluss_runtime.context import Context
from sluss_runtime.trading import groups_of


@dataclass(frozen=True, slots=True)
class Result:
    bids: tuple[ProposedBid, ...]
    outcome: AuctionCleared


class Round:
    def __init__(self, ctx: Context, agenda: Agenda, turn: Turn) -> None:
        self._ctx, self._agenda, self._turn = ctx, agenda, turn
        self._hours = agenda.hours(ctx)
        self._policy = buyers.policy_of(ctx, turn.buyer)
        self._step_w = ctx.market.products[agenda.product].step_w
        self._limits = demand.limits(ctx, turn.buyer, agenda.day)

    @property
    def has_need(self) -> bool:
        return demand.own_need_w(self._limits, self._first_open) > 0

    @property
    def has_bids(self) -> bool:
        return bool(self._entries)

    @property
    def proposes(self) -> bool:
        return self._policy.mode is Mode.PROPOSAL and self._turn.decision is None

    def clear(self) -> Result:
        best = clear(self._auction)
        clearing = self._in_whole_steps(best)
        reasons = explain(self._auction, best).items()
        left_out = [
            BidLeftOut(key=k, reason=r.reason, too_dear_by=r.too_dear_by) for k, r in reasons
        ]
        left_out += (BidLeftOut(key=key, reason=reason) for key, reason in self._barred.items())
        left_out += (
            BidLeftOut(key=key, reason=self._under_a_step(power_w))
            for key, power_w in best.accepted_w.items()
            if key not in clearing.accepted_w
        )
        return self._result(clearing, [*left_out, *self._taken()])

    def _under_a_step(self, wanted_w: Watts) -> Reason:
        return VOLUME_STEP.because(
            f"{show_power(wanted_w)} of it would pay, but no whole number of "
            f"{show_power(self._step_w)} steps does"
        )

    def _in_whole_steps(self, clearing: Clearing) -> Clearing:
        """Rounds each bid up to the product's step, or down where more would break a rule.

        A bid that then costs more than it saves is not bought at all.
        """
        rounded = clearing
        for key, power_w in clearing.accepted_w.items():
            if crumb_w := power_w % self._step_w:
                up, down, without = (
                    self._priced({**rounded.accepted_w, key: whole_w})
                    for whole_w in (power_w - crumb_w + self._step_w, power_w - crumb_w, 0)
                )
                rounded = up or down or rounded
                if without and without.cost < rounded.cost:
                    rounded = without
        return replace(rounded, gap=clearing.gap)

    def _priced(self, accepted_w: Mapping[BidKey, Watts]) -> Clearing | None:
        try:
            return evaluate(self._auction, accepted_w)
        except Refused:
            return None

    def follow(self, decision: Decision) -> Result:
        """Buy what was chosen, as far as it is still there. `Refused` if that breaks a rule."""
        chosen_w, left_out = {}, []
        for proposed in decision.proposed:
            key, wanted_w = proposed.key, decision.chosen_w.get(proposed.key, 0)
            if reason := self._gone(proposed) if wanted_w else self._declined():
                left_out.append(BidLeftOut(key=key, reason=reason))
            else:
                chosen_w[key] = min(wanted_w, self._most_w(self._entries[key]))
        return self._result(evaluate(self._auction, chosen_w), left_out)

    def _declined(self) -> Reason:
        return rules.DECLINED.because("it was proposed, but the operator did not take it")

    def _gone(self, proposed: ProposedBid) -> Reason | None:
        entry = self._entries.get(proposed.key)
        if entry and entry.bid == proposed.bid:
            return self._barred.get(proposed.key)
        ended = self._ctx.state[ENDED].get(proposed.key)
        if ended and not entry and (reason := self._taken_reason(ended)):
            return reason
        return rules.WITHDRAWN.because("it was changed or withdrawn after the proposal")

    @cached_property
    def _first_open(self) -> int:
        """The first period whose gate has not closed, or is closing now."""
        if self._agenda.product is Product.DAY_AHEAD:
            return 0
        market = self._ctx.market
        earliest = (self._agenda.closing or self._ctx.now) + market.gates.intraday_closes
        return max(0, -((self._hours.start - earliest) // market.flexibility.period))

    def _is_for_buyer(self, entry: Entry) -> bool:
        bid = entry.bid
        return bid.product is self._agenda.product and bid.reserved_for in (None, self._turn.buyer)

    @cached_property
    def _entries(self) -> dict[BidKey, Entry]:
        entries = filter(self._is_for_buyer, book.starting_in(self._ctx, self._hours))
        if self.proposes and self._agenda.product is Product.INTRADAY:
            # At its gate there is no time left to decide on a bid.
            earliest = self._ctx.now + self._ctx.market.gates.intraday_closes
            entries = filter(lambda entry: entry.bid.interval.start > earliest, entries)
        return {entry.bid.key: entry for entry in sorted(entries, key=supply.precedence)}

    def _most_w(self, entry: Entry) -> Watts:
        objection = self._turn.objections.get(entry.bid.key)
        fits_w = objection.fits_w - objection.fits_w % self._step_w if objection else entry.left_w
        return min(entry.left_w, fits_w)

    @cached_property
    def _barred(self) -> Mapping[BidKey, Reason]:
        """The bids that cannot enter the auction."""
        barred = {}
        for key, entry in self._entries.items():
            notice = entry.bid.interval.start - self._ctx.now
            if entry.hindrances:
                barred[key] = entry.hindrances[0]
            elif self._most_w(entry) < max(entry.least_w, 1):
                barred[key] = self._turn.objections[key].reasons[0]
            elif (needed := entry.bid.activation_time) and needed > notice:
                barred[key] = rules.UNAVAILABLE.because(
                    f"it needs {needed / MINUTE:g} minutes to start, but has {notice // MINUTE}"
                )
        return barred

    def _groups(self, entries: list[Entry]) -> dict[BidKey, GroupProfile]:
        groups = groups_of(self._ctx, (entry.bid for entry in entries))
        return {e.bid.key: g for e in entries if (g := groups[e.bid.provider, e.bid.group])}

    @cached_property
    def _auction(self) -> Auction:
        ctx, day, step = self._ctx, self._agenda.day, self._ctx.market.flexibility.period
        entries = [entry for key, entry in self._entries.items() if key not in self._barred]
        groups = self._groups(entries)
        beyond = (
            len(supply.rebound(e.bid.interval, groups[e.bid.key], step))
            - (self._hours.end - e.bid.interval.end) // step
            for e in entries
        )
        limits = demand.past_midnight(ctx, self._limits, day, max([0, *beyond]))
        return Auction(
            period_minutes=step // MINUTE,
            constraints=tuple(limit.constraint for limit in limits),
            offers=tuple(
                supply.offer(ctx, self._hours.start, e, self._most_w(e), groups[e.bid.key], limits)
                for e in entries
            ),
            resources=supply.resources(ctx, day, entries, groups),
            price_cap=self._policy.price_cap,
        )

    def _taken(self) -> Iterator[BidLeftOut]:
        """The bids that another buyer got first."""
        for entry in filter(self._is_for_buyer, book.starting_in(self._ctx, self._hours, ENDED)):
            if entry.bid.interval.start > self._ctx.now and (reason := self._taken_reason(entry)):
                yield BidLeftOut(key=entry.bid.key, reason=reason)

    def _taken_reason(self, entry: Entry) -> Reason | None:
        others = [
            f"{buyer} bought {show_power(power_w)}"
            for buyer, power_w in entry.sold_w.items()
            if buyer != self._turn.buyer
        ]
        return rules.TAKEN.because(f"{' and '.join(others)} of it first") if others else None

    def _result(self, clearing: Clearing, left_out: list[BidLeftOut]) -> Result:
        ctx, first = self._ctx, self._first_open
        bids = tuple(
            ProposedBid(key=key, bid=self._entries[key].bid, power_w=power_w)
            for key, power_w in clearing.accepted_w.items()
            if power_w
        )
        cost = sum(b.bid.cost * energy_mwh(b.power_w, b.bid.interval) for b in bids)
        outcome = AuctionCleared(
            area=ctx.area.id,
            buyer=self._turn.buyer,
            product=self._agenda.product,
            day=self._agenda.day,
            need_mwh=demand.in_mwh(ctx, demand.own_need_w(self._limits, first)),
            unmet_mwh=demand.in_mwh(ctx, demand.own_need_w(self._limits, first, clearing)),
            trades=(),
            cost=to_cents(Decimal(cost)),
            fees_before=to_cents(evaluate(replace(self._auction, offers=()), {}).fee_cost),
            fees_after=to_cents(clearing.fee_cost),
            currency=ctx.market.flexibility.currency,
            left_out=tuple(
                replace(bid, reason=replace(bid.reason, subject=bid.key.split("|", 2)[2]))
                for bid in left_out
            ),
            gap=None if clearing.gap is None else round(clearing.gap, 6),
        )
        return Result(bids, outcome)
