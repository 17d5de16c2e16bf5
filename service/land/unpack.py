"""Writes the arrays of `world` to the folder that it is given.

It reads the polygons' well-known binary itself, because Shapely would need a gigabyte for them.
"""

import struct
import sys
from array import array
from pathlib import Path

import numpy as np
from roaring_landmask import LandmaskProvider, Shapes

PER_DEGREE = 1e7
_HEAD, _COUNT = struct.Struct("<BII"), struct.Struct("<I")  # byte order, type and parts; points
_LITTLE_ENDIAN, _POLYGON = 1, 3
_POINTS_AT_ONCE = 500_000


def unpack(folder: Path) -> None:
    binary = memoryview(Shapes.wkb(LandmaskProvider.Osm))
    ring_starts, polygon_starts, at = array("i", [0]), array("i", [0]), _HEAD.size
    scaled, waiting = [], bytearray()
    for remaining in reversed(range(_HEAD.unpack_from(binary)[2])):
        order, kind, rings = _HEAD.unpack_from(binary, at)
        if (order, kind) != (_LITTLE_ENDIAN, _POLYGON):
            raise ValueError("roaring-landmask has changed its format")
        at += _HEAD.size
        for _ in range(rings):
            (count,) = _COUNT.unpack_from(binary, at)
            waiting += binary[at + _COUNT.size : (at := at + _COUNT.size + 16 * count)]
            ring_starts.append(ring_starts[-1] + count)
        polygon_starts.append(polygon_starts[-1] + rings)
        if len(waiting) > 16 * _POINTS_AT_ONCE or not remaining:
            scaled.append(np.rint(np.frombuffer(waiting, "<f8") * PER_DEGREE).astype(np.int32))
            waiting = bytearray()
    del binary
    points = np.concatenate(scaled).reshape(-1, 2)
    firsts = np.array(ring_starts)[np.array(polygon_starts)[:-1]]
    bounds = np.hstack([np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)]).T.copy()
    arrays = {"points": points, "ring_starts": ring_starts, "polygon_starts": polygon_starts, "bounds": bounds}
    for name, values in arrays.items():
        np.save(folder / name, np.asarray(values))


if __name__ == "__main__":
    unpack(Path(sys.argv[1]))
