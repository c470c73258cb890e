"""Gets an access token from the exchange, by OAuth2's password grant."""

import ssl

import httpx
from pydantic import BaseModel, Field, PositiveFloat, ValidationError

from sluss_intraday.access import Access


class Disconnected(Exception):
    """The exchange cannot be reached, or the session with it has ended."""


class Token(BaseModel):
    access_token: str = Field(repr=False, pattern=r"^[!-~]+$")
    expires_in: PositiveFloat


async def fetch_token(access: Access) -> Token:
    url = str(access.token_url or access.under_url("/connect/token"))
    form = {
        "grant_type": "password",
        "username": access.user,
        "password": access.password.get_secret_value(),
    } | ({"scope": access.scope} if access.scope else {})
    secret = access.client_secret.get_secret_value()
    # Loading the system's certificates is slow, and plain HTTP has no use for them.
    is_secure = url.startswith("https")
    trust = ssl.create_default_context() if is_secure else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        async with httpx.AsyncClient(
            auth=(access.client_id, secret) if access.client_id else None,
            verify=trust,
            proxy=access.proxy,
            trust_env=False,
            timeout=access.answer_seconds,
        ) as client:
            response = await client.post(url, data=form)
    except httpx.HTTPError as error:
        raise Disconnected(f"{url} does not answer: {error!r}") from None
    if not response.is_success:
        answer = f"{response.status_code} {response.text[:200]}"
        raise Disconnected(f"{url} gave {access.user} no token: {answer}")
    try:
        return Token.model_validate_json(response.content)
    except ValidationError:
        raise Disconnected(f"{url} answered without access_token and expires_in") from None
