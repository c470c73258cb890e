"""The market documents as typed values, the same for every version of each.

Codes are those of the ENTSO-E code lists. `zone` is the connecting domain, `area` the acquiring
one, and `resource` the registered resource: in Sluss, a resource group.
"""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import ClassVar

from sluss_core.intervals import Interval
from sluss_core.power import Direction
from sluss_core.reasons import Code
from sluss_esmp.curves import Remark, Series
from sluss_esmp.participants import NORDIC, SWEDEN, MarketRole, Participant

MFRR_AUCTION = "MFRR_ENERGY_ACTIVATION_MARKET"


@dataclass(frozen=True, kw_only=True)
class Document:
    kind: ClassVar[str]
    """The root element's name without `_MarketDocument`."""

    mrid: str
    sender: Participant
    receiver: Participant
    created: datetime
    revision: int = 1
    type: str | None = None
    process: str | None = None
    interval: Interval | None = None
    domain: str | None = None
    subject: Participant | None = None
    series: tuple[Series, ...] = ()
    reasons: tuple[Remark, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _OverInterval(Document):
    interval: Interval = field()
    domain: str | None = SWEDEN


@dataclass(frozen=True)
class Link:
    """A conditional link to the bid `mrid`."""

    mrid: str
    status: str | None = None


@dataclass(frozen=True)
class Area:
    mrid: str
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class _Offer(Series):
    """What a bid, its place in a merit order and its result have in common."""

    direction: Direction
    zone: str
    area: str = NORDIC
    provider: str | None = None
    resource: str | None = None
    auction: str | None = None
    business_type: str = "B74"
    currency: str | None = "EUR"
    price_unit: str | None = "MWH"
    capacity_price_unit: str | None = None
    step: Decimal | None = None
    agreement_created: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class _ConstrainedOffer(_Offer):
    agreement: str | None = None
    agreement_type: str | None = None
    activation_time: timedelta | None = None
    resting_time: timedelta | None = None
    minimum_duration: timedelta | None = None
    maximum_duration: timedelta | None = None


@dataclass(frozen=True, kw_only=True)
class BidSeries(_ConstrainedOffer):
    divisible: bool = False
    block: bool | None = None
    status: str | None = None
    priority: int | None = None
    technical_link: str | None = None
    multipart_group: str | None = None
    exclusive_group: str | None = None
    inclusive_group: str | None = None
    links: tuple[Link, ...] = ()
    product_type: str | None = None
    original_product_type: str | None = None
    validity: Interval | None = None
    resource_type: str | None = None
    available_zones: tuple[Area, ...] = ()
    procured_for: str | None = None
    shared_with: tuple[str, ...] = ()
    exchanged_with: tuple[str, ...] = ()
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class ReserveBid(_OverInterval):
    kind = "ReserveBid"
    type: str = "A37"
    series: tuple[BidSeries, ...] = ()


@dataclass(frozen=True, kw_only=True)
class MeritOrderSeries(_Offer):
    """`mrid` is the bid's, and `priority` its rank."""

    auction: str = MFRR_AUCTION
    bid_interval: Interval
    priority: int | None = None
    minimum: Decimal | None = None
    status: str = "A06"
    payment_terms: str | None = None


@dataclass(frozen=True, kw_only=True)
class MeritOrderList(_OverInterval):
    kind = "MeritOrderList"
    type: str = "A43"
    series: tuple[MeritOrderSeries, ...] = ()
    bid_document: str | None = None
    bid_revision: int | None = None


@dataclass(frozen=True, kw_only=True)
class ActivationSeries(Series):
    """`mrid` is the bid's. Status A10 is ordered, A07 activated and A11 unavailable."""

    provider: str
    direction: Direction
    zone: str
    area: str = NORDIC
    resource: str | None = None
    status: str = "A10"
    business_type: str = "A97"
    auction: str | None = None


@dataclass(frozen=True, kw_only=True)
class Activation(_OverInterval):
    """Type A40 is a direct order, A39 a scheduled one, and A41 the response to either."""

    kind = "Activation"
    type: str = "A40"
    series: tuple[ActivationSeries, ...] = ()
    order: str | None = None
    order_revision: int | None = None


@dataclass(frozen=True, kw_only=True)
class ScheduleSeries(Series):
    """`agreement` names the order or contract that it answers."""

    provider: str
    zone: str
    area: str | None = None
    resource: str | None = None
    direction: Direction | None = None
    business_type: str = "A97"
    product: str = "8716867000016"
    agreement: str | None = None
    agreement_type: str | None = None
    aggregation: str | None = None
    resource_type: str | None = None
    substitute_resource: str | None = None
    substitute_provider: Participant | None = None


@dataclass(frozen=True, kw_only=True)
class Schedule(_OverInterval):
    kind = "PlannedResourceSchedule"
    type: str = "A14"
    process: str = "A17"
    series: tuple[ScheduleSeries, ...] = ()
    unavailable: tuple[ScheduleSeries, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ScheduleConfirmation(_OverInterval):
    """Reason A06 accepts the schedule, A07 accepts a part and A08 rejects it."""

    kind = "ResourceScheduleConfirmation"
    type: str = "A18"
    schedule: str
    schedule_revision: int = 1
    series: tuple[ScheduleSeries, ...] = ()
    unavailable: tuple[ScheduleSeries, ...] = ()
    reasons: tuple[Remark, ...] = (Remark("A06"),)


@dataclass(frozen=True, kw_only=True)
class MeasurementSeries(Series):
    metering_point: str | None = None
    party: str | None = None
    in_area: str = SWEDEN
    out_area: str = SWEDEN
    business_type: str = "A64"
    product: str = "8716867000016"


@dataclass(frozen=True, kw_only=True)
class Measurement(_OverInterval):
    kind = "MeasurementValue"
    type: str = "A45"
    process: str = "A16"
    series: tuple[MeasurementSeries, ...]


@dataclass(frozen=True, kw_only=True)
class AvailabilitySeries(Series):
    """The bid `mrid` is unavailable, or limited to `limit`. It has reasons, and no curve."""

    bid_document: str = "NA"
    bid_revision: int = 1
    zone: str
    requester: str | None = None
    requester_name: str | None = None
    requester_role: str = MarketRole.SYSTEM_OPERATOR.value
    business_type: str = "C41"
    limit: Decimal | None = None
    resources: tuple[Area, ...] = ()


@dataclass(frozen=True, kw_only=True)
class BidAvailability(_OverInterval):
    kind = "BidAvailability"
    type: str = "B45"
    process: str = "A47"
    domain: str | None = None
    status: str | None = None
    series: tuple[AvailabilitySeries, ...]


@dataclass(frozen=True, kw_only=True)
class AllocationSeries(_ConstrainedOffer):
    business_type: str = "A97"
    bid: str | None = None
    bid_document: str | None = None
    bid_revision: int | None = None
    minimum: Decimal | None = None
    order_number: int | None = None


@dataclass(frozen=True, kw_only=True)
class AllocationResult(_OverInterval):
    kind = "ReserveAllocationResult"
    type: str = "A38"
    series: tuple[AllocationSeries, ...] = ()


@dataclass(frozen=True, kw_only=True)
class AccountSeries(Series):
    unit: str = "MWH"
    zone: str
    party: str | None = None
    agreement: str | None = None
    metering_point: str | None = None
    currency: str | None = None
    business_type: str = "A97"
    product: str = "8716867000030"
    aggregation: str = "A03"


@dataclass(frozen=True, kw_only=True)
class EnergyAccount(_OverInterval):
    """Status A01 is provisional and A02 final."""

    kind = "EnergyAccount"
    type: str = "A12"
    process: str = "A06"
    status: str = "A02"
    classification: str = "A01"
    series: tuple[AccountSeries, ...]


@dataclass(frozen=True)
class FaultyPeriod:
    interval: Interval
    reasons: tuple[Remark, ...]


@dataclass(frozen=True, kw_only=True)
class RejectedSeries(Series):
    revision: int | None = None
    faulty_periods: tuple[FaultyPeriod, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Acknowledgement(Document):
    """Its series are the rejected ones."""

    kind = "Acknowledgement"
    received: str | None = None
    received_revision: int | None = None
    received_type: str | None = None
    received_process: str | None = None
    received_title: str | None = None
    received_created: datetime | None = None
    series: tuple[RejectedSeries, ...] = ()
    faulty_periods: tuple[FaultyPeriod, ...] = ()

    @property
    def accepted(self) -> bool:
        return any(reason.code == Code.ACCEPTED for reason in self.reasons)


@dataclass(frozen=True, slots=True, kw_only=True)
class Header:
    """What can be made out of a document's first lines, however broken the rest is."""

    kind: str | None = None
    root: str | None = None
    version: str | None = None
    mrid: str | None = None
    revision: int | None = None
    type: str | None = None
    process: str | None = None
    sender: Participant | None = None
    receiver: Participant | None = None
    created: datetime | None = None
    domain: str | None = None
