"""Settings for zones."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr

from schemas.settings.section import DetectorSection
from schemas.zones import Zone, as_geojson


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

    def with_drawn(self, drawn: Sequence[Zone]) -> Self:
        """The file's zones, and these from the running service."""
        section = self.model_copy()
        section._zones = (*(zone for zone in self._zones if not zone.drawing), *drawn) if self.enabled else ()
        return section

    def numbered(self, number: int) -> Zone:
        return next(zone for zone in self._zones if zone.number == number)

    def geojson(self) -> dict[str, Any]:
        """The zones as a FeatureCollection, for a map."""
        return as_geojson(self._zones)
