"""Decides which service, in which area, a party's document or command is for."""

from collections.abc import Iterator

from sluss_core import rules as core_rules
from sluss_core.market import Market
from sluss_core.messages import Command, Inbox
from sluss_core.messages.base import AreaCommand
from sluss_core.parties import Party, Role
from sluss_core.reasons import Reason, Refused, refuse_if_any
from sluss_core.settings.areas import Area
from sluss_esmp import Acknowledgement, Activation, Header, Measurement, ReserveBid, Schedule
from sluss_gateway import rules
from sluss_runtime.envelope import JOURNAL_PARTITION, Partition, partition_of

TSO_PROCESSES = ("A47", "A41")
_SENDERS = {
    ReserveBid.kind: (Role.PROVIDER,),
    Activation.kind: (Role.PROVIDER,),
    Schedule.kind: (Role.PROVIDER,),
    Measurement.kind: (Role.PROVIDER, Role.DSO, Role.TSO),
    Acknowledgement.kind: tuple(Role),
}


def route_command(market: Market, party: Party, command: Command) -> Partition:
    refuse_if_any(_role_faults(party, command.kind, command.roles))
    area = command.area if isinstance(command, AreaCommand) else ""
    if isinstance(command, AreaCommand) and area not in market.area_by_id:
        known = ", ".join(market.area_by_id)
        raise Refused(rules.AREA.because(f"{area!r} is none of the areas {known}", subject="area"))
    return partition_of(market, command.inbox, area)


def route_document(market: Market, party: Party, header: Header) -> Partition:
    if header.kind is None or header.sender is None or header.receiver is None:
        return JOURNAL_PARTITION  # Reading it there will name the faults.
    if header.kind not in _SENDERS:
        unknown = f"the market takes no {header.kind} document from a party"
        raise Refused(core_rules.UNKNOWN_MESSAGE.because(unknown))
    refuse_if_any(
        [
            *_sender_faults(party, header.sender.id),
            *_role_faults(party, f"a {header.kind} document", _SENDERS[header.kind]),
        ]
    )
    if header.kind == Acknowledgement.kind:
        return JOURNAL_PARTITION
    tso, receiver = market.control_area.tso, header.receiver.id
    if _is_for_tso(market, header):
        _require_receiver(receiver, (tso,))
        return partition_of(market, Inbox.TSO_MARKET)
    area = _area_of(market, header.domain)
    if header.kind in (Schedule.kind, Measurement.kind):
        _require_receiver(receiver, (market.operator, *area.dsos, tso))
        return Partition(Inbox.SETTLEMENT, area.id)
    _require_receiver(receiver, (market.operator, *area.dsos))
    return Partition(Inbox.DSO_MARKET, area.id)


def _is_for_tso(market: Market, header: Header) -> bool:
    if header.kind == Activation.kind and header.domain:
        return header.domain == market.control_area.eic
    if header.kind == ReserveBid.kind and header.process:
        return header.process in TSO_PROCESSES
    addressed = header.receiver is not None and header.receiver.id == market.control_area.tso
    return addressed and header.kind in (ReserveBid.kind, Activation.kind)


def _area_of(market: Market, domain: str | None) -> Area:
    named = [area for area in market.areas if area.eic == domain]
    in_zone = [area for area in market.areas if market.zone_eic(area) == domain]
    anywhere = market.areas if domain in (None, market.control_area.eic) else ()
    meant = named or in_zone or anywhere
    if len(meant) != 1:
        codes = ", ".join(f"{area.eic} ({area.id})" for area in market.areas)
        raise Refused(rules.AREA.because(f"domain.mRID is {domain}; make it one of {codes}"))
    return meant[0]


def _sender_faults(party: Party, named: str) -> Iterator[Reason]:
    if named != party.id:
        yield rules.SENDER.because(f"the document names {named} as sender, but {party.id} sent it")


def _role_faults(party: Party, what: str, roles: tuple[Role, ...]) -> Iterator[Reason]:
    if party.role not in roles:
        allowed = " or ".join(roles)
        yield rules.ROLE.because(f"{what} takes the role {allowed}; {party.id} is {party.role}")


def _require_receiver(named: str, allowed: tuple[str, ...]) -> None:
    if named not in allowed:
        expected = " or ".join(allowed)
        raise Refused(
            rules.RECEIVER.because(f"it is addressed to {named}; address it to {expected}")
        )
