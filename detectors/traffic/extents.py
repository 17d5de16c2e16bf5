"""Finds the separate areas that traffic covers."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from detectors.core.geodesy import EARTH_RADIUS_M

CELL_DEGREES = 0.1
SAME_AREA_M = 50_000.0
MIN_POSITIONS = 200


def find_areas(lat: NDArray[np.float64], lon: NDArray[np.float64]) -> list[dict[str, Any]]:
    """Each area's name and box, busiest first. Across the antimeridian, west is greater than east."""
    if not len(lat):
        return []
    keys = np.floor((lat + 90.0) / CELL_DEGREES) * 10_000 + np.floor((lon + 180.0) / CELL_DEGREES)
    _, samples, cell_of = np.unique(keys, return_index=True, return_inverse=True)
    north, east = np.radians(lat[samples]), np.radians(lon[samples])
    points = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    pairs = scipy.spatial.KDTree(points).query_pairs(SAME_AREA_M / EARTH_RADIUS_M, output_type="ndarray")
    links = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points), len(points)))
    area_of = scipy.sparse.csgraph.connected_components(links, directed=False)[1][cell_of]
    sizes = np.bincount(area_of)
    kept = [area for area in np.argsort(-sizes, kind="stable") if sizes[area] >= min(MIN_POSITIONS, sizes.max())]
    return [_describe(lat[area_of == area], lon[area_of == area]) for area in kept]


def _describe(lat: NDArray[np.float64], lon: NDArray[np.float64]) -> dict[str, Any]:
    if np.ptp(lon % 360.0) < np.ptp(lon) - 1.0:
        lon = lon % 360.0
    west, east, middle = ((float(value) + 180.0) % 360.0 - 180.0 for value in (lon.min(), lon.max(), np.median(lon)))
    parallel = float(np.median(lat))
    name = f"{abs(parallel):.1f}{'N' if parallel >= 0 else 'S'} {abs(middle):.1f}{'E' if middle >= 0 else 'W'}"
    box = {"west": west, "south": float(lat.min()), "east": east, "north": float(lat.max())}
    return {"name": name} | {side: round(degrees, 5) for side, degrees in box.items()}
