"""A worldwide grid of near-square cells of any size, named by one integer.

Each row of latitude has as many columns as fit, so cells keep their size near the poles and wrap at the antimeridian.
A key leaves its low bits free for a layer, such as a heading sector: a cell's layers sort next to each other.
"""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE

LAYER_BITS = 8
LAYERS = 1 << LAYER_BITS
_COLUMN_BITS = 24  # enough for cells of 3 m


@kernel
def row_of(lat: float, size_m: float) -> int:
    return int((lat + 90.0) * METRES_PER_DEGREE / size_m)


@kernel
def row_latitude(row: int, size_m: float) -> float:
    return (row + 0.5) * size_m / METRES_PER_DEGREE - 90.0


@kernel
def columns_in(row: int, size_m: float) -> int:
    return max(1, int(360.0 * METRES_PER_DEGREE * math.cos(math.radians(row_latitude(row, size_m))) / size_m))


@kernel
def key_at(row: int, column: int) -> int:
    return ((row << _COLUMN_BITS) | column) << LAYER_BITS


@kernel
def cell_key(lat: float, lon: float, size_m: float) -> int:
    """The key of layer 0 of the cell that holds a position."""
    row = row_of(lat, size_m)
    columns = columns_in(row, size_m)
    return key_at(row, int((lon + 180.0) / 360.0 * columns) % columns)


@kernel
def column_of(key: int) -> int:
    return (key >> LAYER_BITS) & ((1 << _COLUMN_BITS) - 1)


@kernel
def cell_centre(key: int, size_m: float) -> tuple[float, float]:
    row = key >> (_COLUMN_BITS + LAYER_BITS)
    return row_latitude(row, size_m), (column_of(key) + 0.5) / columns_in(row, size_m) * 360.0 - 180.0
