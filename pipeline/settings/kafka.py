"""How to reach Kafka, and how its topics are made."""

import re
import ssl
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, SecretStr, field_validator, model_validator

from schemas.errors import BadInputError


class KafkaSettings(BaseModel, frozen=True):
    kafka: str | None = None
    topic_prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{0,200}$")] = "tripics."
    retention_hours: Annotated[float, Field(gt=0, le=1e6)] = 168
    kafka_partitions: Annotated[int, Field(ge=1)] = 12
    kafka_replication: Annotated[int, Field(ge=1)] | None = None
    kafka_compression: Literal["gzip", "lz4", "snappy", "zstd"] | None = None
    kafka_session_seconds: Annotated[float, Field(ge=6, le=1800)] = 10
    kafka_tls: bool = False
    kafka_ca_file: Path | None = None
    kafka_cert_file: Path | None = None
    kafka_key_file: Path | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None

    @field_validator("kafka")
    @classmethod
    def _host_and_port(cls, servers: str | None) -> str | None:
        if servers and not all(
            re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?", server.strip()) for server in servers.split(",")
        ):
            raise ValueError("give host:port, or several with commas between them.")
        return servers and servers.replace(" ", "")

    @model_validator(mode="after")
    def _whole_login(self) -> Self:
        if (self.kafka_username is None) != (self.kafka_password is None):
            raise ValueError("give both kafka_username and kafka_password, or neither.")
        return self

    def connection(self) -> dict[str, Any]:
        """The arguments that all of aiokafka's clients take."""
        tls = self.kafka_tls or self.kafka_ca_file or self.kafka_cert_file
        arguments: dict[str, Any] = {
            "bootstrap_servers": self.kafka,
            "client_id": "tripics",
            "security_protocol": ("SASL_" if self.kafka_username else "") + ("SSL" if tls else "PLAINTEXT"),
            "ssl_context": self._tls() if tls else None,
        }
        if self.kafka_password:
            arguments["sasl_mechanism"] = self.kafka_sasl_mechanism
            arguments["sasl_plain_username"] = self.kafka_username
            arguments["sasl_plain_password"] = self.kafka_password.get_secret_value()
        return arguments

    def _tls(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.kafka_ca_file)
            if self.kafka_cert_file:
                context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file)
        except OSError as error:
            raise BadInputError(
                f"kafka_ca_file, kafka_cert_file and kafka_key_file must be PEM files: {error}"
            ) from None
        return context
