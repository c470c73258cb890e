"""Where Kafka and Redis are, and how to log in to them. No address or secret has a default."""

import ssl
from typing import Literal, Self

from faststream.security import BaseSecurity, SASLPlaintext, SASLScram256, SASLScram512
from pydantic import Field, FilePath, PositiveInt, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from redis.connection import parse_url

_MECHANISMS = {"PLAIN": SASLPlaintext, "SCRAM-SHA-256": SASLScram256, "SCRAM-SHA-512": SASLScram512}


class Connections(BaseSettings):
    """What is not given is read from the environment, as `SLUSS_KAFKA_SERVERS` and so on."""

    model_config = SettingsConfigDict(
        env_prefix="SLUSS_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    namespace: str = Field(default="sluss", pattern=r"^[A-Za-z0-9-]{1,60}$")
    """Starts the name of every topic, consumer group and Redis key."""

    kafka_servers: str = Field(pattern=r"^[^\s,/]+:\d+(,[^\s,/]+:\d+)*$")
    kafka_tls: bool = False
    kafka_ca_file: FilePath | None = None
    kafka_certificate_file: FilePath | None = None
    """Our own certificate and key, for brokers that ask for one."""
    kafka_sasl: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    kafka_user: str | None = None
    kafka_password: SecretStr | None = None
    kafka_replication: PositiveInt | None = None
    """Of new topics. Unless given: three, or as many as there are brokers."""
    kafka_session_seconds: int = Field(default=20, ge=6, le=1800)
    """How long a replica may be silent before the others take over its areas."""

    redis_url: str = Field(repr=False)
    redis_password: SecretStr | None = None
    redis_ca_file: FilePath | None = None

    @field_validator("redis_url")
    @classmethod
    def _is_for_redis(cls, url: str) -> str:
        try:
            parse_url(url)  # type: ignore[no-untyped-call]
        except ValueError:
            raise ValueError("must read redis://host:port, or rediss://host:port for TLS") from None
        return url

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        """Half a security setting must not quietly mean none."""
        faults = []
        login = (self.kafka_sasl, self.kafka_user, self.kafka_password)
        if any(login) and not all(login):
            faults.append("SLUSS_KAFKA_SASL, _USER and _PASSWORD must be set together")
        if (self.kafka_ca_file or self.kafka_certificate_file) and not self.kafka_tls:
            faults.append("a certificate for Kafka needs SLUSS_KAFKA_TLS=true")
        if self.redis_ca_file and not self.redis_url.startswith("rediss:"):
            faults.append("SLUSS_REDIS_CA_FILE needs a SLUSS_REDIS_URL that starts with rediss://")
        try:
            self._kafka_tls()
        except ssl.SSLError:
            faults.append("SLUSS_KAFKA_CA_FILE and _CERTIFICATE_FILE must be PEM files")
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def kafka_security(self) -> BaseSecurity:
        tls = self._kafka_tls()
        if not (self.kafka_sasl and self.kafka_user and self.kafka_password):
            return BaseSecurity(ssl_context=tls, use_ssl=self.kafka_tls)
        password = self.kafka_password.get_secret_value()
        mechanism = _MECHANISMS[self.kafka_sasl]
        login: BaseSecurity = mechanism(self.kafka_user, password, tls, self.kafka_tls)
        return login

    def _kafka_tls(self) -> ssl.SSLContext | None:
        if not self.kafka_tls:
            return None
        context = ssl.create_default_context(cafile=self.kafka_ca_file)
        if self.kafka_certificate_file:
            context.load_cert_chain(self.kafka_certificate_file)
        return context
