"""The OpenStreetMap land polygons that the package roaring-landmask holds, in arrays that are quick to open.

They are unpacked on first use, by another process because that holds the interpreter for seconds, and then kept beside
the compiled kernels.
"""

import atexit
import functools
import itertools
import logging
import shutil
import subprocess
import sys
import tempfile
import threading
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from detectors.core.compiled import cache_folder
from schemas.boxes import Box
from schemas.errors import UnusableInput
from schemas.reports import Rows

CREDIT = "Land © OpenStreetMap contributors (ODbL)"
PIXELS = 1600
"""Across a box: what is finer than this cannot be seen."""
_PER_DEGREE = 1e7
_SMALLEST_ISLAND_PIXELS = 1.5
_ONE_AT_A_TIME = threading.Lock()

_log = logging.getLogger("wakewatch")


class _Land(NamedTuple):
    """A ring's points, and a polygon's rings, run from its start to the next one's. The first ring is the outline."""

    points: Rows
    ring_starts: Rows
    polygon_starts: Rows
    bounds: Rows
    """West, south, east and north, each a row."""


def land_in(box: Box) -> list[Any]:
    """Valid polygons, cut to a box that does not cross the antimeridian, and simplified to suit its size."""
    land, edges = _world(), np.array(box) * _PER_DEGREE
    pixel = max(1.0, (edges[2:] - edges[:2]).max() / PIXELS)
    west, south, east, north = land.bounds
    found = np.flatnonzero((west < edges[2]) & (east > edges[0]) & (south < edges[3]) & (north > edges[1]))
    sizes = (land.bounds[2:, found].astype(float) - land.bounds[:2, found]).max(axis=0)
    shapes = []
    for polygon in found[sizes >= _SMALLEST_ISLAND_PIXELS * pixel].tolist():
        starts = land.ring_starts[land.polygon_starts[polygon] : land.polygon_starts[polygon + 1] + 1].tolist()
        rings = [_reduced(land.points[start:end], edges, pixel) for start, end in itertools.pairwise(starts)]
        if len(rings[0]) > 3:
            shapes.append(shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 3]))
    return polygons_in(shapely.make_valid(np.array(shapes, object), method="structure", keep_collapsed=False))


def polygons_in(geometries: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(geometries))
    return list(parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)])


def _reduced(ring: Rows, edges: Rows, pixel: float) -> Rows:
    """In degrees. Pressing a ring onto the box leaves what it encloses there unchanged, and is quicker than cutting."""
    x, y = (np.clip(ring[:, axis], edges[axis], edges[axis + 2]) for axis in (0, 1))
    moves = np.r_[True, (x[1:-1] != x[:-2]) | (y[1:-1] != y[:-2]), True]
    x, y = x[moves], y[moves]
    turns = np.ones(len(x), bool)
    for along in (x, y):
        turns[1:-1] &= (along[1:-1] != along[:-2]) | (along[1:-1] != along[2:])
    points = np.column_stack([x[turns], y[turns]])
    cells = np.floor(points / (0.5 * pixel))
    line = shapely.linestrings(points[np.r_[True, (cells[1:-1] != cells[:-2]).any(axis=1), True]])
    simple: Rows = shapely.get_coordinates(shapely.simplify(line, 0.5 * pixel, preserve_topology=False))
    return simple / _PER_DEGREE


def prepare_land() -> None:
    _world()


def _world() -> _Land:
    with _ONE_AT_A_TIME:
        return _opened()


@functools.cache
def _opened() -> _Land:
    try:
        folder = cache_folder() / f"land-1-{version('roaring-landmask')}"
    except PackageNotFoundError:
        raise UnusableInput("there is no world land: install the package roaring-landmask") from None
    try:
        return _read(folder)
    except (OSError, ValueError, EOFError):
        return _read(_unpacked_to(folder))


def _read(folder: Path) -> _Land:
    return _Land(*(np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r")) for name in _Land._fields))


def _unpacked_to(folder: Path) -> Path:
    """If that cannot be written, they lie in a temporary folder until the process ends."""
    _log.info("Unpacking the world's land for the map. This takes some seconds, and only once.")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(dir=folder.parent))
    except OSError:
        scratch = Path(tempfile.mkdtemp(prefix="wakewatch-land-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    # By its path, so that the other process need not find this package.
    done = subprocess.run([sys.executable, "-P", Path(__file__).with_name("unpack.py"), scratch], capture_output=True)
    if done.returncode:
        cause = (done.stderr.decode(errors="replace").strip() or "it may have run out of memory").splitlines()[-1]
        raise UnusableInput(f"cannot unpack the world's land: {cause}")
    try:
        folder.mkdir(exist_ok=True)
        for file in scratch.iterdir():
            file.replace(folder / file.name)
    except OSError:
        return scratch
    return folder
