"""Makes out who sent a document, however broken it is, and words the answer."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import Any

from sluss_core.reasons import Code, Reason
from sluss_esmp import codes, forms, markets
from sluss_esmp.curves import Remark
from sluss_esmp.documents import Acknowledgement, Document, Header, RejectedSeries
from sluss_esmp.layouts import BY_ROOT, BY_VERSION
from sluss_esmp.parsing import local_name, parse_head
from sluss_esmp.participants import Participant

_ID = forms.identifier(60)
_PLAIN_BID = BY_VERSION["ReserveBid", "7:0"]


def peek(data: bytes) -> Header:
    """The header fields that are sound. Cheap at any size, and it never raises."""
    root = parse_head(data)
    if root is None:
        return Header()
    nodes = {local_name(node): node for node in reversed(root)}

    def value(tag: str, form: forms.Form) -> Any:
        return _sound(form, nodes[tag].text) if tag in nodes else None

    def participant(name: str) -> Participant | None:
        tag = f"{name}_MarketParticipant"
        if not (identifier := value(f"{tag}.mRID", forms.PARTY)):
            return None
        scheme = _official(codes.SCHEME, nodes[f"{tag}.mRID"].get("codingScheme"))
        role = _official(codes.ROLE, value(f"{tag}.marketRole.type", codes.ROLE))
        return Participant(identifier, role, scheme or "")

    edition = BY_ROOT.get(str(root.tag))
    process = value("process.processType", codes.PROCESS)
    if edition is _PLAIN_BID:
        process = markets.process_of(_sound(_ID, root.findtext("*/{*}auction.mRID")))
    kind, is_document, _ = local_name(root).partition("_MarketDocument")
    return Header(
        kind=edition.kind if edition else _sound(_ID, kind) if is_document else None,
        root=edition.root if edition else None,
        version=edition.version if edition else None,
        mrid=value("mRID", _ID),
        revision=value("revisionNumber", forms.REVISION),
        type=value("type", codes.MESSAGE),
        process=process,
        sender=participant("sender"),
        receiver=participant("receiver"),
        created=value("createdDateTime", forms.MOMENT),
        domain=value("domain.mRID", forms.AREA),
    )


def acknowledge(
    header: Header | Document,
    reasons: Iterable[Reason],
    *,
    mrid: str,
    created: datetime,
    sender: Participant,
    receiver: Participant,
) -> Acknowledgement:
    """A01 if there are no reasons. Otherwise A02, with each reason under the series it names."""
    general: list[Remark] = []
    by_series: dict[str, list[Remark]] = {}
    for reason in reasons:
        if series := _sound(_ID, reason.subject):
            by_series.setdefault(series, []).append(remark(reason))
        else:
            general.append(remark(reason, reason.subject))
    if general or by_series:
        verdict = Remark(Code.REJECTED.value, "Message fully rejected")
    else:
        verdict = Remark(Code.ACCEPTED.value, "Message fully accepted")
    return Acknowledgement(
        mrid=mrid,
        created=created,
        sender=sender,
        receiver=receiver,
        received=header.mrid,
        received_revision=header.revision,
        received_type=_official(codes.MESSAGE, header.type),
        received_process=_official(codes.PROCESS, header.process),
        received_created=header.created,
        series=tuple(RejectedSeries(mrid=m, reasons=tuple(r)) for m, r in by_series.items()),
        reasons=(verdict, *general),
    )


def remark(reason: Reason, subject: str | None = None) -> Remark:
    """The reason as the terminal shows it. If it must be cut, it keeps its rule key."""
    shown = str(
        Reason(rule=reason.rule, code="", text=reason.text, line=reason.line, subject=subject)
    )
    if len(shown) > forms.LONGEST_REASON:
        ending = f"... [{reason.rule}]"
        shown = shown[: forms.LONGEST_REASON - len(ending)] + ending
    return Remark(reason.code, shown)


def _sound(form: forms.Form, text: str | None) -> Any:
    with suppress(forms.Fault):
        return form.read(text)
    return None


def _official(form: forms.Form, code: str | None) -> str | None:
    """`code` if an answer may quote it: the schemas refuse local codes."""
    with suppress(forms.Fault):
        return form.write(code)
    return None
