"""The layout of the acknowledgement."""

from sluss_esmp import codes, forms
from sluss_esmp import documents as values
from sluss_esmp.layout import Record, many, one, optional, record
from sluss_esmp.layouts import parts


def acknowledgement(version: str) -> Record:
    ids = parts.ids(short=version != "8:1")
    period = record(
        values.FaultyPeriod,
        one("timeInterval", "interval", parts.INTERVAL),
        parts.REASONS.required_if(True),
    )
    faulty_periods = many("InError_Period", "faulty_periods", period)
    series = record(
        values.RejectedSeries,
        one("mRID", "mrid", ids),
        optional("version", "revision", forms.REVISION),
        faulty_periods,
        parts.REASONS,
    )
    *address, receiver_role = parts.ADDRESS
    received = "received_MarketDocument"
    return record(
        values.Acknowledgement,
        one("mRID", "mrid", ids),
        parts.CREATED,
        *address,
        receiver_role.required_if(False),
        optional(f"{received}.mRID", "received", ids),
        optional(f"{received}.revisionNumber", "received_revision", forms.REVISION),
        optional(f"{received}.type", "received_type", codes.MESSAGE),
        optional(f"{received}.process.processType", "received_process", codes.PROCESS).only_if(
            version != "7:0"
        ),
        optional(f"{received}.title", "received_title", forms.TITLE),
        optional(f"{received}.createdDateTime", "received_created", forms.MOMENT),
        many("Rejected_TimeSeries", "series", series),
        parts.REASONS.required_if(True),
        faulty_periods,
    )
