"""Settings for the route EKF."""

from pydantic import Field

from schemas.settings.section import DetectorSection


class RouteSettings(DetectorSection):
    spacing_m: int = Field(
        150,
        ge=25,
        le=2000,
        description="Distance between the nodes of the route field. A field that exists already keeps its own",
    )
