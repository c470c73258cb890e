"""Where the exchange is and how to log in to it. No address or secret has a default."""

from pydantic import AnyHttpUrl, Field, PositiveFloat, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class Access(BaseSettings):
    """What is not given is read from the environment, as `SLUSS_EXCHANGE_URL` and so on."""

    model_config = SettingsConfigDict(
        env_prefix="SLUSS_EXCHANGE_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    url: AnyHttpUrl
    password: SecretStr
    user: str = Field(default="sluss", pattern=r"^[^/\s]+$")
    portfolio: str | None = None
    """The user's name, unless given."""
    token_url: AnyHttpUrl | None = None
    """`/connect/token` under `url`, unless given."""
    client_id: str | None = None
    client_secret: SecretStr = SecretStr("")
    scope: str | None = None
    proxy: str | None = None
    heartbeat_seconds: PositiveFloat = 10
    answer_seconds: PositiveFloat = 10
    first_retry_seconds: PositiveFloat = 0.5
    longest_retry_seconds: PositiveFloat = 30
    outage_seconds: PositiveFloat = 30
    """How long the exchange may be out of reach before its bids are withdrawn."""

    @field_validator("url", "token_url")
    @classmethod
    def _holds_no_secret(cls, url: AnyHttpUrl | None) -> AnyHttpUrl | None:
        """Addresses appear in the log and the journal."""
        if url and (url.username or url.password):
            raise ValueError("must hold no user name or password")
        return url

    def under_url(self, path: str) -> str:
        return str(self.url).rstrip("/") + path
