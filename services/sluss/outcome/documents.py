"""Writes every ESMP document of a run to a file, named so that they sort in order of sending."""

import re
from hashlib import sha256
from pathlib import Path

import sluss_esmp
from sluss.scenario.headers import header_of
from sluss_core.messages import Inbox
from sluss_core.messages.common import Receipt
from sluss_core.reasons import Refused
from sluss_runtime.envelope import DOCUMENT, Envelope

_OURS = "[0-9][0-9][0-9][0-9][0-9][0-9]-*.xml"


class DocumentFiles:
    def __init__(self, out: Path) -> None:
        self._documents = out / "documents"
        self._refused = out / "refused"
        self._documents.mkdir(parents=True, exist_ok=True)
        for from_earlier_run in [*self._documents.glob(_OURS), *self._refused.glob(_OURS)]:
            from_earlier_run.unlink()
        self._unanswered: dict[str, Path] = {}
        self._digests: set[bytes] = set()
        self.count = 0

    def hear(self, envelope: Envelope) -> None:
        if envelope.kind == DOCUMENT and not self._is_second_copy(envelope):
            self.count += 1
            path = self._documents / f"{self.count:06}-{_title(envelope)}.xml"
            path.write_bytes(envelope.body)
            if envelope.copy_of:
                self._unanswered[envelope.id] = path
        elif envelope.kind == Receipt.kind:
            receipt = Receipt.model_validate_json(envelope.body)
            sent = self._unanswered.pop(receipt.message, None)
            if sent and not receipt.accepted and not _is_readable(sent):
                self._refused.mkdir(exist_ok=True)
                sent.replace(self._refused / sent.name)

    def _is_second_copy(self, envelope: Envelope) -> bool:
        """A forwarded bid goes both to the next market and to its owner."""
        if envelope.sender not in list(Inbox):
            return False
        digest = sha256(envelope.body).digest()
        seen = digest in self._digests
        self._digests.add(digest)
        return seen


def _title(envelope: Envelope) -> str:
    header = header_of(envelope.body)
    sender = header.sender.id if header.sender else envelope.sender
    receiver = header.receiver.id if header.receiver else "market"
    words = (header.type, header.kind or "unreadable", sender, "to", receiver)
    return "-".join(re.sub(r"[^A-Za-z0-9-]", "_", word[:32]) for word in words if word)


def _is_readable(path: Path) -> bool:
    try:
        sluss_esmp.read(path.read_bytes())
    except Refused:
        return False
    return True
