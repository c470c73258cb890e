"""Sends files to a running market, and gathers their answers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from sluss.client.client import Client
from sluss_core.reasons import Reason, Refused


@dataclass(frozen=True, slots=True, kw_only=True)
class Injected:
    file: str
    id: str
    at: datetime
    accepted: bool | None
    """None if the answer has not come in time."""
    reasons: tuple[Reason, ...]
    repeat: bool
    acknowledgement: str | None
    """The ESMP document, for a file that was one."""


def inject(client: Client, file: Path, data: bytes, wait: float) -> Injected:
    try:
        sent = client.send(data, wait=wait)
    except Refused as refused:
        raise refused.in_file(file) from None
    receipt = sent.receipt
    answer = receipt.acknowledgement if receipt else None
    return Injected(
        file=str(file),
        id=sent.id,
        at=sent.at,
        accepted=receipt.accepted if receipt else None,
        reasons=tuple(replace(r, file=str(file)) for r in receipt.reasons) if receipt else (),
        repeat=bool(receipt and receipt.repeat),
        acknowledgement=client.message(answer).decode() if answer else None,
    )


@contextmanager
def acting_as(client: Client, party: str | None) -> Iterator[Client]:
    """The operator acts as a party under a token of its own issue, so the journal shows it."""
    if party is None:
        yield client
        return
    token = client.issue_token(party, "inject")
    try:
        yield client.with_token(token.token)
    finally:
        client.revoke_token(token.id)
