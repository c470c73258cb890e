"""Makes a provider's table of bids into the A37 that this market expects."""

from dataclasses import replace
from datetime import datetime

from sluss_core.market import Market
from sluss_core.settings.areas import Area
from sluss_esmp import Participant, ReserveBid
from sluss_esmp.bid_table import read_bid_table
from sluss_gateway.routing import TSO_PROCESSES
from sluss_series.files import Source


def bids_from_table(
    source: Source, market: Market, area: Area, sender: Participant, mrid: str, now: datetime
) -> ReserveBid:
    """Addressed to the area's flexibility market or to the TSO, as its `market` column says."""
    document = read_bid_table(
        source,
        mrid=mrid,
        created=now,
        sender=sender,
        receiver=Participant.of(market.party_by_id[market.operator]),
        domain=area.eic,
        zone=market.zone_eic(area),
    )
    return addressed(document, market)


def addressed(document: ReserveBid, market: Market) -> ReserveBid:
    """Bids for an area's market as they are, and those for the TSO's readdressed to it."""
    if document.process not in TSO_PROCESSES:
        return document
    tso = Participant.of(market.party_by_id[market.control_area.tso])
    return replace(document, receiver=tso, domain=market.control_area.eic)
