"""Follows a market's traffic, and words each entry in one line."""

import json
import math
from collections.abc import Iterator

import sluss_esmp
from sluss.client.client import Client
from sluss.client.options import printable
from sluss_core.intervals import iso
from sluss_core.messages.common import Receipt
from sluss_core.parties import Role
from sluss_gateway.wire import Item
from sluss_runtime.envelope import DOCUMENT

_WAIT_SECONDS = 20
_GIST = 120


def traffic(client: Client, after: int | None, *, follow: bool) -> Iterator[Item]:
    """The journal for the operator, and its mailbox for any other party."""
    caller = client.me()
    read = client.journal if caller.party.role is Role.OPERATOR else client.mailbox
    if after is None:
        after = caller.journal if follow else 0
    if follow:
        client.patience = math.inf
    while (page := read(after, wait=_WAIT_SECONDS if follow else 0)).items or follow:
        yield from page.items
        after = page.next


def line(item: Item) -> str:
    receivers = item.copy_of or ", ".join(item.audience) or "journal"
    return printable(
        f"{item.number:>6}  {iso(item.at)}  {item.sender} > {receivers}  {_gist(item)}"
    )


def _gist(item: Item) -> str:
    if item.kind == DOCUMENT:
        header = sluss_esmp.peek(item.envelope().body)
        return " ".join(filter(None, [header.kind or "unreadable", header.type, header.mrid]))
    if item.kind == Receipt.kind and item.message:
        reasons = Receipt.model_validate(item.message).reasons
        more = f" (and {len(reasons) - 1} more)" if len(reasons) > 1 else ""
        return f"receipt refused: {reasons[0]}{more}" if reasons else "receipt accepted"
    text = item.text or json.dumps(item.message, ensure_ascii=False)
    return f"{item.kind} {text[:_GIST]}{'...' if len(text) > _GIST else ''}"
