"""Settings for the watch rules."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr

from schemas.settings.section import DetectorSection
from schemas.zones import Zone, as_geojson


class ShipRuleSettings(DetectorSection):
    exempt_ship_types: tuple[Annotated[int, Field(ge=0, le=255)], ...] = Field(
        (), description="AIS ship types that this rule leaves alone, besides its own exemptions"
    )


class DriftingSettings(ShipRuleSettings):
    max_drift_kn: float = Field(3.0, ge=1, le=6, description="The fastest that wind and current set a ship here")


class SuddenStopSettings(ShipRuleSettings):
    min_speed_kn: float = Field(7.0, ge=3, le=30, description="The least speed from which a stop counts")
    within_s: float = Field(30.0, ge=10, le=300, description="How quick the stop is; longer for a long ship")


class AnchorDragSettings(ShipRuleSettings):
    cable_m: float = Field(200.0, ge=20, le=1000, description="The most cable that ships pay out here")


class LoiteringSettings(ShipRuleSettings):
    duration_min: float = Field(60.0, ge=10, le=1440, description="How long a ship must linger")
    radius_m: float = Field(1852.0, ge=200, le=20_000, description="How far it may move meanwhile")


class ZoneSettings(DetectorSection):
    file: Path | None = Field(None, description="A GeoJSON file of zones, read once at start")
    speed_margin_kn: float = Field(0.5, ge=0, le=10, description="How far over a limit counts as speeding")
    speeding_for_s: float = Field(30.0, ge=0, le=3600, description="How long a vessel must keep that speed")
    _zones: tuple[Zone, ...] = PrivateAttr(())

    def model_post_init(self, context: Any) -> None:
        if self.file is not None and self.enabled:
            from schemas.zone_file import read_zones  # shapely is slow to import

            self._zones = read_zones(self.file.expanduser())

    @property
    def zones(self) -> tuple[Zone, ...]:
        return self._zones

    def geojson(self) -> dict[str, Any]:
        """The zones as a FeatureCollection, for a map."""
        return as_geojson(self._zones)


class DistressSettings(DetectorSection):
    silence_min: float = Field(30.0, ge=5, le=110, description="The alarm ends when a beacon is unheard for this long")
