"""The tokens and webhooks in the gateway's state, and the messages that change them."""

from dataclasses import dataclass, field, replace
from hashlib import sha256

from sluss_core.messages.access import (
    AccessChanged,
    Change,
    IssueToken,
    RemoveWebhook,
    RevokeToken,
    SetWebhook,
    Token,
    WebhookDelivered,
)
from sluss_gateway.journal import Journal
from sluss_runtime.state import State, Table

KINDS = {
    kind.kind for kind in (IssueToken, RevokeToken, SetWebhook, RemoveWebhook, WebhookDelivered)
}
"""The messages that `apply` takes, and that the journal never shows."""


@dataclass(frozen=True, slots=True)
class Webhook:
    party: str
    url: str
    secret: str = field(repr=False)
    delivered: int
    """The journal's number up to which the party's mail needs no posting."""


TOKENS = Table("tokens", Token)
"""By digest."""
WEBHOOKS = Table("webhooks", Webhook)
"""By party."""
_DIGESTS = Table("token-digests", str)
"""By the token's id."""


def digest_of(token: str) -> str:
    """Tokens are long and random, so a plain hash is as hard to undo as a slow one."""
    return sha256(token.encode(errors="replace")).hexdigest()


def find_token(state: State, token_id: str) -> Token | None:
    digest = state[_DIGESTS].get(token_id)
    return state[TOKENS].get(digest) if digest else None


def apply(state: State, message: object) -> AccessChanged | None:
    """Make the change, and return what the journal may say of it."""
    match message:
        case IssueToken(token=token, digest=digest, by=by):
            state[TOKENS][digest] = token
            state[_DIGESTS][token.id] = digest
            return AccessChanged(
                change=Change.TOKEN_ISSUED, party=token.party, by=by, token=token.id
            )
        case RevokeToken(token=token, by=by):
            if known := state[_DIGESTS].get(token.id):
                state[TOKENS].discard(known)
                state[_DIGESTS].discard(token.id)
            return AccessChanged(
                change=Change.TOKEN_REVOKED, party=token.party, by=by, token=token.id
            )
        case SetWebhook(party=party, url=url, secret=secret, by=by):
            last = state[WEBHOOKS].get(party)
            delivered = last.delivered if last else len(Journal(state))
            state[WEBHOOKS][party] = Webhook(party, url, secret, delivered)
            return AccessChanged(change=Change.WEBHOOK_SET, party=party, by=by)
        case RemoveWebhook(party=party, by=by):
            state[WEBHOOKS].discard(party)
            return AccessChanged(change=Change.WEBHOOK_REMOVED, party=party, by=by)
        case WebhookDelivered(party=party, number=number):
            if (hook := state[WEBHOOKS].get(party)) and number > hook.delivered:
                state[WEBHOOKS][party] = replace(hook, delivered=number)
    return None
