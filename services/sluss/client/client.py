"""A small synchronous client of the HTTP API."""

import os
from copy import copy
from datetime import datetime
from typing import Any, Self, TypeVar
from urllib.parse import quote
from uuid import uuid4

import httpx

from sluss.client.connection import Connection
from sluss_core.messages import Command
from sluss_core.messages.access import Token
from sluss_core.parties import Party
from sluss_core.reasons import Refused, refuse_if_any
from sluss_gateway import rules, wire
from sluss_gateway.dead_letters import Undelivered
from sluss_gateway.intake import write_command

T = TypeVar("T")

_PAGE = 200
_LONGEST_WAIT = 60


def token_from_environment() -> str:
    """No option takes a token, since other users of a machine can read its command lines."""
    if token := os.environ.get("SLUSS_TOKEN", "").strip():
        return token
    raise Refused(rules.TOKEN.because("is not set; put your token in it", subject="SLUSS_TOKEN"))


class Client:
    """Acts as the token's party. What the gateway refuses is raised as `Refused`.

    So is an outage that outlasts `patience` seconds.
    """

    def __init__(self, url: str, token: str, *, patience: float = 0) -> None:
        self._connection = Connection(url)
        self.patience = patience
        self._token = token

    def with_token(self, token: str) -> Self:
        """Another party's client, over the same connection."""
        other = copy(self)
        other._token = token
        return other

    def close(self) -> None:
        self._connection.close()

    def send(
        self,
        content: bytes | Command,
        *,
        wait: float = 10,
        key: str | None = None,
        stranger: str | None = None,
    ) -> wire.Submitted:
        """It counts once, however often it is repeated. A refusal is in the receipt."""
        response = self._connection.request(
            self._token,
            self.patience,
            "POST",
            "/messages",
            content=content if isinstance(content, bytes) else write_command(content),
            headers={"Idempotency-Key": key or str(uuid4())},
            params={"wait": wait} | ({"stranger": stranger} if stranger else {}),
        )
        return self._connection.read(wire.Submitted, response)

    def carry_out(self, command: Command) -> None:
        """Send a command, and raise unless it is accepted."""
        sent = self.send(command, wait=_LONGEST_WAIT)
        if sent.receipt is None:
            late = f"the {command.kind} is stored as {sent.id}, and has not been answered yet"
            raise Refused(rules.OUTAGE.because(late))
        refuse_if_any(sent.receipt.reasons)

    def message(self, message: str) -> bytes:
        return self._request("GET", f"/messages/{_segment(message)}").content

    def mailbox(self, after: int = 0, *, wait: float = 0) -> wire.Page:
        return self._get(wire.Page, "/mailbox", after=after, limit=_PAGE, wait=wait)

    def me(self) -> wire.Caller:
        return self._get(wire.Caller, "/me")

    def clock(self) -> wire.Time:
        return self._get(wire.Time, "/clock")

    def move_clock(self, to: datetime) -> wire.Time:
        response = self._request("PUT", "/clock", json={"to": to.isoformat()}, timeout=None)
        return self._connection.read(wire.Time, response)

    def journal(self, after: int = 0, *, wait: float = 0) -> wire.Page:
        return self._get(wire.Page, "/journal", after=after, limit=_PAGE, wait=wait)

    def status(self, *, wait: float = 0) -> wire.Status:
        return self._get(wire.Status, "/status", wait=wait)

    def market(self) -> dict[str, Any]:
        return self._get(dict[str, Any], "/market")

    def parties(self) -> list[Party]:
        return self._get(list[Party], "/parties")

    def tokens(self) -> list[Token]:
        return self._get(list[Token], "/tokens")

    def issue_token(self, party: str, label: str = "") -> wire.NewToken:
        response = self._request("POST", "/tokens", json={"party": party, "label": label})
        return self._connection.read(wire.NewToken, response)

    def revoke_token(self, token_id: str) -> None:
        self._request("DELETE", f"/tokens/{_segment(token_id)}")

    def webhooks(self) -> list[wire.WebhookStatus]:
        return self._get(list[wire.WebhookStatus], "/webhooks")

    def set_webhook(self, party: str, url: str) -> wire.NewWebhook:
        response = self._request("PUT", f"/webhooks/{_segment(party)}", json={"url": url})
        return self._connection.read(wire.NewWebhook, response)

    def remove_webhook(self, party: str) -> None:
        self._request("DELETE", f"/webhooks/{_segment(party)}")

    def dead_letters(self) -> list[Undelivered]:
        letters: list[Undelivered] = []
        while page := self._get(
            list[Undelivered], "/dead-letters", after=letters[-1].number if letters else 0
        ):
            letters += page
        return letters

    def _get(self, kind: type[T], path: str, **parameters: float) -> T:
        return self._connection.read(kind, self._request("GET", path, params=parameters))

    def _request(self, method: str, path: str, **options: Any) -> httpx.Response:
        response = self._connection.request(self._token, self.patience, method, path, **options)
        if not response.is_success:
            raise self._connection.refusal(response)
        return response


def _segment(text: str) -> str:
    return quote(text, safe="").replace(".", "%2E")
