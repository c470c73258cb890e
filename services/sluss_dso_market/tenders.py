"""Availability tenders: sealed offers, of which the cheapest that give the relief wanted win."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from sluss_clearing.auction import Auction, Constraint, Offer, clear, explain
from sluss_core.bids import Product
from sluss_core.groups import GroupKey, GroupProfile, group_key
from sluss_core.intervals import Moment
from sluss_core.messages import Message
from sluss_core.messages.contracts import (
    AvailabilityDeclined,
    Contract,
    ContractStatus,
    OfferAvailability,
    OpenTender,
    TenderAwarded,
    TenderOpened,
)
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_dso_market import buyers, contracts, rules
from sluss_runtime.context import Context
from sluss_runtime.state import Table
from sluss_runtime.trading import GROUPS


class TenderClosed(Message):
    dso: str
    id: str


@dataclass(frozen=True, slots=True)
class _Sealed:
    """An offer, as the contract that it would become."""

    contract: Contract
    submitted: Moment


_TENDERS = Table("tenders", OpenTender)
_OFFERS = Table("availability-offers", _Sealed)
_NUDGE = Decimal("0.0001")
"""The auction buys only what is cheaper than the fee, and an offer at the limit must win."""


def open_tender(ctx: Context, tender: OpenTender) -> None:
    buyers.own_substation(ctx, tender.substation)
    refuse_if_any(_faults(ctx, tender))
    ctx.state[_TENDERS][f"{ctx.sender}|{tender.id}"] = tender
    ctx.wake(tender.closes, TenderClosed(dso=ctx.sender, id=tender.id))
    opened = TenderOpened(
        area=ctx.area.id,
        dso=ctx.sender,
        id=tender.id,
        substation=tender.substation,
        direction=tender.direction,
        power_w=tender.power_w,
        term=tender.term,
        closes=tender.closes,
        activation_share=tender.activation_share,
        currency=ctx.market.flexibility.currency,
    )
    able = (group.provider for group in ctx.state[GROUPS].values() if _impact(tender, group) > 0)
    ctx.tell(opened, ctx.sender, *able)


def _faults(ctx: Context, tender: OpenTender) -> Iterator[Reason]:
    calendar = ctx.market.calendar
    if f"{ctx.sender}|{tender.id}" in ctx.state[_TENDERS]:
        yield rules.ID_TAKEN.because(f"there is a tender {tender.id} already")
    gate = calendar.gate_closure(Product.DAY_AHEAD, calendar.day(tender.term.first_day).start)
    if not ctx.now < tender.closes < gate:
        cause = f"it must close after now, and before its first day's gate at {calendar.show(gate)}"
        yield rules.TENDER.because(cause)


def _impact(tender: OpenTender, group: GroupProfile) -> float:
    return group.relief(tender.substation, tender.direction) * tender.direction.sign


def take_offer(ctx: Context, offer: OfferAvailability) -> None:
    tender = ctx.state[_TENDERS].get(f"{offer.dso}|{offer.tender}")
    if tender is None:
        raise Refused(rules.TENDER.because(f"{offer.dso} has no tender {offer.tender}"))
    if ctx.now >= tender.closes:
        raise Refused(
            rules.TENDER.because(f"it closed at {ctx.market.calendar.show(tender.closes)}")
        )
    key = f"{offer.dso}|{tender.id}|{group_key(ctx.sender, offer.group)}"
    if not offer.power_w:
        ctx.state[_OFFERS].discard(key)
        return
    contract = Contract(
        id="",
        status=ContractStatus.SIGNED,
        buyer=offer.dso,
        provider=ctx.sender,
        group=offer.group,
        direction=tender.direction,
        power_w=offer.power_w,
        minimum_w=offer.minimum_w,
        term=tender.term,
        availability_price=offer.availability_price,
        activation_price=offer.activation_price,
        currency=ctx.market.flexibility.currency,
        tender=tender.id,
    )
    refuse_if_any(contracts.faults(ctx, contract, [tender.substation], contracts.signed(ctx)))
    ctx.state[_OFFERS][key] = _Sealed(contract, ctx.now)


def award(ctx: Context, closed: TenderClosed) -> None:
    dso, name = closed.dso, closed.id
    tender = ctx.state[_TENDERS][f"{dso}|{name}"]
    offers = _unseal(ctx, dso, tender)
    auction = _auction(ctx, tender, offers)
    clearing = clear(auction)
    for key, left_out in explain(auction, clearing).items():
        _decline(ctx, offers[key], left_out.reason)
    step_w, awarded_w, signed = ctx.market.products[Product.DAY_AHEAD].step_w, 0, []
    for key, power_w in clearing.accepted_w.items():
        contract = replace(
            offers[key], id=contracts.next_id(ctx), power_w=power_w + -power_w % step_w
        )
        contracts.enter(ctx, contract)
        signed.append(contract.id)
        awarded_w += round(contract.power_w * _impact(tender, ctx.state[GROUPS][key]))
    awarded = TenderAwarded(
        area=ctx.area.id,
        id=name,
        wanted_w=tender.power_w,
        awarded_w=awarded_w,
        contracts=tuple(signed),
    )
    ctx.tell(awarded, dso)


def _unseal(ctx: Context, dso: str, tender: OpenTender) -> dict[GroupKey, Contract]:
    """The offers that can still be kept, earliest first."""
    offers, signed = {}, contracts.signed(ctx)
    rows = ctx.state[_OFFERS].items(f"{dso}|{tender.id}|")
    for key, sealed in sorted(rows, key=lambda row: row[1].submitted):
        ctx.state[_OFFERS].discard(key)
        contract = sealed.contract
        if fault := next(contracts.faults(ctx, contract, [tender.substation], signed), None):
            _decline(ctx, contract, fault)
        else:
            offers[group_key(contract.provider, contract.group)] = contract
    return offers


def _auction(ctx: Context, tender: OpenTender, offers: dict[GroupKey, Contract]) -> Auction:
    """One typical hour, in which relief that is not bought costs the tender's limit."""
    least_w = ctx.market.products[Product.DAY_AHEAD].minimum_w
    fee = tender.price_limit + _NUDGE
    wanted = Constraint(id=tender.substation, need_w=(tender.power_w,), excess_fee=(fee,))
    return Auction(
        constraints=(wanted,),
        offers=tuple(
            Offer(
                id=key,
                first=0,
                last=0,
                min_w=max(offer.minimum_w, least_w),
                max_w=offer.power_w,
                price=offer.availability_price + tender.activation_share * offer.activation_price,
                impact={wanted.id: _impact(tender, ctx.state[GROUPS][key])},
            )
            for key, offer in offers.items()
        ),
    )


def _decline(ctx: Context, offer: Contract, reason: Reason) -> None:
    declined = AvailabilityDeclined(
        area=ctx.area.id,
        dso=offer.buyer,
        tender=offer.tender or "",
        group=offer.group,
        reason=replace(reason, subject=offer.group),
    )
    ctx.tell(declined, offer.provider)
