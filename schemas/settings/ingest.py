"""Settings for reading AIS."""

from typing import Literal

from pydantic import Field, SecretStr, field_validator

from schemas.settings.section import Section

Column = Literal[
    "mmsi",
    "time",
    "date",
    "lat",
    "lon",
    "point",
    "sog_kn",
    "cog_deg",
    "heading_deg",
    "rot_deg_min",
    "status",
    "message_type",
    "second",
    "repeat",
    "name",
    "call_sign",
    "imo",
    "ship_type",
    "length_m",
    "beam_m",
    "draught_m",
    "to_bow_m",
    "to_stern_m",
    "to_port_m",
    "to_starboard_m",
    "destination",
    "receiver",
    "text",
    "sentences",
    "aid_type",
    "off_position",
    "virtual",
    "altitude_m",
]
SpeedUnit = Literal["knots", "tenths", "km/h", "m/s"]
DateOrder = Literal["day-first", "month-first"]


class InputSettings(Section):
    columns: dict[Column, str] = Field(
        default_factory=dict, description='Table columns with unusual names, such as `{"time": "Zeitpunkt"}`'
    )
    date_order: DateOrder | None = Field(None, description="How to read 01/02/2024 where the file does not show it")
    speed_unit: SpeedUnit | None = Field(
        None, description="Of the speeds in table and JSON files. By default, what their names and positions show"
    )
    code_page: str = Field("cp1252", description="The encoding of a table's text where it is not Unicode")
    aisstream_key: SecretStr | None = Field(None, description="The API key for an `aisstream+wss://` source")
    signalk_token: SecretStr | None = Field(None, description="For a Signal K server that lets no one read without")
    mqtt_password: SecretStr | None = Field(None, description="For an MQTT source that names a user and no password")
    feed_silent_after_s: float = Field(
        600.0, ge=120, le=21_600, description="The shortest silence of a receiver or a feed that raises `feed_silent`"
    )

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @field_validator("code_page")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            b"\xe5".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not an encoding; use a name such as cp1251") from None
        return name
