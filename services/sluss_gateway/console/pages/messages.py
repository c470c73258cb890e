"""What a party has sent, with each answer, and any one document in readable form."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import sluss_esmp
from sluss_core.messages.common import Receipt
from sluss_core.parties import Role
from sluss_core.reasons import Refused
from sluss_gateway.console.forms import Form
from sluss_gateway.console.section import Contents, Download, Section, Visit, found
from sluss_gateway.console.views.mail import Topic
from sluss_gateway.journal import Journal
from sluss_runtime.envelope import DOCUMENT, Envelope

section = Section()

_SENT_SHOWN = 20
_MOST_STEPS = 200
_MOST_BYTES = 100_000
_TITLES = {
    "ReserveBid": "Bids",
    "Activation": "Activation",
    "PlannedResourceSchedule": "Schedule",
    "MeasurementValue": "Meter data",
    "BidAvailability": "Unavailable bids",
    "ReserveAllocationResult": "Result",
}


@dataclass(frozen=True, slots=True)
class Sent:
    answer: Envelope
    receipt: Receipt
    title: str


@section.page("Messages", *Role)
def messages(visit: Visit) -> Contents:
    def sent(answer: Envelope) -> Sent:
        receipt = Receipt.model_validate_json(answer.body)
        entry = Journal(visit.state).find(receipt.message)
        return Sent(answer, receipt, _title(entry.envelope) if entry else "Message")

    return {"sent": visit.mail.newest(Topic.RECEIPT, visit.cursor, _SENT_SHOWN).map(sent)}


@section.action("It is accepted.", *Role)
def send_file(visit: Visit, form: Form) -> bytes:
    upload = form.upload()
    form.check()
    return upload.data


@section.page("Document", *Role, under="messages")
def document(visit: Visit) -> Contents | Download:
    entry = Journal(visit.state).find_for(visit.party, visit.query.optional("id"))
    envelope = found(entry, "such document").envelope
    if visit.query.optional("as") == "file":
        suffix = "xml" if envelope.kind == DOCUMENT else "json"
        return Download(f"{envelope.id}.{suffix}", f"application/{suffix}", envelope.body)
    read = _readable(envelope)
    listed = read.series if read else ()
    steps = ((series, step) for series in listed for step in _steps_or_blank(series))
    return {
        "envelope": envelope,
        "title": _title(envelope),
        "document": read,
        "steps": list(islice(steps, _MOST_STEPS)),
        "has_more": next(steps, None) is not None,
        "source": envelope.body[:_MOST_BYTES].decode(errors="replace"),
        "is_cut": len(envelope.body) > _MOST_BYTES,
    }


def _steps_or_blank(series: sluss_esmp.Series) -> Sequence[sluss_esmp.Step | None]:
    """A series without a curve still gets its row."""
    steps = list(series.steps())
    return steps if steps else (None,)


def _readable(envelope: Envelope) -> sluss_esmp.Document | None:
    try:
        return sluss_esmp.read(envelope.body) if envelope.kind == DOCUMENT else None
    except Refused:
        return None


def _title(envelope: Envelope) -> str:
    if envelope.kind != DOCUMENT:
        return envelope.kind.replace("-", " ").capitalize()
    header = sluss_esmp.peek(envelope.body)
    title = _TITLES.get(header.kind or "", header.kind or "Unreadable document")
    return f"{title} ({header.type})" if header.type else title
