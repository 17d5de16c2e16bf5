"""AIS stations that have a position but are no ships."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

StationKind = Literal["aid", "aircraft", "net_buoy"]


class Station(BaseModel):
    """An aid to navigation, a search-and-rescue aircraft or a fishing-net buoy, as it last reported."""

    mmsi: int
    kind: StationKind
    name: str | None = Field(None, description="Untrusted text")
    time: datetime
    lat: float
    lon: float
    sog_kn: float | None = None
    cog_deg: float | None = None
    altitude_m: int | None = Field(None, description="Of an aircraft")
    aid_type: str | None = Field(None, description="Such as `North cardinal mark`")
    virtual: bool | None = Field(None, description="Of an aid: nothing is there, and only AIS marks the place")
    off_position: bool | None = Field(None, description="Of an aid that floats, by its own account")
