"""The runs of elements that several documents share."""

import re
from dataclasses import replace

from sluss_core.intervals import Interval
from sluss_esmp import codes, forms
from sluss_esmp.curves import Period, Point, Remark
from sluss_esmp.layout import ITSELF, Element, Record, many, one, optional, record, some
from sluss_esmp.shapes import ordered_period

_OTHER_REASON = "999"
_LOCAL_REASON = re.compile(r"\[(Z[0-9A-Z]{2})\](?: (.+))?", re.DOTALL)


def _officially(remark: Remark) -> Remark:
    """The schemas refuse Nordic reason codes, so those travel in the text of code 999."""
    if not remark.code.startswith("Z"):
        return remark
    return Remark(_OTHER_REASON, f"[{remark.code}] {remark.text or ''}".rstrip())


def _locally(remark: Remark) -> Remark:
    local = remark.code == _OTHER_REASON and _LOCAL_REASON.fullmatch(remark.text or "")
    return Remark(local[1], local[2]) if local else remark


INTERVAL = record(
    Interval, one("start", "start", forms.INTERVAL_END), one("end", "end", forms.INTERVAL_END)
)
STATUS = record(None, one("value", ITSELF, codes.STATUS))
RESOURCE = forms.identifier(60, "ResourceId", coded=True)
REASON = replace(
    record(Remark, one("code", "code", codes.REASON), optional("text", "text", forms.REASON_TEXT)),
    after_reading=_locally,
    before_writing=_officially,
)

REASONS = many("Reason", "reasons", REASON)
REVISION = one("revisionNumber", "revision", forms.REVISION)
TYPE = one("type", "type", codes.MESSAGE)
PROCESS = optional("process.processType", "process", codes.PROCESS)
CREATED = one("createdDateTime", "created", forms.MOMENT)
DOMAIN = optional("domain.mRID", "domain", forms.AREA)
BUSINESS = one("businessType", "business_type", codes.BUSINESS)
AREA = one("acquiring_Domain.mRID", "area", forms.AREA)
ZONE = one("connecting_Domain.mRID", "zone", forms.AREA)
PROVIDER = one("resourceProvider_MarketParticipant.mRID", "provider", forms.PARTY)
REGISTERED_RESOURCE = optional("registeredResource.mRID", "resource", RESOURCE)
DIRECTION = one("flowDirection.direction", "direction", codes.DIRECTION)
UNIT = one("measurement_Unit.name", "unit", codes.UNIT)
CURRENCY = optional("currency_Unit.name", "currency", codes.CURRENCY)
CURVE = optional("curveType", "curve_type", codes.CURVE)
QUANTITY = one("quantity", "quantity", forms.QUANTITY)
AGREEMENT_TYPE = optional("marketAgreement.type", "agreement_type", codes.CONTRACT)
AGREEMENT_CREATED = optional("marketAgreement.createdDateTime", "agreement_created", forms.MOMENT)
RESOURCE_TYPE = optional("mktPSRType.psrType", "resource_type", codes.ASSET)


def participant(name: str, field: str, *, required: bool = True) -> tuple[Element, Element]:
    tag = f"{name}_MarketParticipant"
    return (
        Element(f"{tag}.mRID", f"{field}.id", forms.PARTY, required),
        Element(f"{tag}.marketRole.type", f"{field}.role", codes.ROLE, required),
    )


ADDRESS = (*participant("sender", "sender"), *participant("receiver", "receiver"))
SUBJECT = participant("subject", "subject", required=False)


def ids(*, short: bool = False) -> forms.Form:
    return forms.identifier(35 if short else 60)


def mrid(*, short: bool = False) -> Element:
    return one("mRID", "mrid", ids(short=short))


def interval(name: str) -> Element:
    return one(f"{name}.timeInterval", "interval", INTERVAL)


def periods(*point: Element, tag: str = "Period") -> Element:
    """The curve of a series, whose points have these elements after their position."""
    points = record(Point, one("position", "position", forms.POSITION), *point)
    period = (
        one("timeInterval", "interval", INTERVAL),
        one("resolution", "resolution", forms.RESOLUTION),
        some("Point", "points", points),
    )
    return some(tag, "periods", Record(Period, period, after_reading=ordered_period))
