"""Settings for the API and the console."""

import re
from pathlib import Path

from pydantic import Field, SecretStr, field_validator

from schemas.settings.section import Section

MIN_TOKEN_LENGTH = 8


class ApiSettings(Section):
    host: str = Field("127.0.0.1", description="The address to listen on. Any but loopback needs tokens or the opt-out")
    port: int = Field(8000, ge=0, le=65535, description="0 takes any free port")
    read_tokens: dict[str, SecretStr] = Field({}, description="Tokens that may read, by their holder's name")
    operator_tokens: dict[str, SecretStr] = Field({}, description="Tokens that may also change things")
    allow_anonymous: bool = Field(False, description="The opt-out: serve any address with no tokens")
    allowed_hosts: tuple[str, ...] = Field((), description="Domain names to answer to while there are no tokens")
    max_streams: int = Field(100, ge=1, le=10_000, description="Event-stream clients that one process serves")
    alert_retention_days: float = Field(30.0, gt=0, le=36_500, description="Event time that a cleared alert is kept")
    max_alerts: int = Field(200_000, ge=1, description="Cleared alerts kept, however recent")
    track_retention_hours: float = Field(24.0, ge=0.1, le=720, description="How much of each vessel's track is kept")
    tile_url: str | None = Field(
        None,
        pattern=r"^https?://[\w.{}:\[\]-]+/\S*$",
        description="Map tiles, such as https://tiles.example/{z}/{x}/{y}.png",
    )
    attribution: str = Field("", max_length=500, description="Credit for the tiles and overlays, shown on the map")
    overlays: tuple[Path, ...] = Field((), description="GeoJSON files to draw on the map")
    escalate_after_s: float = Field(
        300.0, ge=0, description="A warning unacknowledged for this long insists like an alarm. 0 is never"
    )
    stale_after_s: float = Field(120.0, gt=0, description="The console warns after this long without a position")

    @field_validator("read_tokens", "operator_tokens")
    @classmethod
    def _usable_tokens(cls, tokens: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for holder, token in tokens.items():
            if not re.fullmatch(rf"[!-~]{{{MIN_TOKEN_LENGTH},}}", token.get_secret_value()):
                raise ValueError(f"the token of {holder} needs {MIN_TOKEN_LENGTH} or more ASCII characters, no spaces")
        return tokens
