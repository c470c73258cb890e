"""Makes requests to a gateway, and repeats them through outages and rate limits."""

import time
from collections.abc import Mapping
from typing import Any, TypeVar

import httpx
from pydantic import ValidationError

from sluss.client import rules
from sluss_core.reasons import Refused
from sluss_core.validation import adapter
from sluss_gateway.rules import TOKEN
from sluss_gateway.wire import Problem

T = TypeVar("T")

_PASSING = (429, 502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 1.0
_TIMEOUT = httpx.Timeout(90, connect=5)
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Connection:
    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        try:
            address = httpx.URL(f"{self.url}/v1")
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise self._unreachable("is no address; write it like http://127.0.0.1:8080")
        self._http = httpx.Client(
            base_url=address, timeout=_TIMEOUT, trust_env=address.host not in _LOOPBACK
        )

    def request(
        self,
        token: str,
        patience: float,
        method: str,
        path: str,
        *,
        headers: Mapping[str, str] | None = None,
        **options: Any,
    ) -> httpx.Response:
        """A failing request is repeated for `patience` seconds."""
        if not (token.isascii() and token.isprintable() and token.strip() == token and token):
            raise Refused(TOKEN.because("the token is empty, or holds characters that none has"))
        headers = {"Authorization": f"Bearer {token}", **(headers or {})}
        deadline, pause = None, _FIRST_PAUSE
        while True:
            try:
                response = self._http.request(method, path, headers=headers, **options)
            except httpx.TransportError as error:
                failure = self._unreachable(f"does not answer ({error or type(error).__name__})")
            else:
                if response.status_code not in _PASSING:
                    return response
                failure = self.refusal(response)
            deadline = deadline or time.monotonic() + patience
            if time.monotonic() >= deadline:
                raise failure
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def read(self, kind: type[T], response: httpx.Response) -> T:
        """The answer as a `kind`. Any other answer is raised as a refusal."""
        try:
            answer: T = adapter(kind).validate_json(response.content)
        except ValidationError:
            raise self.refusal(response) from None
        return answer

    def refusal(self, response: httpx.Response) -> Refused:
        try:
            return Refused(*Problem.model_validate_json(response.content).reasons)
        except ValidationError:
            return self._unreachable(f"answers {response.status_code}, and not as a gateway does")

    def close(self) -> None:
        self._http.close()

    def _unreachable(self, cause: str) -> Refused:
        return Refused(rules.UNREACHABLE.because(cause, subject=self.url))
