"""The layouts of bids, and of what a market says about them."""

from dataclasses import replace

from sluss_esmp import codes, forms, plain_bid
from sluss_esmp import documents as values
from sluss_esmp.layout import ITSELF, Record, many, one, optional, record, some
from sluss_esmp.layouts import parts

_CAPACITY_PRICE = optional("price.amount", "capacity_price", forms.AMOUNT)
_ENERGY_PRICE = optional("energy_Price.amount", "price", forms.AMOUNT)
_MINIMUM_AND_STEP = (
    optional("minimumActivation_Quantity.quantity", "minimum", forms.QUANTITY),
    optional("stepIncrement_Quantity.quantity", "step", forms.QUANTITY),
)
_DURATIONS = (
    optional("activation_ConstraintDuration.duration", "activation_time", forms.DURATION),
    optional("resting_ConstraintDuration.duration", "resting_time", forms.DURATION),
    optional("minimum_ConstraintDuration.duration", "minimum_duration", forms.DURATION),
    optional("maximum_ConstraintDuration.duration", "maximum_duration", forms.DURATION),
)
_UNITS = (
    one("quantity_Measurement_Unit.name", "unit", codes.UNIT),
    parts.CURRENCY,
    optional("price_Measurement_Unit.name", "capacity_price_unit", codes.UNIT),
)


def reserve_bid(version: str) -> Record:
    first = version == "7:1"
    layout = record(
        values.ReserveBid,
        parts.mrid(short=first),
        parts.REVISION,
        parts.TYPE,
        parts.PROCESS,
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("reserveBid_Period"),
        parts.DOMAIN.required_if(True),
        *parts.participant("subject", "subject", required=first),
        many("Bid_TimeSeries", "series", _bid_series(version)),
    )
    return replace(layout, before_writing=plain_bid.with_subject_and_auction if first else None)


def _bid_series(version: str) -> Record:
    first = version == "7:1"
    ids = parts.ids(short=first)
    unit = "Measurement_Unit.name" if version in ("7:3", "7:4") else "Measure_Unit.name"
    inclusive = optional("inclusiveBidsIdentification", "inclusive_group", ids).written_if(
        version in ("7:4", "nbm:7:2"), vital=True
    )
    zone = record(
        values.Area,
        one("mRID", "mrid", forms.AREA),
        optional("name", "name", forms.TEXT).only_if(not first),
    )
    link = record(values.Link, one("mRID", "mrid", ids), optional("status", "status", parts.STATUS))
    party = record(None, one("mRID", ITSELF, forms.PARTY))
    return record(
        values.BidSeries,
        one("mRID", "mrid", ids),
        optional("auction.mRID", "auction", ids).required_if(first),
        parts.BUSINESS,
        parts.AREA,
        parts.ZONE,
        optional("provider_MarketParticipant.mRID", "provider", forms.PARTY),
        one(f"quantity_{unit}", "unit", codes.UNIT),
        parts.CURRENCY,
        optional(f"price_{unit}", "capacity_price_unit", codes.UNIT),
        one("divisible", "divisible", codes.YES_OR_NO),
        optional("linkedBidsIdentification", "technical_link", ids),
        optional("multipartBidIdentification", "multipart_group", ids),
        optional("exclusiveBidsIdentification", "exclusive_group", ids),
        optional("blockBid", "block", codes.YES_OR_NO),
        optional("status", "status", parts.STATUS),
        optional("priority", "priority", forms.PRIORITY),
        parts.REGISTERED_RESOURCE,
        parts.DIRECTION,
        optional("stepIncrementQuantity", "step", forms.QUANTITY),
        optional(f"energyPrice_{unit}", "price_unit", codes.UNIT),
        parts.AGREEMENT_TYPE,
        optional("marketAgreement.mRID", "agreement", ids),
        parts.AGREEMENT_CREATED,
        *_DURATIONS,
        optional("standard_MarketProduct.marketProductType", "product_type", codes.MARKET_PRODUCT),
        optional(
            "original_MarketProduct.marketProductType",
            "original_product_type",
            codes.MARKET_PRODUCT,
        ),
        optional("validity_Period.timeInterval", "validity", parts.INTERVAL),
        *([] if version == "nbm:7:2" else [inclusive]),
        parts.RESOURCE_TYPE.written_if(version == "7:4"),
        parts.CURVE.written_if(False),
        parts.periods(
            one("quantity.quantity", "quantity", forms.QUANTITY),
            optional("minimum_Quantity.quantity", "minimum", forms.QUANTITY),
            _CAPACITY_PRICE,
            _ENERGY_PRICE,
        ),
        many(f"Available{'MBA' if first else 'BiddingZone'}_Domain", "available_zones", zone),
        parts.REASONS,
        many("Linked_BidTimeSeries", "links", link).only_if(not first, vital=True),
        optional("ProcuredFor_MarketParticipant", "procured_for", party).only_if(
            not first, vital=True
        ),
        many("SharedWith_MarketParticipant", "shared_with", party).only_if(not first),
        many("ExchangedWith_MarketParticipant", "exchanged_with", party).only_if(not first),
        *([inclusive] if version == "nbm:7:2" else []),
        optional("Note", "note", forms.TEXT).written_if(False),
    )


def bid(version: str) -> Record:
    ids = parts.ids(short=True)
    series = record(
        values.BidSeries,
        one("mRID", "mrid", ids),
        one("auction.mRID", "auction", ids),
        parts.BUSINESS,
        one("in_Domain.mRID", "area", forms.AREA),
        one("out_Domain.mRID", "zone", forms.AREA),
        one("quantity_Measure_Unit.name", "unit", codes.UNIT),
        parts.CURRENCY,
        optional("price_Measure_Unit.name", "price_unit", codes.UNIT),
        one("divisible", "divisible", codes.YES_OR_NO),
        optional("linkedBidsIdentification", "resource", ids),
        one("blockBid", "block", codes.YES_OR_NO),
        parts.periods(parts.QUANTITY, optional("price.amount", "price", forms.AMOUNT)),
    )
    series = replace(
        series, after_reading=plain_bid.with_direction, before_writing=plain_bid.with_sign
    )
    layout = record(
        values.ReserveBid,
        parts.mrid(short=True),
        parts.REVISION,
        parts.TYPE,
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("period"),
        parts.DOMAIN.required_if(True),
        *parts.participant("subject", "subject"),
        many("Bid_TimeSeries", "series", series),
    )
    return replace(
        layout, after_reading=plain_bid.with_process, before_writing=plain_bid.without_process
    )


def merit_order_list(version: str) -> Record:
    ids = parts.ids()
    series = record(
        values.MeritOrderSeries,
        one("marketAgreement.mRID", "mrid", ids),
        parts.AGREEMENT_CREATED,
        optional("priority", "priority", forms.PRIORITY),
        parts.PROVIDER.required_if(False),
        parts.REGISTERED_RESOURCE,
        parts.AREA,
        parts.ZONE,
        one("auction.mRID", "auction", ids),
        optional("auction.paymentTerms", "payment_terms", codes.PAYMENT_TERMS),
        parts.BUSINESS,
        one("bid_Period.timeInterval", "bid_interval", parts.INTERVAL),
        *_UNITS,
        optional("energyPrice_Measurement_Unit.name", "price_unit", codes.UNIT),
        one("direction", "direction", codes.DIRECTION),
        *_MINIMUM_AND_STEP,
        one("marketObjectStatus.status", "status", codes.STATUS),
        parts.periods(
            one("quantity.quantity", "quantity", forms.QUANTITY),
            _CAPACITY_PRICE,
            _ENERGY_PRICE,
            optional("activated_Quantity.quantity", "activated", forms.QUANTITY),
        ),
        parts.REASONS,
    )
    return record(
        values.MeritOrderList,
        parts.mrid(),
        parts.REVISION,
        parts.TYPE,
        parts.PROCESS,
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("period"),
        parts.DOMAIN,
        optional("relatedReserveBid_MarketDocument.mRID", "bid_document", ids),
        optional("relatedReserveBid_MarketDocument.revisionNumber", "bid_revision", forms.REVISION),
        many("TimeSeries", "series", series),
        parts.REASONS,
    )


def bid_availability(version: str) -> Record:
    resource = record(values.Area, one("mRID", "mrid", parts.RESOURCE))
    series = record(
        values.AvailabilitySeries,
        parts.mrid(),
        one("bidDocument_MarketDocument.mRID", "bid_document", parts.ids()),
        one("bidDocument_MarketDocument.revisionNumber", "bid_revision", forms.REVISION),
        optional("requestingParty_MarketParticipant.mRID", "requester", forms.PARTY),
        optional("requestingParty_MarketParticipant.name", "requester_name", forms.TEXT),
        one("requestingParty_MarketParticipant.marketRole.type", "requester_role", codes.ROLE),
        parts.BUSINESS,
        one("domain.mRID", "zone", forms.AREA),
        optional("operationalLimit_Quantity.quantity", "limit", forms.QUANTITY),
        optional("limit_Measurement_Unit.name", "unit", codes.UNIT),
        many("RegisteredResource", "resources", resource),
        parts.REASONS,
    )
    return record(
        values.BidAvailability,
        parts.mrid(),
        parts.REVISION,
        parts.TYPE,
        parts.PROCESS.required_if(True),
        *parts.ADDRESS,
        parts.CREATED,
        optional("docStatus", "status", parts.STATUS),
        parts.interval("time_Period"),
        some("BidTimeSeries", "series", series),
    )


def allocation_result(version: str) -> Record:
    ids = parts.ids()
    original = "bid_Original_MarketDocument"
    series = record(
        values.AllocationSeries,
        parts.mrid(),
        optional(f"{original}.mRID", "bid_document", ids),
        optional(f"{original}.revisionNumber", "bid_revision", forms.REVISION),
        optional(f"{original}.bid_BidTimeSeries.mRID", "bid", ids),
        optional(f"{original}.tendering_MarketParticipant.mRID", "provider", forms.PARTY),
        optional("auction.mRID", "auction", ids),
        parts.BUSINESS,
        parts.AREA,
        parts.ZONE,
        parts.AGREEMENT_TYPE,
        optional("marketAgreement.mRID", "agreement", ids),
        parts.AGREEMENT_CREATED,
        *_UNITS,
        optional("energy_Measurement_Unit.name", "price_unit", codes.UNIT),
        parts.REGISTERED_RESOURCE,
        parts.DIRECTION,
        *_MINIMUM_AND_STEP,
        optional("orderNumber_AttributeInstanceComponent.position", "order_number", forms.POSITION),
        *_DURATIONS,
        parts.CURVE,
        parts.periods(
            parts.QUANTITY,
            _CAPACITY_PRICE,
            optional("secondaryQuantity", "offered", forms.QUANTITY),
            optional("bid_Price.amount", "bid_capacity_price", forms.AMOUNT),
            optional("bidEnergy_Price.amount", "bid_price", forms.AMOUNT),
            _ENERGY_PRICE,
            parts.REASONS,
        ),
        parts.REASONS,
    )
    return record(
        values.AllocationResult,
        parts.mrid(),
        parts.REVISION,
        parts.TYPE,
        parts.PROCESS,
        *parts.ADDRESS,
        parts.CREATED,
        parts.interval("reserveBid_Period"),
        parts.DOMAIN.required_if(True),
        many("TimeSeries", "series", series),
        parts.REASONS,
    )
