"""ESMP market documents (IEC 62325-451) to and from typed values."""

from sluss_esmp.answering import acknowledge, peek
from sluss_esmp.bid_reading import bids_of
from sluss_esmp.bid_writing import bid_document
from sluss_esmp.checking import read, validate
from sluss_esmp.curves import Period, Point, Remark, Series, Step, curve, span
from sluss_esmp.documents import (
    AccountSeries,
    Acknowledgement,
    Activation,
    ActivationSeries,
    AllocationResult,
    AllocationSeries,
    Area,
    AvailabilitySeries,
    BidAvailability,
    BidSeries,
    Document,
    EnergyAccount,
    FaultyPeriod,
    Header,
    Link,
    Measurement,
    MeasurementSeries,
    MeritOrderList,
    MeritOrderSeries,
    RejectedSeries,
    ReserveBid,
    Schedule,
    ScheduleConfirmation,
    ScheduleSeries,
)
from sluss_esmp.ids import short_id
from sluss_esmp.layouts import VERSIONS
from sluss_esmp.limits import MOST_BYTES
from sluss_esmp.orders import order_document, response_to, unavailability_document
from sluss_esmp.participants import ZONES, MarketRole, Participant, coded
from sluss_esmp.writing import write

__all__ = [
    "MOST_BYTES",
    "VERSIONS",
    "ZONES",
    "AccountSeries",
    "Acknowledgement",
    "Activation",
    "ActivationSeries",
    "AllocationResult",
    "AllocationSeries",
    "Area",
    "AvailabilitySeries",
    "BidAvailability",
    "BidSeries",
    "Document",
    "EnergyAccount",
    "FaultyPeriod",
    "Header",
    "Link",
    "MarketRole",
    "Measurement",
    "MeasurementSeries",
    "MeritOrderList",
    "MeritOrderSeries",
    "Participant",
    "Period",
    "Point",
    "RejectedSeries",
    "Remark",
    "ReserveBid",
    "Schedule",
    "ScheduleConfirmation",
    "ScheduleSeries",
    "Series",
    "Step",
    "acknowledge",
    "bid_document",
    "bids_of",
    "coded",
    "curve",
    "order_document",
    "peek",
    "read",
    "response_to",
    "short_id",
    "span",
    "unavailability_document",
    "validate",
    "write",
]
