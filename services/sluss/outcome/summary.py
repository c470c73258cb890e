"""The content of `summary.json`, which is the same on every run and on both runtimes."""

from dataclasses import asdict
from decimal import Decimal

from sluss.outcome.accounts import Account, accounts, deliveries, statements
from sluss.outcome.record import Journey, Record, Submission
from sluss_core.intervals import Interval
from sluss_core.messages.common import DeadLetter, Milestone, Step
from sluss_core.messages.settlement import DeliverySettled, StatementIssued
from sluss_core.money import to_cents
from sluss_core.power import MW, in_unit
from sluss_core.reasons import Reason
from sluss_core.trades import Trade

Json = dict[str, object]

_WATT_HOUR = Decimal("0.000001")


def summary(title: str, record: Record) -> Json:
    settled = {delivery.trade: delivery for delivery in deliveries(record)}
    refused = {(s.at, s.party, s.mrid, s.reasons): s for s in record.submissions if s.reasons}
    return {
        "scenario": title,
        "costs": [_account(account) for account in accounts(record)],
        "trades": [_trade(trade, settled.get(trade.id)) for trade in record.trades],
        "bids": [_bid(journey) for journey in sorted(record.journeys, key=lambda j: j.bid.key)],
        "refused": [_refusal(submission) for submission in refused.values()],
        "statements": [_statement(statement) for statement in statements(record)],
        "dead_letters": sorted({dated.event.message for dated in record.events(DeadLetter)}),
    }


def _account(account: Account) -> Json:
    return {
        "buyer": account.buyer,
        "currency": account.currency,
        "trades": account.trades,
        "hours": account.hours,
        "bought_mwh": _mwh(account.bought_mwh),
        "average_price": account.average_price,
        "paid": account.paid,
        "fees": account.with_flexibility.amount,
        "cost": account.cost,
        "cost_without_flexibility": account.without_flexibility.amount,
        "overrun_hours": account.with_flexibility.overrun_hours,
        "overrun_hours_without_flexibility": account.without_flexibility.overrun_hours,
    }


def _trade(trade: Trade, delivery: DeliverySettled | None) -> Json:
    delivered = delivery.delivered_mwh if delivery else None
    return {
        "id": trade.id,
        "bid": trade.bid.key,
        "buyer": trade.buyer,
        "provider": trade.bid.provider,
        "group": trade.bid.group,
        "product": trade.bid.product,
        "purpose": trade.purpose,
        "direction": trade.bid.direction,
        **_interval(trade.interval),
        "mw": in_unit(trade.power_w, MW),
        "price": trade.price,
        "currency": trade.bid.currency,
        "value": to_cents(trade.value.amount),
        "order": trade.order,
        "ordered_mwh": _mwh(trade.energy_mwh),
        "delivered_mwh": None if delivered is None else _mwh(delivered),
        "paid": delivery and delivery.amount,
    }


def _bid(journey: Journey) -> Json:
    bid, fate = journey.bid, journey.fate
    return {
        "key": bid.key,
        "mrid": bid.mrid,
        "provider": bid.provider,
        "group": bid.group,
        "origin": bid.origin,
        "direction": bid.direction,
        **_interval(bid.interval),
        "mw": in_unit(bid.power_w, MW),
        "price": bid.price,
        "currency": bid.currency,
        "bought_mw": in_unit(sum(step.power_w for step in journey.passed(Milestone.BOUGHT)), MW),
        "fate": fate.milestone if fate else "open",
        "reasons": _reasons(fate.reasons if fate else ()),
        "history": [{"at": at, **_step(step)} for at, step in journey.steps],
    }


def _step(step: Step) -> Json:
    return {
        "step": step.milestone,
        "mw": in_unit(step.power_w, MW),
        "reasons": _reasons(step.reasons),
    }


def _refusal(submission: Submission) -> Json:
    return {
        "at": submission.at,
        "party": submission.party,
        "kind": submission.kind,
        "mrid": submission.mrid,
        "bids": submission.bids,
        "fate": "refused",
        "reasons": _reasons(submission.reasons),
    }


def _statement(statement: StatementIssued) -> Json:
    return {
        "party": statement.party,
        "area": statement.area,
        "period": statement.period,
        "provisional": statement.provisional,
        "totals": {total.currency: total.amount for total in statement.totals},
    }


def _reasons(reasons: tuple[Reason, ...]) -> list[Json]:
    return [{name: v for name, v in asdict(reason).items() if v is not None} for reason in reasons]


def _interval(interval: Interval) -> Json:
    return {"start": interval.start, "end": interval.end}


def _mwh(energy: Decimal) -> Decimal:
    return energy.quantize(_WATT_HOUR)
