"""What the HTTP routes answer, beyond alerts and a vessel's status."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from schemas.actions import Signature
from schemas.vessels import Particulars, Position, Verdict

Item = TypeVar("Item")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(None, description="The `cursor` of the next page; null on the last")


class Problem(BaseModel):
    detail: str = Field(description="One sentence. For a bad request, it names the field")


class Health(BaseModel):
    status: Literal["ok", "ready", "not_ready"]
    reasons: list[str] = Field([], description="Why the service is not ready")


class VesselSummary(Particulars):
    position: Position | None = Field(description="Null while only the identity has been heard")
    status: Verdict
    score: float | None = Field(description="The highest of the detectors' scores")


class Watched(Signature):
    """A vessel on the watch list, with who put it there."""

    mmsi: int
    vessel: VesselSummary | None = Field(description="Null until it is heard")


class ZoneChange(Signature):
    number: int
    zone_id: str
    name: str = Field(description="Untrusted text")
    change: Literal["created", "edited", "deleted"]


class ScoreHistory(BaseModel):
    times: list[datetime]
    scores: dict[str, list[float | None]] = Field(
        description="For each detector, its statistic over its threshold at each time. Null is insufficient data"
    )


class Feature(BaseModel):
    type: Literal["Feature"] = "Feature"
    geometry: dict[str, Any] | None
    properties: dict[str, Any] | None


class FeatureCollection(BaseModel):
    """GeoJSON, as in RFC 7946."""

    type: Literal["FeatureCollection"] = "FeatureCollection"
    features: list[Feature]


class AreaStatus(BaseModel):
    """An area of the model, with its active regime and its activity."""

    model_config = ConfigDict(extra="allow")

    name: str
    west: float | None = None
    south: float | None = None
    east: float | None = None
    north: float | None = None
    regime: str | None = Field(None, description="The rhythm-of-life model in use")
    scheduled_regime: str | None = Field(None, description="The one that the schedule calls for")
    regime_fits: bool | None = None
    activity: str | None = Field(None, description="`normal`, `insufficient_data`, or the kind of an open alert")
    vessel_hours: float | None = Field(None, description="Recent traffic under way")
    vessel_hours_expected: float | None = None


class ServiceStatus(BaseModel):
    event_time: datetime | None = Field(description="The feed's clock. In a replay it is not the wall clock")
    silent_s: float | None = Field(description="Wall-clock seconds since a position was last processed")
    stale: bool = Field(description="No position for longer than `api.stale_after_s`, or none yet")
    vessels: int
    not_ready: list[str] = Field(description="The reasons that /readyz gives")
    blind: list[str] = Field([], description="Those of them that say where ships are not being watched")


class MapSetup(BaseModel):
    tile_url: str | None
    attribution: str
    has_chart: bool
    land_credit: str
    overlays: list[str] = Field(description="Names, in the order of /v1/map/overlays/{number}")
    bbox: list[float] | None = Field(description="West, south, east and north of most of the recent traffic")


class Access(BaseModel):
    role: Literal["reader", "operator"]
    token_holder: str | None = Field(description="Null on a service with no tokens")
