"""Settings for fault removal."""

from pydantic import Field

from schemas.settings.section import DetectorSection


class FaultSettings(DetectorSection):
    min_size_m: float = Field(300.0, ge=50, le=10_000, description="The smallest position error that is reported")
    max_duration_min: float = Field(
        120.0, ge=10, le=1440, description="After this long, a position that never came back is taken as true"
    )
