"""Where vessels sailed earlier: the staging's own idea of a lane, which owes nothing to what the detectors learn."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.stages.sightings import take_rows
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from schemas.reports import Rows

SPACING_M = 50.0
MAX_FILLED_S = 600.0
LANE_REACH_M = 300.0
LANE_VESSELS = 4
SAME_WAY_RAD = np.radians(30.0)
PASSAGES_APART_S = 1200.0

POINT = np.dtype(
    [("time", "f8"), ("course_rad", "f4"), ("speed_mps", "f4"), ("mmsi", "u4"), ("cargo", "?")], align=True
)


def cargo_ships(fixes: Rows) -> set[int]:
    """Cargo ships and tankers; or, in data that gives no types, all vessels."""
    types = fixes["ship_type"]
    wanted = (types >= 70) & (types <= 89) if types.any() else True
    return set(np.unique(fixes["mmsi"][wanted & (fixes["event"] == FIX)]).tolist())


class EarlierTracks:
    """Tracks filled in between their fixes. Each query names the ship that it is made for."""

    def __init__(self, fixes: Rows, *, others_only: bool = False) -> None:
        """Set `others_only` if the fixes are those under test, so that no ship vouches for her own track."""
        self._others_only = others_only
        places = np.flatnonzero(fixes["event"] == FIX)
        fixes = take_rows(fixes, places[np.lexsort((fixes["time"][places], fixes["mmsi"][places]))])
        self.hours = len(np.unique(fixes["time"] // 600.0)) / 6.0
        """For which there is traffic, so a break between recordings does not count."""
        self.points, positions = _filled_in(fixes)
        self._all = KDTree(positions)
        self._cargo = KDTree(positions[self.points["cargo"]])
        self._cargo_mmsis = self.points["mmsi"][self.points["cargo"]]

    def near(self, lat: float, lon: float, mmsi: int, reach_m: float = LANE_REACH_M) -> Rows:
        """The points within reach, in order of vessel and time."""
        found = self._all.query_ball_point(_in_space(lat, lon)[0], reach_m, return_sorted=True)
        points = take_rows(self.points, np.array(found, np.intp))
        return points[points["mmsi"] != mmsi] if self._others_only else points

    def flow(self, lat: float, lon: float, course_rad: float, mmsi: int, both_ways: bool = False) -> Rows:
        """The points of vessels under way here on this course."""
        points = self.near(lat, lon, mmsi)
        alignment = np.cos(points["course_rad"] - course_rad)
        aligned = (np.abs(alignment) if both_ways else alignment) >= np.cos(SAME_WAY_RAD)
        return take_rows(points, np.flatnonzero(aligned & (points["speed_mps"] >= UNDER_WAY_MPS)))

    def is_lane(self, lat: float, lon: float, course_rad: float, mmsi: int) -> bool:
        return vessels_in(self.flow(lat, lon, course_rad, mmsi, both_ways=True)) >= LANE_VESSELS

    def clear_of_cargo(self, lat: ArrayLike, lon: ArrayLike, mmsi: int, reach_m: float) -> NDArray[np.bool_]:
        """For each position, whether no cargo ship or tanker came within reach."""
        positions = _in_space(lat, lon)
        distances, nearest = self._cargo.query(positions, distance_upper_bound=reach_m)
        clear: NDArray[np.bool_] = np.isinf(distances)
        if self._others_only:
            for place in np.flatnonzero(~clear)[self._cargo_mmsis[nearest[~clear]] == mmsi]:
                found = self._cargo.query_ball_point(positions[place], reach_m)
                clear[place] = (self._cargo_mmsis[found] == mmsi).all()
        return clear


def vessels_in(points: Rows) -> int:
    return len(np.unique(points["mmsi"]))


def passages_in(points: Rows) -> int:
    another = (np.diff(points["mmsi"]) != 0) | (np.diff(points["time"]) > PASSAGES_APART_S)
    return int(another.sum()) + bool(len(points))


def _in_space(lat: ArrayLike, lon: ArrayLike) -> Rows:
    """Metres from the Earth's centre, so that one tree serves any extent, the date line included."""
    north, east = np.radians(np.atleast_1d(lat)), np.radians(np.atleast_1d(lon))
    unit = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    unit *= math.degrees(METRES_PER_DEGREE)
    return unit


def _filled_in(fixes: Rows) -> tuple[Rows, Rows]:
    """The start of each unbroken track, and then a point for every SPACING_M along it."""
    positions = _in_space(fixes["lat"], fixes["lon"])
    steps = np.diff(positions, axis=0, prepend=positions[:1])
    elapsed = np.diff(fixes["time"], prepend=-np.inf)
    starts = (fixes["mmsi"] != np.roll(fixes["mmsi"], 1)) | (elapsed > MAX_FILLED_S) | fixes["restart"]
    starts |= fixes["jumped"]
    steps[starts], elapsed[starts] = 0.0, 0.0
    lengths = np.where(starts, 1.0, np.linalg.norm(steps, axis=1) / SPACING_M)
    sailed = np.cumsum(lengths)
    marks = np.arange(1.0, np.floor(sailed.max(initial=0.0)) + 1.0)
    ends = np.searchsorted(sailed, marks)
    short_of_end = (sailed[ends] - marks) / lengths[ends]
    points = np.zeros(len(ends), POINT)
    for field in ("course_rad", "speed_mps", "mmsi"):
        points[field] = fixes[field][ends]
    points["time"] = fixes["time"][ends] - short_of_end * elapsed[ends]
    points["cargo"] = np.isin(points["mmsi"], list(cargo_ships(fixes)))
    return points, positions[ends] - short_of_end[:, None] * steps[ends]
