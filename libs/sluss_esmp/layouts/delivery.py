"""The layouts of orders, schedules, readings and accounts."""

from sluss_esmp import codes, forms
from sluss_esmp import documents as values
from sluss_esmp.layout import ITSELF, Element, Record, many, one, optional, record, some
from sluss_esmp.layouts import parts

_PRODUCT = one("product", "product", codes.ENERGY_PRODUCT)
_AGGREGATION = optional("objectAggregation", "aggregation", codes.AGGREGATION)
_PARTY = optional("marketParticipant.mRID", "party", forms.PARTY)
_METERING_POINT = optional("marketEvaluationPoint.mRID", "metering_point", parts.RESOURCE)


def activation(version: str) -> Record:
    ids = parts.ids(short=version == "6:1")
    series = record(
        values.ActivationSeries,
        one("mRID", "mrid", ids),
        parts.PROVIDER,
        parts.BUSINESS,
        parts.AREA,
        parts.ZONE,
        parts.UNIT,
        parts.DIRECTION,
        one("marketObjectStatus.status", "status", codes.STATUS),
        parts.REGISTERED_RESOURCE,
        optional("auction.mRID", "auction", ids).only_if(version == "6:3"),
        parts.CURVE.written_if(False),
        parts.periods(parts.QUANTITY, parts.REASONS).required_if(False),
        parts.REASONS,
    )
    return record(
        values.Activation,
        one("mRID", "mrid", ids),
        parts.REVISION,
        parts.TYPE,
        parts.PROCESS,
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("activation_Time_Period"),
        parts.DOMAIN,
        *parts.SUBJECT,
        optional("order_MarketDocument.mRID", "order", ids),
        optional("order_MarketDocument.revisionNumber", "order_revision", forms.REVISION),
        many("TimeSeries", "series", series),
    )


def _schedule_series(version: str, *, planned: bool, confirmed: bool) -> Record:
    first, latest = version == "6:0", version == "6:3"
    ids = parts.ids(short=first)
    resource = forms.identifier(18, "ResourceId", coded=True) if first else parts.RESOURCE
    substitute, role = parts.participant(
        "substituteResourceProvider", "substitute_provider", required=False
    )
    return record(
        values.ScheduleSeries,
        one("mRID", "mrid", ids),
        parts.BUSINESS,
        parts.DIRECTION.required_if(False),
        _PRODUCT,
        parts.ZONE,
        optional("registeredResource.mRID", "resource", resource).only_if(planned or latest),
        optional("substitute_RegisteredResource.mRID", "substitute_resource", resource).only_if(
            latest and not planned
        ),
        parts.PROVIDER,
        substitute.only_if(not planned),
        role.only_if(latest and not planned),
        parts.AREA.required_if(not planned),
        parts.AGREEMENT_TYPE,
        optional("marketAgreement.mRID", "agreement", ids),
        parts.UNIT,
        _AGGREGATION.only_if(planned or confirmed),
        parts.RESOURCE_TYPE.only_if(planned and not confirmed and not first),
        parts.CURVE.written_if(latest or (confirmed and not first)),
        parts.periods(parts.QUANTITY, parts.REASONS, tag="Series_Period"),
        parts.REASONS.only_if(confirmed or (planned and not first)),
    )


def _scheduled(version: str, unavailable: str, *, confirmed: bool) -> tuple[Element, Element]:
    planned_series = _schedule_series(version, planned=True, confirmed=confirmed)
    unavailable_series = _schedule_series(version, planned=False, confirmed=confirmed)
    return (
        many("PlannedResource_TimeSeries", "series", planned_series),
        many(unavailable, "unavailable", unavailable_series),
    )


def schedule(version: str) -> Record:
    return record(
        values.Schedule,
        parts.mrid(short=version == "6:0"),
        parts.REVISION,
        parts.TYPE,
        parts.PROCESS.required_if(True),
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("schedule_Period"),
        parts.DOMAIN,
        *parts.SUBJECT,
        *_scheduled(version, "UnavailableReserves_TimeSeries", confirmed=False),
    )


def schedule_confirmation(version: str) -> Record:
    ids = parts.ids(short=version == "6:0")
    original = record(
        None,
        one("mRID", "schedule", ids),
        one("revisionNumber", "schedule_revision", forms.REVISION),
        parts.DOMAIN,
        *parts.SUBJECT,
        parts.PROCESS,
        *_scheduled(version, "UnavailableReserve_TimeSeries", confirmed=True),
    )
    return record(
        values.ScheduleConfirmation,
        one("mRID", "mrid", ids),
        parts.TYPE,
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("schedule_Period"),
        one("Original_MarketDocument", ITSELF, original),
        parts.REASONS.required_if(True),
    )


def measurement(version: str) -> Record:
    series = record(
        values.MeasurementSeries,
        parts.mrid(),
        parts.BUSINESS,
        _PRODUCT,
        parts.CURVE.required_if(True),
        one("in_Domain.mRID", "in_area", forms.AREA),
        one("out_Domain.mRID", "out_area", forms.AREA),
        _PARTY,
        _METERING_POINT,
        parts.UNIT,
        parts.periods(
            parts.QUANTITY.required_if(False), optional("quality", "quality", codes.QUALITY)
        ).required_if(False),
    )
    return record(
        values.Measurement,
        parts.mrid(),
        parts.REVISION,
        parts.TYPE,
        parts.PROCESS.required_if(True),
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("period"),
        parts.DOMAIN.required_if(True),
        some("TimeSeries", "series", series),
    )


def energy_account(version: str) -> Record:
    series = record(
        values.AccountSeries,
        parts.mrid(),
        parts.BUSINESS,
        _PRODUCT,
        _AGGREGATION.required_if(True),
        parts.CURVE.required_if(True),
        one("area_Domain.mRID", "zone", forms.AREA),
        _PARTY,
        optional("marketAgreement.mRID", "agreement", parts.ids()),
        parts.UNIT,
        parts.CURRENCY,
        _METERING_POINT,
        parts.periods(
            one("in_Quantity.quantity", "quantity", forms.QUANTITY),
            optional("in_Quantity.quality", "quality", codes.QUALITY),
            one("out_Quantity.quantity", "out_quantity", forms.QUANTITY),
            optional("out_Quantity.quality", "out_quality", codes.QUALITY),
            optional("price.amount", "price", forms.AMOUNT),
            parts.REASONS,
        ),
    )
    return record(
        values.EnergyAccount,
        parts.mrid(),
        parts.REVISION,
        parts.TYPE,
        one("docStatus", "status", parts.STATUS),
        parts.PROCESS.required_if(True),
        one("process.classificationType", "classification", codes.CLASSIFICATION),
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("period"),
        parts.DOMAIN,
        some("TimeSeries", "series", series),
    )
