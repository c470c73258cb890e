"""How a gateway is set up. No secret has a default."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, PositiveInt, SecretStr, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

_SHORTEST_TOKEN = 16


def _fit_for_a_token(secret: SecretStr) -> SecretStr:
    text = secret.get_secret_value()
    if len(text) < _SHORTEST_TOKEN or not all("!" <= character <= "~" for character in text):
        raise ValueError(f"must be at least {_SHORTEST_TOKEN} ASCII characters, without spaces")
    return secret


_Token = Annotated[SecretStr, AfterValidator(_fit_for_a_token)]


class GatewaySettings(BaseSettings):
    """What is not given is read from the environment, as `SLUSS_OPERATOR_TOKEN` and so on."""

    model_config = SettingsConfigDict(
        env_prefix="SLUSS_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    operator_token: _Token
    exchange_token: _Token | None = None
    """Lets the exchange connector act as the party in the role `exchange`."""
    clock: Literal["real", "simulated"] = "real"
    max_body_bytes: PositiveInt = 16 * 2**20
    rate_limit: PositiveInt = 6000
    """Requests a minute from one party. The operator has no limit."""

    @model_validator(mode="after")
    def _tokens_differ(self) -> Self:
        if self.exchange_token == self.operator_token:
            raise ValueError("SLUSS_EXCHANGE_TOKEN must differ from SLUSS_OPERATOR_TOKEN")
        return self
