"""Zones: the user's areas of water, each with its rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from schemas.alerts import Kind, Severity

DAY_MINUTES = 24 * 60
WEEK_MINUTES = 7 * DAY_MINUTES

Ring = tuple[tuple[float, float], ...]
"""Longitude and latitude, closed. East of the antimeridian the longitudes go on past 180."""
Polygon = tuple[Ring, ...]
"""The outline, then the holes."""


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


def as_geojson(zones: Sequence[Zone]) -> dict[str, Any]:
    return {"type": "FeatureCollection", "features": [_feature(zone) for zone in zones]}


def _feature(zone: Zone) -> dict[str, Any]:
    rules = {"zone_entry": zone.restricted, "speeding": zone.max_speed_kn, "mute": zone.mute}
    coordinates = [[[list(point) for point in ring] for ring in polygon] for polygon in zone.polygons]
    return {
        "type": "Feature",
        "geometry": {"type": "MultiPolygon", "coordinates": coordinates},
        "properties": {
            "name": zone.name,
            "kinds": [kind for kind, applies in rules.items() if applies],
            "max_speed_kn": zone.max_speed_kn and round(zone.max_speed_kn, 1),
            "mute": sorted(kind.value for kind in zone.mute),
            "severity": zone.severity.value,
            "always": not zone.periods,
        },
    }
