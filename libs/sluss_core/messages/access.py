"""Messages about who may reach the market, and about its dead letters.

Only the gateway sends those that hold a token's hash or a webhook's secret. The journal gets an
`AccessChanged` in their place.
"""

from dataclasses import dataclass
from enum import StrEnum

from pydantic import ConfigDict, Field

from sluss_core.intervals import Moment
from sluss_core.messages.base import Command, Inbox, Message
from sluss_core.parties import Role


@dataclass(frozen=True, slots=True, kw_only=True)
class Token:
    """All that may be shown of a token."""

    id: str
    party: str
    label: str = ""
    issued: Moment
    """In real time, also where the market's clock is simulated."""


class IssueToken(Message):
    """Let the bearer of the token with this SHA-256 digest act as a party."""

    model_config = ConfigDict(hide_input_in_errors=True)

    token: Token
    digest: str = Field(repr=False)
    by: str


class RevokeToken(Message):
    """End a token."""

    token: Token
    by: str


class SetWebhook(Message):
    """Post a party's mail to this address, from now on or from where its last webhook stood."""

    model_config = ConfigDict(hide_input_in_errors=True)

    party: str
    url: str
    secret: str = Field(repr=False)
    by: str


class RemoveWebhook(Message):
    """Stop posting a party's mail."""

    party: str
    by: str


class WebhookDelivered(Message):
    """A party's webhook has taken its mail up to this number."""

    party: str
    number: int


class Change(StrEnum):
    TOKEN_ISSUED = "token-issued"
    TOKEN_REVOKED = "token-revoked"
    WEBHOOK_SET = "webhook-set"
    WEBHOOK_REMOVED = "webhook-removed"


class AccessChanged(Message):
    """The journal's record of who changed a party's tokens or webhook."""

    change: Change
    party: str
    by: str
    token: str | None = None
    """The token's id."""


class ResendDeadLetter(Command):
    """Put a dead letter's message into its inbox again."""

    inbox = Inbox.GATEWAY
    roles = (Role.OPERATOR,)

    number: int = Field(ge=1, lt=10**12)
    """The dead letter's number in the journal."""
