"""Settings for the connections to Kafka and Redis, and for running the stages."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator

from schemas.settings.section import Section

MAX_PARTITIONS = 1024


class StreamSettings(Section):
    namespace: str = Field(
        "ais",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$",
        description="Begins the name of every topic, consumer group and Redis key, as in `ais.raw`",
    )
    raw_partitions: int = Field(
        1, ge=1, le=MAX_PARTITIONS, description="Of a raw topic that is missing. With more, key each record by its feed"
    )
    report_partitions: int = Field(
        4, ge=1, le=MAX_PARTITIONS, description="Of a report topic that is missing: the most vessel workers"
    )
    replication: int | None = Field(
        None, ge=1, le=32, description="Of topics that are missing. Default: 3, or every broker if there are fewer"
    )
    session_timeout_s: float = Field(
        10.0, ge=1, le=120, description="How long a silent worker keeps its partitions. The broker sets limits too"
    )
    blind_after_s: float = Field(
        30.0, ge=3, le=600, description="How long a stage may go without proof that fresh reports get through it"
    )
    reorder_window_s: float = Field(
        5.0, ge=0, le=60, description="How long reports wait for earlier ones, if a feed is on several raw partitions"
    )

    kafka_security: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = Field(
        "PLAINTEXT", description="Kafka's security protocol"
    )
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = Field(
        "PLAIN", description="How the password is checked"
    )
    kafka_username: str | None = Field(None, description="For SASL")
    kafka_password: SecretStr | None = Field(None, description="For SASL")
    kafka_ca_file: Path | None = Field(None, description="PEM authorities to trust for Kafka. Default: the system's")
    kafka_cert_file: Path | None = Field(None, description="A PEM client certificate, if Kafka asks for one")
    kafka_key_file: Path | None = Field(None, description="Its key, unless the same file holds it")

    redis_password: SecretStr | None = Field(None, description="Used if the URL holds none")
    sentinel_password: SecretStr | None = Field(None, description="Of the Sentinels, if they have one")
    redis_ca_file: Path | None = Field(None, description="PEM authorities to trust for a rediss:// URL")

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        uses_sasl, credentials = self.kafka_security.startswith("SASL"), (self.kafka_username, self.kafka_password)
        if uses_sasl and not all(credentials):
            raise ValueError(f"{self.kafka_security} needs kafka_username and kafka_password")
        if any(credentials) and not uses_sasl:
            raise ValueError("a Kafka username or password needs kafka_security SASL_SSL or SASL_PLAINTEXT")
        if (self.kafka_ca_file or self.kafka_cert_file) and not self.kafka_security.endswith("SSL"):
            raise ValueError("a Kafka certificate needs kafka_security SSL or SASL_SSL")
        if self.kafka_key_file and not self.kafka_cert_file:
            raise ValueError("kafka_key_file needs kafka_cert_file")
        return self
