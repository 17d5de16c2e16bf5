"""The chart for miles around a vessel. It costs as much as many fixes, so it is read only for one under suspicion."""

import math

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import wrap_angle
from detectors.core.tally import Integers, first_at_or_after
from detectors.traffic import traffic_map

REACH_CELLS = 3
"""On each side: about 2 km at the medium scale and 8 km at the coarse."""
CELLS_ACROSS = 2 * REACH_CELLS + 1
IN_LINE_RAD = math.radians(24.0)
"""Traffic counts less the further it is off a course, and not at all from here on."""


@kernel
def survey(
    keys: Integers, values: Integers, scale: int, lat: float, lon: float, course_rad: float
) -> tuple[float, float]:
    """The share of the cells that any vessel uses, and the share of ships' traffic that is in line with a course."""
    size_m = traffic_map.CELL_SIZES_M[scale]
    used_cells, in_line_m, all_m = 0, 0.0, 0.0
    middle_row = grid.row_of(lat, size_m)
    for row in range(max(0, middle_row - REACH_CELLS), middle_row + REACH_CELLS + 1):
        columns = grid.columns_in(row, size_m)
        middle = int((lon + 180.0) / 360.0 * columns)
        for column in range(middle - REACH_CELLS, middle + REACH_CELLS + 1):
            cell = (scale << traffic_map.SCALE_SHIFT) | grid.key_at(row, column % columns)
            first = at = first_at_or_after(keys, cell)
            while at < len(keys) and keys[at] < cell + grid.LAYERS:
                sector, metres = keys[at] - cell, values[at, traffic_map.SHIP_METRES]
                if sector != traffic_map.STOPPED and metres > 0:
                    lean = 0.001 * values[at, traffic_map.LEAN_METRE_MRAD] / values[at, traffic_map.METRES]
                    off_line = 0.5 * wrap_angle(2.0 * (sector * traffic_map.SECTOR_RAD + lean - course_rad))
                    in_line_m += metres * max(0.0, 1.0 - (off_line / IN_LINE_RAD) ** 2) ** 2
                    all_m += metres
                at += 1
            used_cells += at > first
    one_passage_m = CELLS_ACROSS * size_m  # added to the whole, so that a lone track is not yet a flow
    return used_cells / CELLS_ACROSS**2, in_line_m / (all_m + one_passage_m)
