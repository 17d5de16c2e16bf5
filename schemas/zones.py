"""Zones: the user's areas of water, each with its rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from schemas.alerts import Kind, Severity

DAY_MINUTES = 24 * 60
WEEK_MINUTES = 7 * DAY_MINUTES
FILE_ID_PREFIX = "file-"

Ring = tuple[tuple[float, float], ...]
"""Longitude and latitude, closed. East of the antimeridian the longitudes go on past 180."""
Polygon = tuple[Ring, ...]
"""The outline, then the holes."""


@dataclass(frozen=True)
class Drawing:
    """What a zone that was made in the running service has, and one from the file has not."""

    id: str
    layer: int
    """See `zone_entry`. It is settled when the zone is saved, so that other zones' changes never move its alerts."""
    event_time: float
    """The feed's clock when it was saved; 0 if there was none."""
    properties: Mapping[str, Any]
    """Those that it was given and, for a map, who saved it and when."""


@dataclass(frozen=True, eq=False)
class Zone:
    name: str
    """Untrusted text."""
    polygons: tuple[Polygon, ...]
    restricted: bool
    max_speed_kn: float | None
    mute: frozenset[Kind]
    severity: Severity
    ship_types: frozenset[int]
    """The AIS codes that its rules apply to."""
    exempt_mmsi: frozenset[int]
    periods: tuple[tuple[int, int], ...]
    """First minute of the local week, and length. Empty means always."""
    timezone: str | None
    number: int = 0
    """Names it in vessels' state. A file's zones count from 1, and drawn ones follow those that a file may hold."""
    drawing: Drawing | None = None

    @property
    def id(self) -> str:
        return self.drawing.id if self.drawing else f"{FILE_ID_PREFIX}{self.number}"

    @property
    def vertices(self) -> int:
        return sum(len(ring) for polygon in self.polygons for ring in polygon)


def as_geojson(zones: Sequence[Zone]) -> dict[str, Any]:
    return {"type": "FeatureCollection", "features": [as_feature(zone) for zone in zones]}


def as_feature(zone: Zone) -> dict[str, Any]:
    rules = {"zone_entry": zone.restricted, "speeding": zone.max_speed_kn, "mute": zone.mute}
    coordinates = [[[list(point) for point in ring] for ring in polygon] for polygon in zone.polygons]
    return {
        "type": "Feature",
        "id": zone.id,
        "geometry": {"type": "MultiPolygon", "coordinates": coordinates},
        "properties": {
            **(zone.drawing.properties if zone.drawing else {}),
            "editable": zone.drawing is not None,
            "name": zone.name,
            "kinds": [kind for kind, applies in rules.items() if applies],
            "max_speed_kn": zone.max_speed_kn and round(zone.max_speed_kn, 1),
            "mute": sorted(kind.value for kind in zone.mute),
            "severity": zone.severity.value,
            "always": not zone.periods,
        },
    }
