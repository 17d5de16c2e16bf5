"""Settings for how much water a ship has."""

from pydantic import Field

from schemas.settings.section import Section


class DepthSettings(Section):
    water_level_m: float = Field(0.0, ge=-20, le=50, description="The height of the water over the chart's datum")
    under_keel_m: float = Field(0.0, ge=0, le=10, description="The margin that a ship needs under her keel")
