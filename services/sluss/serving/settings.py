"""How a serving process is set up, beside its connections and the gateway's own settings."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AnyHttpUrl, Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

_Port = Annotated[int, Field(ge=0, le=65535)]
_FROM_ENVIRONMENT = SettingsConfigDict(
    env_prefix="SLUSS_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
)


class ProcessSettings(BaseSettings):
    model_config = _FROM_ENVIRONMENT

    market: Path | None = None
    database: Path = Path("sluss.sqlite")
    host: str = "127.0.0.1"
    port: _Port = 8080
    monitor_port: _Port = 9100
    clock: Literal["real", "simulated"] = "real"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    exchange_url: str | None = None
    """Whether to run the exchange connector, which reads the rest of its settings itself."""


class GatewayLogin(BaseSettings):
    """How the exchange connector reaches the gateway."""

    model_config = _FROM_ENVIRONMENT

    url: AnyHttpUrl
    exchange_token: SecretStr
