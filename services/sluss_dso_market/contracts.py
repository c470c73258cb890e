"""Standing duties to bid: their bids appear by themselves, and their days are counted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from sluss_core import admission
from sluss_core.bids import Bid, Product
from sluss_core.groups import GroupProfile, group_key
from sluss_core.intervals import DAY, Interval
from sluss_core.messages import Inbox, Message
from sluss_core.messages.common import Milestone
from sluss_core.messages.contracts import (
    ConfirmConnection,
    Contract,
    ContractChanged,
    ContractStatus,
    EndConnection,
    ProposeConnection,
    Term,
)
from sluss_core.messages.settlement import AvailabilityCounted
from sluss_core.power import Direction, Watts, energy_mwh, show_power
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_dso_market import book, buyers, rules
from sluss_dso_market.book import BOOK, ENDED, KEPT_READY, Ending, Entry
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_runtime.trading import GROUPS


class ContractDayEnded(Message):
    contract: str
    day: date


@dataclass(frozen=True, slots=True)
class _Standing:
    contract: Contract
    issued_until: date = date.min
    """The last day for which its bids have been made."""


CONTRACTS = Table("contracts", _Standing)
_COUNT = Table("contract-count", int)


def next_id(ctx: Context) -> str:
    number = ctx.state[_COUNT][""] = (ctx.state[_COUNT].get("") or 0) + 1
    return f"{ctx.area.id}-{number}"


def enter(ctx: Context, contract: Contract) -> None:
    ctx.state[CONTRACTS][contract.id] = standing = _Standing(contract)
    _tell(ctx, contract)
    _issue(ctx, standing)


def _tell(ctx: Context, contract: Contract) -> None:
    changed = ContractChanged(area=ctx.area.id, contract=contract)
    ctx.tell(changed, contract.buyer, contract.provider)


def signed(ctx: Context) -> list[Contract]:
    contracts = (standing.contract for standing in ctx.state[CONTRACTS].values())
    return [contract for contract in contracts if contract.status is ContractStatus.SIGNED]


def free_w(
    group: GroupProfile, direction: Direction, term: Term, contracts: list[Contract]
) -> Watts:
    """The group's power that none of `contracts` claims at any time of `term`."""
    return group.capacity(direction) - sum(
        contract.power_w
        for contract in contracts
        if group_key(contract.provider, contract.group) == group.key
        and contract.direction is direction
        and _overlap(contract.term, term)
    )


def _overlap(one: Term, other: Term) -> bool:
    first, last = max(one.first_day, other.first_day), min(one.last_day, other.last_day)
    weekdays = {(first + n * DAY).isoweekday() for n in range(min((last - first).days + 1, 7))}
    return bool(weekdays & {*one.weekdays} & {*other.weekdays} and {*one.hours} & {*other.hours})


def faults(
    ctx: Context, contract: Contract, substations: list[str], others: list[Contract]
) -> Iterator[Reason]:
    """Why the group could not keep `contract` beside `others`, or would not help `substations`."""
    group = ctx.state[GROUPS].get(group_key(contract.provider, contract.group))
    hours = ctx.market.calendar.day(contract.term.first_day)
    bid = _bid(ctx, contract, Interval.of(hours.start, ctx.market.flexibility.period))
    bid = replace(bid, mrid=contract.group, product=Product.DAY_AHEAD)
    yield from admission.group_faults(bid, group, ctx.market)
    yield from ctx.market.products[bid.product].faults(bid)
    if contract.minimum_w > contract.power_w:
        yield rules.OFFER.because(f"the minimum is above its {show_power(contract.power_w)}")
    if group is None:
        return
    if all(group.relief(s, contract.direction) * contract.direction.sign <= 0 for s in substations):
        yield rules.OFFER.because(f"group {group.id} does not relieve {' or '.join(substations)}")
    if contract.power_w > (room_w := free_w(group, contract.direction, contract.term, others)):
        yield rules.OFFER.because(
            f"group {group.id} has {show_power(max(room_w, 0))} {contract.direction} free of "
            f"contracts, not {show_power(contract.power_w)}"
        )


def propose_connection(ctx: Context, command: ProposeConnection) -> None:
    contract = Contract(
        id=next_id(ctx),
        status=ContractStatus.PROPOSED,
        buyer=buyers.sending_dso(ctx),
        provider=command.provider,
        group=command.group,
        direction=command.direction,
        power_w=command.power_w,
        term=command.term,
        currency=ctx.market.flexibility.currency,
        connected=command.connected,
    )
    _check_connection(ctx, contract)
    enter(ctx, contract)


def confirm_connection(ctx: Context, command: ConfirmConnection) -> None:
    contract = _connection(ctx, name := command.contract)
    if contract.status is not ContractStatus.PROPOSED:
        raise Refused(rules.CONTRACT.because(f"{name} is {contract.status} already"))
    _check_connection(ctx, contract)
    enter(ctx, replace(contract, status=ContractStatus.SIGNED))


def end_connection(ctx: Context, command: EndConnection) -> None:
    contract = _connection(ctx, name := command.contract)
    reason = rules.WITHDRAWN.because(f"{contract.buyer} has ended the agreement {name}")
    entries = book.of_group(ctx, group_key(contract.provider, contract.group))
    book.end(
        ctx, [Ending(e, Milestone.CANCELLED, (reason,)) for e in entries if e.contract == name]
    )
    _end(ctx, contract)


def _check_connection(ctx: Context, contract: Contract) -> None:
    substations = [substation.id for substation in ctx.area.substations_of(contract.buyer)]
    refuse_if_any(faults(ctx, contract, substations, signed(ctx)))


def _connection(ctx: Context, name: str) -> Contract:
    standing = ctx.state[CONTRACTS].get(name)
    contract = standing.contract if standing else None
    if not (contract and contract.connected and ctx.sender in (contract.buyer, contract.provider)):
        cause = f"{ctx.sender} has no connection agreement {name[:60]!r}"
        raise Refused(rules.CONTRACT.because(cause))
    return contract


def _end(ctx: Context, contract: Contract) -> None:
    ctx.state[CONTRACTS].discard(contract.id)
    _tell(ctx, replace(contract, status=ContractStatus.ENDED))


def renew(ctx: Context) -> None:
    """Make the bids that have fallen due, and end the contracts that have run out."""
    for standing in ctx.state[CONTRACTS].values():
        if standing.contract.term.last_day < ctx.market.calendar.day_of(ctx.now):
            _end(ctx, standing.contract)
        else:
            _issue(ctx, standing)


def _issue(ctx: Context, standing: _Standing) -> None:
    """Up to the day after tomorrow, so that each bid has a day in which to be qualified."""
    contract, today = standing.contract, ctx.market.calendar.day_of(ctx.now)
    if contract.status is not ContractStatus.SIGNED:
        return
    group = ctx.state[GROUPS].get(group_key(contract.provider, contract.group))
    days = [today + n * DAY for n in range(3)]
    entries: list[Entry] = []
    for day in (day for day in days if day > standing.issued_until):
        bids = [_bid(ctx, contract, period) for period in _periods(ctx, contract.term, day)]
        entries += (
            Entry(bid=bid, left_w=bid.power_w, contract=contract.id, connected=contract.connected)
            for bid in bids
            if _can_stand(ctx, bid, group)
        )
        if bids and contract.tender:
            ended = ContractDayEnded(contract=contract.id, day=day)
            ctx.wake(ctx.market.calendar.day(day).end, ended)
    book.offer(ctx, entries)
    ctx.state[CONTRACTS][contract.id] = _Standing(contract, days[-1])


def _can_stand(ctx: Context, bid: Bid, group: GroupProfile | None) -> bool:
    return not (
        ctx.now >= ctx.market.calendar.gate_closure(bid.product, bid.interval.start)
        or any(admission.group_faults(bid, group, ctx.market))
        or bid.key in ctx.state[BOOK]
        or bid.key in ctx.state[ENDED]
    )


def _periods(ctx: Context, term: Term, day: date) -> list[Interval]:
    if not term.first_day <= day <= term.last_day or day.isoweekday() not in term.weekdays:
        return []
    periods = ctx.market.calendar.day(day).periods(ctx.market.flexibility.period)
    return [p for p in periods if p.start.astimezone(ctx.market.timezone).hour in term.hours]


def is_contract_id(ctx: Context, mrid: str) -> bool:
    """Whether `mrid` has the form that `_bid` gives its bids."""
    return bool(re.fullmatch(rf"{re.escape(ctx.area.id)}-\d+-\d{{4}}T\d{{4}}Z", mrid))


def _bid(ctx: Context, contract: Contract, period: Interval) -> Bid:
    day_ahead_gate = ctx.market.calendar.gate_closure(Product.DAY_AHEAD, period.start)
    return Bid(
        mrid=f"{contract.id}-{period.start:%m%dT%H%M}Z",
        provider=contract.provider,
        group=contract.group,
        product=Product.DAY_AHEAD if ctx.now < day_ahead_gate else Product.INTRADAY,
        direction=contract.direction,
        interval=period,
        power_w=contract.power_w,
        minimum_w=contract.minimum_w,
        price=contract.activation_price,
        currency=contract.currency,
        zone=ctx.market.zone_eic(ctx.area),
        submitted=ctx.now,
        forward_to=Product.CONGESTION,
        reserved_for=contract.buyer,
    )


def count_day(ctx: Context, ended: ContractDayEnded) -> None:
    name, day = ended.contract, ended.day
    contract = ctx.state[CONTRACTS][name].contract
    periods = _periods(ctx, contract.term, day)
    counted = AvailabilityCounted(
        contract=contract.id,
        provider=contract.provider,
        group=contract.group,
        buyer=contract.buyer,
        day=day,
        contracted_mwh=sum((energy_mwh(contract.power_w, p) for p in periods), Decimal(0)),
        offered_mwh=ctx.state[KEPT_READY].get(f"{day}|{name}") or Decimal(0),
        price=contract.availability_price,
        currency=contract.currency,
    )
    ctx.send(Inbox.SETTLEMENT, counted)
