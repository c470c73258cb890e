"""The simulator's OAuth2 password grant: any member's name, with the one shared password."""

import re
import secrets
import time
from dataclasses import dataclass

from sluss_intraday.protocol.frames import ProtocolError


@dataclass(frozen=True, slots=True)
class Grant:
    member: str
    expires: float
    """On the monotonic clock: a simulated day does not age a token."""

    @property
    def seconds_left(self) -> float:
        return self.expires - time.monotonic()


class Tokens:
    def __init__(self, password: str, lifetime_seconds: float) -> None:
        self.lifetime_seconds = lifetime_seconds
        self._password = password.encode()
        self._grants: dict[str, Grant] = {}

    def issue(self, member: str, password: str) -> str | None:
        named = re.fullmatch(r"[A-Za-z0-9._@-]{1,64}", member)
        if not (named and secrets.compare_digest(password.encode(), self._password)):
            return None
        self._grants = {t: grant for t, grant in self._grants.items() if grant.seconds_left > 0}
        token = secrets.token_urlsafe()
        self._grants[token] = Grant(member, time.monotonic() + self.lifetime_seconds)
        return token

    def check(self, token: str) -> Grant:
        grant = self._grants.get(token)
        if grant is None or grant.seconds_left <= 0:
            raise ProtocolError("the token is unknown or has expired")
        return grant
