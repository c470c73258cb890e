"""What the routes share: the gateway, the party behind a request, and the common parameters."""

from typing import Annotated

from fastapi import Depends, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from sluss_core.parties import Party
from sluss_core.reasons import Refused
from sluss_gateway import rules
from sluss_gateway.gateway import Gateway, require_operator

_BEARER = HTTPBearer(auto_error=False, description="A token that the market operator has issued.")


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


async def _token(bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]) -> str:
    if bearer is None:
        raise Refused(rules.TOKEN.because("send the header `Authorization: Bearer <token>`"))
    return bearer.credentials


TheGateway = Annotated[Gateway, Depends(_gateway)]
TheToken = Annotated[str, Depends(_token)]


async def _caller(gateway: TheGateway, token: TheToken) -> Party:
    return await gateway.authenticate(token)


AnyParty = Annotated[Party, Depends(_caller)]


async def operator(party: AnyParty) -> Party:
    require_operator(party)
    return party


Operator = Annotated[Party, Depends(operator)]

After = Annotated[int, Query(ge=0, lt=10**11, description="The `next` of the last page.")]
Limit = Annotated[int, Query(ge=1, le=1000)]
Wait = Annotated[float, Query(ge=0, le=60, description="Seconds to wait, at most.")]
