"""Every document and version that Sluss knows, each described once for reading and writing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from sluss_esmp.layout import Record
from sluss_esmp.layouts import bidding, delivery
from sluss_esmp.layouts.acknowledgement import acknowledgement

_IEC = "urn:iec62325.351:tc57wg16"


@dataclass(frozen=True)
class Edition:
    """One version of one kind of document."""

    kind: str
    version: str
    root: str
    namespace: str
    describe: Callable[[str], Record]

    @cached_property
    def layout(self) -> Record:
        return self.describe(self.version)


def _iec(
    kind: str, name: str, describe: Callable[[str], Record], versions: str
) -> Iterator[Edition]:
    for version in versions.split():
        yield Edition(kind, version, f"{kind}_MarketDocument", f"{_IEC}:{name}:{version}", describe)


EDITIONS = (
    *_iec("ReserveBid", "451-7:reservebiddocument", bidding.reserve_bid, "7:4 7:3 7:2 7:1"),
    Edition(
        "ReserveBid",
        "nbm:7:2",
        "ReserveBid_MarketDocument",
        "urn:iec62325:ediel:nbm:reservebiddocument:7:2",
        bidding.reserve_bid,
    ),
    Edition(
        "ReserveBid", "7:0", "Bid_MarketDocument", f"{_IEC}:451-3:biddocument:7:0", bidding.bid
    ),
    *_iec("MeritOrderList", "451-7:moldocument", bidding.merit_order_list, "7:3"),
    *_iec("Activation", "451-7:activationdocument", delivery.activation, "6:2 6:3 6:1"),
    *_iec(
        "PlannedResourceSchedule",
        "451-7:plannedresourcescheduledocument",
        delivery.schedule,
        "6:1 6:3 6:0",
    ),
    *_iec(
        "ResourceScheduleConfirmation",
        "451-7:resourcescheduleconfirmationdocument",
        delivery.schedule_confirmation,
        "6:1 6:0",
    ),
    *_iec("MeasurementValue", "451-n:measurementvaluedocument", delivery.measurement, "1:1"),
    *_iec("Acknowledgement", "451-1:acknowledgementdocument", acknowledgement, "8:1 8:0 7:0"),
    *_iec("BidAvailability", "451-n:bidavailabilitydocument", bidding.bid_availability, "1:1"),
    *_iec(
        "ReserveAllocationResult",
        "451-7:reserveallocationresultdocument",
        bidding.allocation_result,
        "6:4",
    ),
    *_iec("EnergyAccount", "451-4:energyaccountdocument", delivery.energy_account, "4:1"),
)

VERSIONS = {
    kind: tuple(edition.version for edition in EDITIONS if edition.kind == kind)
    for kind in dict.fromkeys(edition.kind for edition in EDITIONS)
}
"""The versions of each kind of document. The first is written unless another is asked for."""

BY_ROOT = {f"{{{edition.namespace}}}{edition.root}": edition for edition in EDITIONS}
BY_VERSION = {(edition.kind, edition.version): edition for edition in EDITIONS}
