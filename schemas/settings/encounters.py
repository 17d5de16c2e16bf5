"""Settings for the rules about several vessels."""

from pydantic import Field

from schemas.settings.section import DetectorSection


class CloseApproachSettings(DetectorSection):
    warning_minutes: float = Field(5.0, ge=2, le=20, description="How long before the closest point it may warn")
    domain_scale: float = Field(1.0, gt=0, le=20, description="Factor on the room that each ship needs around it")


class RendezvousSettings(DetectorSection):
    distance_m: float = Field(500.0, ge=20, le=2000, description="How near two stopped vessels must be")
    minutes: float = Field(30.0, ge=5, description="How long they must stay together")


class InterferenceSettings(DetectorSection):
    min_vessels: int = Field(3, ge=2, le=100, description="The fewest affected vessels. A crowded area needs more")
    radius_km: float = Field(40.0, ge=1, le=500, description="How far from one of them the others may be")
    minutes: float = Field(15.0, ge=1, le=120, description="How far apart in time their faults may begin")
