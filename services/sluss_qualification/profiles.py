"""Publishes a group: its members, products and impact factors, to all who need them."""

from collections.abc import Iterator, Sequence
from functools import cache

from sluss_core import rules as market_rules
from sluss_core.bids import Product
from sluss_core.groups import GroupKey, GroupProfile, Member
from sluss_core.messages import Inbox
from sluss_core.messages.register import GroupUpdated, Resource
from sluss_core.power import Direction
from sluss_core.reasons import Reason, refuse_if_any
from sluss_qualification import rules
from sluss_qualification.grids import AreaGrid
from sluss_qualification.places import place_of, store_places
from sluss_qualification.prequalification import shortcomings
from sluss_qualification.records import (
    ARCHIVE,
    CURRENT,
    GROUPS,
    SOLD_UNTIL,
    TIES,
    Edition,
    GroupRecord,
    Tie,
    edition_key,
)
from sluss_runtime.context import Context

_FOLLOW_GROUPS = (Inbox.DSO_MARKET, Inbox.TSO_MARKET, Inbox.INTRADAY, Inbox.SETTLEMENT)
_MOST_REASONS = 100


def untie(ctx: Context, record: GroupRecord) -> None:
    """Free the group's metering points for others, from the end of its last trade."""
    until = ctx.state[SOLD_UNTIL].get(record.key) or ctx.now
    for member in record.published.members if record.published else ():
        ctx.state[TIES][member.metering_point] = Tie(record.key, until)


def tie(ctx: Context, record: GroupRecord, resources: Sequence[Resource]) -> None:
    refuse_if_any(list(_taken(ctx, record, resources))[:_MOST_REASONS])
    for resource in resources:
        ctx.state[TIES][resource.metering_point] = Tie(record.key)


def _taken(ctx: Context, record: GroupRecord, resources: Sequence[Resource]) -> Iterator[Reason]:
    @cache
    def suspenders(group: GroupKey) -> list[str]:
        return [party for party in ctx.state[GROUPS][group].suspensions if party != record.provider]

    for resource in resources:
        held = ctx.state[TIES].get(resource.metering_point)
        if held is None or held.group == record.key:
            continue
        provider, group = held.group.split("|")
        is_free = held.until is not None and held.until <= ctx.now
        if provider != record.provider:
            text = "" if is_free else "serves another provider's group"
        elif held.until is None:
            text = f"serves group {group}"
        elif not is_free:
            ends = ctx.market.calendar.show(held.until)
            text = f"serves group {group} until its last trade ends at {ends}"
        elif parties := " and ".join(suspenders(held.group)):
            text = f"stays with group {group} while that is suspended by {parties}"
        else:
            text = ""
        if text:
            yield rules.TAKEN.because(
                f"its metering point {resource.metering_point} {text}",
                subject=f"resource {resource.id}",
            )


def publish(ctx: Context, record: GroupRecord, resources: Sequence[Resource]) -> None:
    """Store the group with these consenting resources, and announce it if anything differs."""
    edition = Edition(
        provider=record.provider,
        group=record.group.id,
        revision=record.revision,
        up_w=sum(each.up_w for each in resources),
        down_w=sum(each.down_w for each in resources),
        places=store_places(ctx.state, resources),
        suspended=bool(record.suspensions),
    )
    products, awaiting, reasons = _prequalify(ctx, record, resources)
    profile = _profile(ctx, record, edition, resources, products)
    if profile == record.published:
        return
    record.published = profile
    ctx.state[GROUPS][record.key] = record
    ctx.state[CURRENT][record.key] = edition
    ctx.state[ARCHIVE][edition_key(record.key, record.revision)] = edition
    reasons += [
        market_rules.SUSPENDED.because(f"suspended by {party}" + (f": {note}" if note else ""))
        for party, note in record.suspensions.items()
    ]
    update = GroupUpdated(
        profile=profile,
        reasons=tuple(reasons),
        awaiting_approval=tuple(awaiting),
        removed=record.removed,
    )
    for inbox in _FOLLOW_GROUPS:
        ctx.send(inbox, update)
    ctx.tell(update, record.provider, *([ctx.market.operator] if awaiting else []))


def _prequalify(
    ctx: Context, record: GroupRecord, resources: Sequence[Resource]
) -> tuple[list[Product], list[Product], list[Reason]]:
    """The products that it has, those that await approval, and why it lacks any."""
    held, awaiting, reasons = [], [], []
    for product in () if record.removed else dict.fromkeys(record.group.products):
        terms = ctx.market.products[product]
        if found := shortcomings(record.group, resources, product, terms):
            reasons += found
        elif terms.needs_approval and product not in record.approved:
            awaiting.append(product)
            text = "the market operator has not approved it yet"
            reasons.append(rules.APPROVAL.because(text, subject=product.value))
        else:
            held.append(product)
    return held, awaiting, reasons


def _profile(
    ctx: Context,
    record: GroupRecord,
    edition: Edition,
    resources: Sequence[Resource],
    products: Sequence[Product],
) -> GroupProfile:
    placement = AreaGrid(ctx.state).placement(edition.places)

    def impacts(direction: Direction) -> dict[str, float]:
        every = {each.id: placement.impact(each, direction) for each in ctx.area.substations}
        return {substation: impact for substation, impact in every.items() if impact}

    return GroupProfile(
        id=record.group.id,
        provider=record.provider,
        name=record.group.name or record.group.id,
        area=ctx.area.id,
        zone=ctx.market.zone_eic(ctx.area),
        revision=record.revision,
        members=tuple(map(_member, resources)),
        up_w=edition.up_w,
        down_w=edition.down_w,
        products=tuple(products),
        suspended=edition.suspended,
        baseline=record.group.baseline,
        stamina=record.group.stamina,
        up_impacts=impacts(Direction.UP),
        down_impacts=impacts(Direction.DOWN),
    )


def _member(resource: Resource) -> Member:
    return Member(
        resource=resource.id,
        metering_point=resource.metering_point,
        node=place_of(resource).node,
        up_w=resource.up_w,
        down_w=resource.down_w,
        balance_responsible=resource.balance_responsible,
    )
