"""The DSO market's rule book: one handler for each message that it takes."""

from datetime import date

from sluss_core.bids import Product
from sluss_core.intervals import DAY
from sluss_core.messages import Inbox, dso
from sluss_core.messages.common import Started, Traded
from sluss_core.messages.contracts import (
    ConfirmConnection,
    EndConnection,
    OfferAvailability,
    OpenTender,
    ProposeConnection,
)
from sluss_core.messages.qualification import BidsQualified, PurchaseChecked
from sluss_core.messages.register import GroupUpdated
from sluss_core.messages.tso import SubscriptionAnswered
from sluss_dso_market import (
    agenda,
    bidding,
    book,
    buyers,
    contracts,
    loads,
    orders,
    proposals,
    reports,
    retention,
    rounds,
    subscriptions,
    tenders,
)
from sluss_esmp import Activation, ReserveBid
from sluss_runtime.context import Context
from sluss_runtime.service import Service

service = Service(Inbox.DSO_MARKET)


# Time


@service.on(Started)
def start(ctx: Context, _: Started) -> None:
    today = ctx.market.calendar.day_of(ctx.now)
    ctx.state[loads.FIRST_DAY][""] = today
    _await_day_ahead_gate(ctx, today + DAY)


@service.on(agenda.DayAheadGateClosed)
def close_day_ahead_gate(ctx: Context, gate: agenda.DayAheadGateClosed) -> None:
    """The local DSO buys, then the regional one, and the rest moves on to the intraday market."""
    # The auctions are a message of their own, so that a fault in them stops no later day.
    _await_day_ahead_gate(ctx, gate.day + DAY)
    ctx.wake(ctx.now, agenda.DayAheadAuctionDue(day=gate.day))
    contracts.renew(ctx)
    retention.forget_finished_days(ctx)


def _await_day_ahead_gate(ctx: Context, day: date) -> None:
    calendar = ctx.market.calendar
    if (gate := calendar.gate_closure(Product.DAY_AHEAD, calendar.day(day).start)) <= ctx.now:
        _await_day_ahead_gate(ctx, day + DAY)
    else:
        ctx.wake(gate, agenda.DayAheadGateClosed(day=day))


@service.on(agenda.DayAheadAuctionDue)
def run_day_ahead_auctions(ctx: Context, due: agenda.DayAheadAuctionDue) -> None:
    rounds.start_day_ahead(ctx, due.day)


@service.on(agenda.ReviewDay)
def review_day(ctx: Context, review: agenda.ReviewDay) -> None:
    """Intraday rounds and gates, and every deadline."""
    rounds.review(ctx, review.day)


# Needs

service.on(dso.ReportLoad)(reports.take_load)
service.on(dso.ReportTemperature)(reports.take_temperature)
service.on(dso.ReportCustomerPlan)(reports.take_plan)
service.on(dso.SupplyForecast)(reports.take_forecast)
service.on(dso.OverruleNeed)(reports.take_need)
service.on(dso.RequestSubscription)(subscriptions.request)
service.on(SubscriptionAnswered)(subscriptions.take_answer)


@service.on(Traded)
def count_others_trades(ctx: Context, traded: Traded) -> None:
    """Whoever buys, the flow through the substations changes."""
    orders.count(ctx, traded.trades)


# Bids

service.on(ReserveBid)(bidding.take)


@service.on(GroupUpdated)
def follow_group(ctx: Context, updated: GroupUpdated) -> None:
    agenda.enlist(ctx, bidding.follow_group(ctx, updated.profile), buyers.in_order(ctx))


@service.on(BidsQualified)
def take_verdicts(ctx: Context, answer: BidsQualified) -> None:
    """Newly qualified intraday bids call for a round, and a gate may have waited for them."""
    entries = book.take_verdicts(ctx, answer)
    fresh = (e.bid for e in entries if e.bid.product is Product.INTRADAY and not e.hindrances)
    agenda.enlist(ctx, (book.day_of(ctx, bid) for bid in fresh), buyers.in_order(ctx))
    gate_closure = ctx.market.calendar.gate_closure
    overdue = (
        e.bid for e in entries if gate_closure(e.bid.product, e.bid.interval.start) <= ctx.now
    )
    for day in sorted({book.day_of(ctx, bid) for bid in overdue}):
        rounds.review(ctx, day)


# Buying

service.on(PurchaseChecked)(rounds.take_answer)
service.on(Activation)(orders.take_response)


@service.on(dso.SetBuyingPolicy)
def set_policy(ctx: Context, command: dso.SetBuyingPolicy) -> None:
    buyer, today = buyers.sending_dso(ctx), ctx.market.calendar.day_of(ctx.now)
    ctx.state[buyers.POLICIES][buyer] = command.policy
    ctx.tell(dso.BuyingPolicySet(area=ctx.area.id, dso=buyer, policy=command.policy), buyer)
    agenda.enlist(ctx, [today, today + DAY], [buyer])


@service.on(dso.RunAuction)
def run_auction(ctx: Context, command: dso.RunAuction) -> None:
    rounds.call_round(ctx, command.day, buyers.sending_dso(ctx))


@service.on(dso.DecideProposal)
def decide_proposal(ctx: Context, command: dso.DecideProposal) -> None:
    with agenda.agenda_of(ctx, proposals.find(ctx, command.proposal).outcome.day) as day:
        proposals.decide(ctx, day, command)
        rounds.proceed(ctx, day)


# Contracts

service.on(OpenTender)(tenders.open_tender)
service.on(OfferAvailability)(tenders.take_offer)
service.on(tenders.TenderClosed)(tenders.award)
service.on(ProposeConnection)(contracts.propose_connection)
service.on(ConfirmConnection)(contracts.confirm_connection)
service.on(EndConnection)(contracts.end_connection)
service.on(contracts.ContractDayEnded)(contracts.count_day)
