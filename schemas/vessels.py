"""What is known of one vessel."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from schemas.alerts import Alert

Verdict = Literal["normal", "alert", "insufficient_data"]


class Position(BaseModel):
    time: datetime
    lat: float
    lon: float
    sog_kn: float | None = Field(description="As reported, or else from successive positions")
    cog_deg: float | None = Field(description="As reported, or else from successive positions")
    heading_deg: float | None


class DetectorStatus(BaseModel):
    status: Verdict
    score: float | None = Field(description="The statistic over its threshold: 1 or more is a finding")


class Particulars(BaseModel):
    mmsi: int
    name: str | None = Field(description="As broadcast: untrusted text")
    call_sign: str | None
    imo: int | None
    ship_type: int | None
    length_m: int | None
    beam_m: int | None
    to_bow_m: int | None = Field(None, description="From the antenna, whose position is the one reported")
    to_port_m: int | None = None
    navigational_status: int | None = Field(None, description="The AIS code that the crew has set, 0 to 14")


class VesselStatus(Particulars):
    draught_m: float | None = Field(None, description="As stated, or else estimated from the type and size")
    draught_estimated: bool = Field(False, description="The estimate is the least that such a vessel draws in service")
    turn_deg_min: float | None = Field(None, description="The reported rate of turn, positive to starboard")
    destination: str | None
    position: Position | None = Field(description="Null while only the identity has been heard")
    second_position: Position | None = Field(description="The other ship, while two share this MMSI")
    status: Verdict
    score: float | None = Field(description="The highest of the detectors' scores")
    detectors: dict[str, DetectorStatus]
    outliers: int = Field(description="Lone bad fixes kept out of the filters")
    alerts: list[Alert] = Field(default_factory=list, description="Open alerts")


class ForecastPoint(BaseModel):
    """A predicted position with its 95% ellipse."""

    time: datetime
    lat: float
    lon: float
    semi_major_m: float
    semi_minor_m: float
    orientation_deg: float = Field(description="Of the major axis, clockwise from north")
