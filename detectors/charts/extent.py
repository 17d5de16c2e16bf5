"""Whether a chart has anything near a way, which is far quicker to tell than what it shows there."""

from detectors.charts.chart import LEVEL_SHIFT, LEVELS, PIXELS_PER_DEGREE, ROW_SHIFT, TILE_BITS, Raster
from detectors.core.compiled import kernel
from detectors.core.tally import first_at_or_after


@kernel
def has_tiles_between(raster: Raster, lat: float, lon: float, to_lat: float, to_lon: float) -> bool:
    """In the box with these corners. Across the antimeridian that is the long way round."""
    rows = int((lat + 90.0) * PIXELS_PER_DEGREE), int((to_lat + 90.0) * PIXELS_PER_DEGREE)
    columns = int((lon + 180.0) % 360.0 * PIXELS_PER_DEGREE), int((to_lon + 180.0) % 360.0 * PIXELS_PER_DEGREE)
    for level in range(LEVELS):
        if raster.levels >> level & 1:
            shift = level + TILE_BITS
            for row in range(min(rows) >> shift, (max(rows) >> shift) + 1):
                start = level << LEVEL_SHIFT | row << ROW_SHIFT
                at = first_at_or_after(raster.keys, start | min(columns) >> shift)
                if at < len(raster.keys) and raster.keys[at] <= start | max(columns) >> shift:
                    return True
    return False
