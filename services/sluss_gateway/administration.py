"""What the operator does to parties' tokens and webhooks. Each change is in force on return."""

import secrets
from dataclasses import dataclass

from pydantic import AnyHttpUrl, ValidationError

from sluss_core.messages import Message
from sluss_core.messages.access import IssueToken, RemoveWebhook, RevokeToken, SetWebhook, Token
from sluss_core.parties import Party
from sluss_core.reasons import Refused
from sluss_gateway import access, rules, signing
from sluss_gateway.clock import wall_clock
from sluss_gateway.gateway import Gateway, require_operator
from sluss_gateway.journal import Journal
from sluss_gateway.wire import NewToken, NewWebhook
from sluss_runtime.state import StoreUnavailable

_PATIENCE_SECONDS = 20


@dataclass(frozen=True, slots=True)
class Administration:
    gateway: Gateway
    operator: Party

    def __post_init__(self) -> None:
        require_operator(self.operator)

    async def tokens(self) -> list[Token]:
        tokens = await self.gateway.read(lambda state: state[access.TOKENS].values())
        return sorted(tokens, key=lambda token: (token.party, token.issued))

    async def issue_token(self, party: str, label: str = "") -> NewToken:
        await self._require_party(party)
        secret = f"sluss_{secrets.token_urlsafe(32)}"
        token = Token(id=secrets.token_hex(6), party=party, label=label, issued=wall_clock())
        digest = access.digest_of(secret)
        await self._change(IssueToken(token=token, digest=digest, by=self.operator.id))
        return NewToken(id=token.id, party=party, token=secret)

    async def revoke_token(self, token_id: str) -> None:
        token = await self.gateway.read(lambda state: access.find_token(state, token_id))
        if token is None:
            raise Refused(rules.NOT_FOUND.because(f"no token in force has the id {token_id!r}"))
        await self._change(RevokeToken(token=token, by=self.operator.id))
        self.gateway.distrust_tokens()

    async def set_webhook(self, party: str, url: str) -> NewWebhook:
        await self._require_party(party)
        hook = NewWebhook(party=party, url=_address(url), secret=signing.new_secret())
        await self._change(
            SetWebhook(party=party, url=hook.url, secret=hook.secret, by=self.operator.id)
        )
        return hook

    async def remove_webhook(self, party: str) -> None:
        if not await self.gateway.read(lambda state: party in state[access.WEBHOOKS]):
            raise Refused(rules.NOT_FOUND.because(f"{party!r} has no webhook"))
        await self._change(RemoveWebhook(party=party, by=self.operator.id))

    async def _require_party(self, party: str) -> None:
        if await self.gateway.party(party) is None:
            raise Refused(rules.NOT_FOUND.because(f"{party!r} is no party to this market"))

    async def _change(self, message: Message) -> None:
        sent = await self.gateway.note(message)
        if not await self.gateway.watch(lambda s: Journal(s).find(sent.id), _PATIENCE_SECONDS):
            raise StoreUnavailable("the change is stored, but is not yet in force")


def _address(url: str) -> str:
    try:
        address = AnyHttpUrl(url)
    except ValidationError:
        fault = "must be a whole address, such as https://example.com/sluss"
        raise Refused(rules.WEBHOOK.because(fault, subject="url")) from None
    if address.username or address.password:
        raise Refused(rules.WEBHOOK.because("must hold no user name or password", subject="url"))
    return str(address)
